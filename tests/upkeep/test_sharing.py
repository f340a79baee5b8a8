"""A copy for a colleague holds no more than it says."""

import re
import stat

import numpy as np
import pandas as pd
import pytest

from cohgraph import InputError, check_study, import_study, open_study, share_study
from cohgraph_app import html_report, save_result
from cohgraph_app.saving import saved_figure, saved_report
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import (
    BundleSettings,
    ModelSettings,
    Sides,
    bundle,
    model,
    read_bundling,
    read_network,
    read_result,
)
from machine import cohgraph
from people import PEOPLE
from samples import CAP, add, noise
from traces import found_in


def test_a_shared_copy_names_nobody_and_keeps_every_number(original, tmp_path, study):
    copy, key = tmp_path / "copy", tmp_path / "key.csv"
    arguments = "--share", "--attribute", "age", "--key", key, "--db", original
    code, out, _ = cohgraph("export", copy, *arguments)
    assert code == 0
    assert re.search(r"Of each subject +group, age\n.*Left out +spectra.*born\n", out, re.DOTALL)
    assert found_in(copy, "Quarn", "1970-01", "2019-03", "_eeg", "asleep", str(original)) == []
    assert not list(copy.rglob("Coefficients*"))
    ids = pd.read_csv(key).set_index("old")["new"]
    assert list(ids.index) == PEOPLE
    assert not ids.is_monotonic_increasing
    import_study(study, copy)
    assert check_study(study) == []
    with open_study(original) as old:
        for i, name in enumerate(PEOPLE):
            ours = read_network(study, f"{ids[name]}:ses=session1:default").matrix
            theirs = read_network(old, f"{name}:ses=2019-03-{i + 10}:default").matrix
            np.testing.assert_array_equal(ours, theirs)
        np.testing.assert_array_equal(*(read_bundling(x, "all").labels for x in (study, old)))
        for name, table in (("all", "subjects"), ("without", "values")):
            ours, theirs = read_result(study, name), read_result(old, name)
            assert not ours.outdated
            for part in ("answer", "table"):
                assert ours.shown[part] == theirs.shown[part]
            rows = [pd.DataFrame(one.shown["data"][table]) for one in (ours, theirs)]
            assert rows[0]["subject"].is_monotonic_increasing
            values = [own.set_index("subject")["mean_coherence"] for own in rows]
            assert dict(values[0]) == dict(values[1].rename(ids))
            assert theirs.shown["answer"][0].splitlines()[0] in saved_report(ours)
            assert saved_figure(ours, 85).scene.width == saved_figure(theirs, 85).scene.width
    assert len(study.cypher("MATCH (x:Exclusion) RETURN x.id")) == 1


def test_an_attribute_that_was_not_asked_for_is_not_in_a_saved_result(original, tmp_path):
    out = cohgraph("export", tmp_path / "copy", "--share", "--db", original).out
    assert '"without" has its numbers, but no figure or report. Those need --attribute age.' in out
    with open_study(tmp_path / "copy") as copy:
        shown = read_result(copy, "without").shown
        assert copy.cypher("MATCH (s:Subject) RETURN DISTINCT s.age AS age")["age"].isna().all()
        assert "age" not in shown["data"]["values"][0]
        assert not shown.keys() & {"figures", "report"}
        with pytest.raises(InputError, match='attribute "weight"'):
            share_study(copy, tmp_path / "other", ["weight"])


def test_no_formula_rule_or_setting_gives_away_what_is_withheld(local, tmp_path):
    for i, session in [
        *((i, "2024-09-01") for i in range(9)),
        *((i, "2024-03-01") for i in (1, 2)),
    ]:
        own = {"bdi.total": 7770 + i, "hiv": ["positive", "negative"][i > 6], "age": 41}
        source = Source(noise(CAP[:8], seed=i + 10 * int(session[6])), f"s{i}", attributes=own)
        settings = IngestSettings(bands=("alpha",), pick="*[!Q]")
        ingest(local, source, settings, session=session, task="rest_20240301" * (i == 0))
    where = ("hiv=positive", "subject!=s0,s1,s2")
    save_result(local, "one", model(local, "BDI.total", ModelSettings(where=where)))
    bundle(local, BundleSettings("coherence", top=9), sides=Sides(where=where))
    shared = share_study(local, copy := tmp_path / "copy")
    assert shared.results == {"one": ["bdi.total"]}
    assert found_in(copy, "positive", "7773", "age_mean", "[!Q]", "2024-0", "20240301") == []
    with open_study(copy) as study:
        names = {info.name for info in study.batches().values() if info.kind == "recording"}
    assert f"{shared.ids['s0']}:ses=session2:task=rest1:rest1" in names


def test_a_key_is_never_overwritten(original, tmp_path):
    (key := tmp_path / "key.csv").write_text("first")
    for given in (key, tmp_path / "no/key.csv"):
        assert cohgraph("export", tmp_path / "c", "--share", "--key", given, "--db", original).code
    assert (list(tmp_path.iterdir()), key.read_text()) == ([key], "first")


def test_ids_that_look_like_numbers_or_electrodes_change_no_result(local, tmp_path):
    for i, name in enumerate(["0", "1", "05", "8", "Fp1", "F3", "a", "alpha"]):
        raw = noise(CAP[:8], 10, seed=i)
        ingest(local, raw, IngestSettings(bands=("alpha",)), subject=name, group="ab"[i % 2])
    save_result(local, "one", model(local, "group", ModelSettings(where=("subject!=8",))))
    ids = share_study(local, tmp_path / "copy").ids
    with open_study(tmp_path / "copy") as copy:
        ours, theirs = (read_result(one, "one") for one in (copy, local))
    assert ours.settings["where"] == [f"subject!={ids['8']}"]
    assert ours.shown["text"] == theirs.shown["text"].replace("subject!=8, ", "")
    assert ours.shown["data"]["clusters"] == theirs.shown["data"]["clusters"]


@pytest.mark.parametrize("flags", [(), ("--share",)])
def test_an_export_is_no_more_open_than_its_folder_or_its_study(local, tmp_path, flags):
    add(local)
    (tmp_path / "there").mkdir(mode=0o700)
    cohgraph("export", tmp_path / "there", *flags, "--db", local.name)
    (tmp_path / "study").chmod(0o700)
    cohgraph("export", tmp_path / "new", *flags, "--db", local.name)
    for folder in (tmp_path / "there", tmp_path / "new"):
        modes = {stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.rglob("*"))}
        assert modes == {0o700, 0o600}


def test_a_report_holds_no_path(original):
    with open_study(original) as study:
        page = html_report(model(study, "age", ModelSettings(permutations=99)), study.name)
    assert f"--db {original.name}<" in page
    assert str(original.parent) not in page
