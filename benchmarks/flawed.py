"""Studies of eegmat's resting minutes in which one side has a flaw, and nothing else differs."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from unittest import mock

import mne
import numpy as np

import cohgraph
from benchmarks.matching import part
from benchmarks.measuring import public_data, scratch
from cohgraph.selection.shelf import Shelf
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_ingest.electrodes.labels import OLD_NAMES
from cohgraph_queries import Model, ModelSettings, model

Flaw = Callable[[Any, np.random.Generator], Any]
Draw = Callable[[str, str, ModelSettings], Model]


def resting(count: int = 36) -> Iterator[Any]:
    for path in sorted((public_data() / "eegmat").glob("sub-*/eeg/*rest*.edf"))[:count]:
        raw = mne.io.read_raw(path, preload=True, verbose="error").pick(range(19))
        yield raw.rename_channels(lambda name: OLD_NAMES.get(name[4:], name[4:]))


@contextmanager
def flawed_studies(flaws: Mapping[str, Flaw]) -> Iterator[Draw]:
    """It gives a function that draws a study with a flaw, and tests a term. For `condition`, a
    random half of each subject's minute has the flaw; for `group`, a random half of the subjects.
    """
    logging.getLogger("cohgraph").setLevel(logging.ERROR)
    rng, sources = np.random.default_rng(0), list[Source]()
    for number, raw in enumerate(resting()):
        for half in (0, 1):
            own = part(raw, 30 * half, 30 * half + 30)
            copies = {"none": own} | {name: flaw(own, rng) for name, flaw in flaws.items()}
            sources += (Source(x, str(number), condition=f"{k} {half}") for k, x in copies.items())
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, sources, IngestSettings(timesteps=0, edges="significant"))
        shelf = Shelf(study.store)
        everything = shelf.table.set_index(["subject", "condition"])
        subjects = list(everything.index.unique("subject"))

        def draw(flaw: str, term: str, settings: ModelSettings) -> Model:
            halves, order = rng.integers(0, 2, len(subjects)), rng.permutation(subjects)
            a, b = (order, order) if term == "condition" else np.split(order, 2)
            rows = [(who, f"{flaw} {half}") for who, half in zip(a, halves, strict=False)]
            rows += [(who, f"none {1 - half}") for who, half in zip(b, halves, strict=False)]
            sides = {"condition": "rest", term: ["a"] * len(a) + ["b"] * len(b)}
            shelf.table = everything.loc[rows].reset_index().assign(**sides)
            return model(study, term, settings)

        # Every model then takes this one shelf, whose table says who is on which side.
        with mock.patch.object(
            Shelf, "__init__", lambda new, _: setattr(new, "__dict__", vars(shelf))
        ):
            yield draw
