"""Nothing remains of a person who is removed, and one who withdraws does not come back."""

import itertools
import os
import shutil

import pytest

from cohgraph import (
    ConflictError,
    InputError,
    check_study,
    export_study,
    import_study,
    open_study,
    remove,
    withdraw,
)
from cohgraph.stores import removals
from cohgraph.stores.embedded import digests, disk
from cohgraph.upkeep import removal
from cohgraph_ingest import ingest, recompute
from cohgraph_queries import read_atlas, read_result, rerun, run_query
from machine import cohgraph, forked
from people import PEOPLE
from samples import contents
from traces import found_in

GONE = PEOPLE[-1]
TRACES = (GONE, "1970-01-21")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_no_byte_of_the_study_the_cache_or_an_export_has_a_removed_person(
    folder, sources, cache, tmp_path, monkeypatch
):
    monkeypatch.setattr(digests, "MANY", 2)
    with open_study(folder) as study:
        ingest(study, sources)
        before = read_result(study, "without")
    assert found_in(cache, GONE)
    assert {name.partition("-")[0] for name in found_in(folder, GONE)} >= {"digest", "graph"}
    code, out, err = cohgraph("remove", "--subject", GONE, "--db", folder)
    assert (code, "1 atlas, 1 recording, 1 subject, 2 bundlings" in err) == (1, True)
    code, out, err = cohgraph("remove", "--subject", GONE, "--yes", "--db", folder)
    assert all(f"Removed the {kind} all." in out for kind in ("atlas", "bundling"))
    assert 'The saved result "all" has lost its values' in err
    assert found_in(folder, *TRACES) == found_in(cache, GONE) == []
    assert found_in(cache, PEOPLE[0])
    with open_study(folder) as study:
        assert check_study(study) == []
        emptied, kept = (read_result(study, name) for name in ("all", "without"))
        assert (emptied.outdated, emptied.shown["data"]) == (True, {})
        assert len(rerun(study, emptied).subjects) == len(PEOPLE) - 2
        assert not kept.outdated
        assert kept.shown["data"]["effects"] == before.shown["data"]["effects"]
        assert rerun(study, kept).verdicts[0].p == before.shown["data"]["verdicts"][0]["p"]
        assert read_atlas(study, "without").settings["exclude"] == []
        assert study.batches().keys() >= {"bundling#without"}
        assert sum(name.startswith("values#without") for name in study.batches()) == len(PEOPLE) - 1
        assert list(run_query(study, "results")["outdated"]) == [True, False]
        export_study(study, tmp_path / "export")
    assert found_in(tmp_path / "export", *TRACES) == []
    assert "Only its recipe is left" in cohgraph("result", "all", "--db", folder).out
    assert (
        "has no report" in cohgraph("result", "all", "--report", tmp_path / "r", "--db", folder).err
    )


def test_both_stores_hold_the_same_after_a_withdrawal(study, folder):
    import_study(study, folder)
    with open_study(folder) as other:
        for one in (study, other):
            withdraw(one, GONE)
        held = [{k: v for k, v in contents(x).items() if "withdr" not in k} for x in (study, other)]
    assert held[0] == held[1]
    assert GONE not in str(held[0])
    assert check_study(study) == []
    assert import_study(study, folder)[0][0].kind == "withdrawal"


def test_who_has_withdrawn_stays_out_until_that_is_undone(folder, original, sources, tmp_path):
    assert cohgraph("withdraw", GONE, "--db", folder).code == 1
    assert cohgraph("withdraw", GONE, "--yes", "--db", folder).code == 0
    with open_study(folder) as study, open_study(original) as old:
        after = study.batches()
        report = ingest(study, sources)
        assert report.counts == {"skipped": len(PEOPLE) - 1}
        assert f"Left out, since they have withdrawn: {GONE}" in " ".join(report.notices)
        assert ingest(study, sources[-1].path, subject=f"sub-{GONE.upper()}").counts == {}
        assert import_study(study, original) == ([], [])
        with pytest.raises(ConflictError, match="has withdrawn"):
            study.store.commit([old.store.read(f"subject#{GONE}")])
        with pytest.raises(InputError, match="all of these subjects have withdrawn"):
            recompute(old, into=study, where=[f"subject={GONE}"])
        with pytest.raises(ConflictError, match=f"{GONE} withdrew from"):
            recompute(study, into=old)
        assert study.batches() == after
        with pytest.raises(InputError, match=PEOPLE[0]):
            withdraw(study, PEOPLE[0].lower())
    assert found_in(folder, *TRACES) == []
    refusal = cohgraph("import", folder, "--db", shutil.copytree(original, tmp_path / "old")).err
    assert f"{GONE} withdrew from the study in" in refusal
    assert cohgraph("withdraw", GONE, "--undo", "--db", folder).code == 0
    with open_study(folder) as study:
        assert ingest(study, sources[-1]).counts == {"stored": 1}


def test_a_correction_keeps_nothing_of_the_old_value(folder, tmp_path):
    (tmp_path / "t.csv").write_text(f"subject,born\n{GONE},1971-02-02\n")
    assert cohgraph("ingest", "--participants", tmp_path / "t.csv", "--db", folder).code == 0
    assert found_in(folder, "1970-01-21") == []
    assert found_in(folder, "1971-02-02")


def remove_and_die(folder, steps):
    """After so many writes and deletions on the disk."""
    calls = itertools.count(1)

    def dying(function):
        def run(*arguments):
            result = function(*arguments)
            if next(calls) == steps:
                os.kill(os.getpid(), 9)
            return result

        return run

    disk.replace_bytes, disk.delete = dying(disk.replace_bytes), dying(disk.delete)
    removal._PER_STEP = 1
    remove(open_study(folder), subjects=PEOPLE[-2:])


def test_a_kill_leaves_a_whole_study_and_the_next_command_finishes(original, tmp_path):
    states, done = [], None
    for steps in itertools.count(1, 7):
        folder = shutil.copytree(original, tmp_path / str(steps))
        with forked(remove_and_die, folder, steps) as process:
            process.join()
        was_unfinished = removals.ERASING in (folder / "manifest.json").read_text()
        with open_study(folder) as study:
            states.append((was_unfinished, set(study.batches())))
            assert study.store.damaged(study.batches()) == []
        if f"subject#{GONE}" not in states[-1][1]:
            assert found_in(folder, *PEOPLE[-2:]) == []
        if process.exitcode == 0:
            done = states[-1][1]
            break
    with open_study(original) as study:
        assert all(held in (done, set(study.batches())) for _, held in states)
    assert all(held == done for was_unfinished, held in states if was_unfinished)
    assert sum(was_unfinished for was_unfinished, _ in states) >= 5
