import shutil

import pytest

from cohgraph import exclude, open_study
from cohgraph_app import save_result
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import (
    BundleSettings,
    ModelSettings,
    Sides,
    bundle,
    compare,
    make_atlas,
    model,
)
from people import PEOPLE
from samples import CAP, noise


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """A file for each person. In group a, eight electrodes share a source."""
    folder = tmp_path_factory.mktemp("files")
    for i, name in enumerate(PEOPLE):
        raw = noise(CAP[:16], 12, seed=i)
        raw[:8] = raw.get_data()[:8] + (1 + (i % 2 == 0)) * noise("x", 12, seed=50 + i).get_data()
        raw[8:] = raw.get_data()[8:] + noise("x", 12, seed=100 + i).get_data()
        raw.save(folder / f"{name}_eeg.fif", verbose="error")
    return folder


@pytest.fixture(scope="session")
def sources(files):
    return [
        Source(
            files / f"{name}_eeg.fif",
            name,
            "ab"[i % 2],
            session=f"2019-03-{i + 10}",
            attributes={"age": 20 + i, "born": f"1970-01-{i + 10}"},
        )
        for i, name in enumerate(PEOPLE)
    ]


@pytest.fixture(scope="session")
def original(sources, tmp_path_factory):
    """Everything that can name a person. Those called `without` name the last one, and do not use
    that person's values."""
    folder, last = tmp_path_factory.mktemp("original"), PEOPLE[-1]
    with open_study(folder) as study:
        ingest(study, sources, IngestSettings(bands=("alpha",), timesteps=2, reference="none"))
        make_atlas(study, "all", band="alpha")
        make_atlas(study, "without", band="alpha", exclude=[last])
        few = BundleSettings(measure="coherence", top=20)
        bundle(study, few, name="all")
        bundle(study, few, sides=Sides(where=(f"subject!={last}",)), name="without")
        bundle(study, few, recording=f"{last}:ses=2019-03-21:default")
        exclude(study, f"{PEOPLE[1]}:ses=2019-03-11:default", f"{PEOPLE[1]} fell asleep")
        save_result(study, "all", compare(study, Sides(groups=("a", "b"))))
        settings = ModelSettings(exclude=(last,), permutations=199)
        save_result(study, "without", model(study, "group + age", settings))
        study.load()
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "study")
