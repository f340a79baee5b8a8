import dataclasses
import os
import re
import shutil
import sys
from dataclasses import replace

import dask
import distributed
import psutil
import pytest
from benchmarks.processes import COHGRAPH, free_port, started, wait_until

from cohgraph import RELEASE, CohgraphError, InputError, open_study
from cohgraph.stores.neo4j.local_server import listens
from cohgraph_ingest import IngestSettings, Source, ingest, recompute
from machine import cohgraph
from samples import QUICK, add, contents, raw_of


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for number in range(10):
        raw_of(number).save(folder / f"s{number}.fif", verbose="error")
    return folder


@pytest.fixture(scope="module")
def expected(files, tmp_path_factory):
    with open_study(tmp_path_factory.mktemp("serial")) as study:
        ingest(study, files, QUICK, jobs=1)
        return contents(study)


class Fatal:
    """Ends the worker that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_processes_give_identical_results_even_when_one_dies(local, files, expected):
    paths = sorted(files.iterdir())
    report = ingest(local, [*paths[:3], Source(Fatal(), "x"), *paths[3:]], QUICK, jobs=2)
    assert ["worker died" in outcome.error for outcome in report.failed] == [True]
    assert contents(local) == expected


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_dask_gives_identical_results_with_a_worker_killed_in_mid_run(
    local, files, expected, tmp_path
):
    recomputed = []
    port, command = free_port(), (sys.executable, "-m", "dask")
    address, loopback = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    worker = (*command, "worker", address, "--no-nanny", "--nthreads", 1, *loopback)
    with (
        started(*command, "scheduler", "--port", port, *loopback),
        started(*worker) as victim,
        started(*worker),
    ):
        wait_until(lambda: listens(port))
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
            one = list(client.nthreads())[:1]
            client.run(exec, "import cohgraph.release as r; r.RELEASE += '.1'", workers=one)
            with pytest.raises(InputError, match=f"{one[0]} has {RELEASE}.1"):
                ingest(local, files, QUICK, scheduler=address)
            client.run(exec, f"import cohgraph.release as r; r.RELEASE = {RELEASE!r}")
        ingest(
            local,
            files,
            QUICK,
            scheduler=address,
            progress=lambda done, _: done == 2 and victim.kill(),
        )
        assert victim.wait(10) < 0
        assert contents(local) == expected
        for there in ({"scheduler": address}, {"jobs": 2}):
            with open_study(tmp_path / next(iter(there)), create=True) as new:
                recompute(local, into=new, where=["subject=s0,s1,s2"], segments=9, **there)
                recomputed.append(contents(new))
    assert recomputed[0] == recomputed[1]
    assert len(recomputed[0]) == 1 + 3 * 4


DEADLY = """
import os, time
from cohgraph_ingest import job
opening = vars(job).setdefault("opening", job.open_source)
def open_source(source, settings):
    time.sleep(0.3)
    return os._exit(1) if source.subject == "x" else opening(source, settings)
job.open_source = open_source
"""


@pytest.fixture
def lasting_workers():
    """A local cluster gives a worker up if that is away 15 s after any of its earlier deaths."""
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}):
        yield


@pytest.mark.usefixtures("lasting_workers")
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_failing_dask_cluster_blames_no_healthy_file_and_ends_in_a_message(
    local, files, expected, monkeypatch
):
    timeouts = dask.config.config["distributed"]["comm"]["timeouts"]
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=3,
        dashboard_address="127.0.0.1:0",
        preload=[DEADLY],
        scheduler_kwargs={"allowed_failures": 0},
    ) as cluster:
        paths, there = sorted(files.iterdir()), {"scheduler": cluster.scheduler_address}
        report = ingest(local, [paths[0], Source(paths[0], "x"), *paths[1:]], QUICK, **there)
        assert ["killed each Dask worker" in one.error for one in report.failed] == [True]
        assert contents(local) == expected

        def losing(part):
            ingest(local, files, QUICK, progress=lambda done, _: done == 1 and part(), **there)

        monkeypatch.setattr("cohgraph_ingest.workers._PATIENCE", 1)
        with pytest.raises(CohgraphError, match=r"has no workers\. Run this again"):
            losing(lambda: [cluster.sync(one.close) for one in list(cluster.workers.values())])
        monkeypatch.undo()
        cluster.workers.clear()
        cluster.scale(1)
        with pytest.raises(CohgraphError, match=r"failed .* Run this again"):
            losing(lambda: cluster.sync(cluster.scheduler.close))
        monkeypatch.setitem(timeouts, "connect", "1s")  # closing still calls the scheduler
    assert contents(local) == expected


def test_workers_end_with_a_killed_ingest_which_can_be_resumed(tmp_path, files, expected):
    command = ("ingest", files, "--band", "alpha", "--timesteps", 2, "--jobs", 2, "--db", tmp_path)
    with started(*COHGRAPH, *command) as process:
        wait_until(lambda: list(tmp_path.glob("batches/*/FU.parquet")))
        workers = psutil.Process(process.pid).children()

    def ended(worker):
        return not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE

    assert workers
    wait_until(lambda: all(map(ended, workers)))
    assert cohgraph(*command).code == 0
    with open_study(tmp_path) as study:
        assert contents(study) == expected


def test_a_second_ingest_skips_without_screening_and_reports_the_same(local, files, monkeypatch):
    first = ingest(local, files / "s0.fif", QUICK).outcomes[0]
    monkeypatch.setattr("cohgraph_ingest.preparing.spectra_of", None)
    assert ingest(local, files / "s0.fif", QUICK).outcomes == [
        replace(first, status="skipped", notices=(), cleaning=None)
    ]


def test_a_pattern_that_no_shell_expanded_finds_its_files(local, files, tmp_path):
    folder = shutil.copytree(files, tmp_path / "lab [2024]")
    report = ingest(local, [folder / "*.fif", folder / "*.edf"], QUICK, dry_run=True, jobs=1)
    assert report.counts == {"planned": 10, "failed": 1}


def test_a_failed_file_stops_no_other(tmp_path, files):
    (tmp_path / "empty.edf").touch()
    (tmp_path / "junk.vhdr").write_text("no header")
    bad = [tmp_path / name for name in ("empty.edf", "junk.vhdr", "absent.edf")]
    code, out, err = cohgraph(
        "ingest", *bad, files / "s0.fif", "--jobs", 1, "--db", tmp_path / "db"
    )
    assert code == 1
    assert re.fullmatch(r"Stored 1 of 4 recordings \(3 failed\) in \d+ s\.", out.splitlines()[0])
    assert [line.split(": ")[:2] for line in err.splitlines()] == [["Error", p.name] for p in bad]


def test_two_files_of_one_recording_never_overwrite_each_other(local, files):
    report = ingest(local, [files / "s0.fif", files / "s1.fif"], QUICK, subject="s", replace=True)
    assert report.counts == {"failed": 1, "stored": 1}
    assert "as s0.fif" in report.failed[0].error


def test_a_dry_run_says_how_and_writes_nothing(tmp_path, files):
    options = (
        "--events",
        "target",
        "--condition",
        "open",
        "--format",
        "json",
        "--db",
        tmp_path / "db",
    )
    (planned,) = cohgraph("ingest", files / "s0.fif", "--dry-run", *options).json["recordings"]
    assert not (tmp_path / "db").exists()
    (done,) = cohgraph("ingest", files / "s0.fif", *options).json["recordings"]
    assert done["recording"] == "s0:open/target"
    assert planned == done | {"status": "planned"}


def test_settings_come_from_the_studys_toml_and_flags_win(tmp_path, files):
    (tmp_path / "cohgraph.toml").write_text('segments = 9\ntimesteps = 1\nband = ["low=2-6"]\n')
    command = ("ingest", files / "s0.fif", "--timesteps", 3, "--format", "json", "--db", tmp_path)
    (done,) = cohgraph(*command).json["recordings"]
    assert (done["segments"], done["networks"]) == (9, 4)
    (tmp_path / "cohgraph.toml").write_text("segmnets = 9\n")
    assert 'Did you mean "segments"' in cohgraph(*command).err


def test_recordings_that_differ_in_how_they_were_made_are_warned_of(local):
    add(local)
    other = dataclasses.replace(QUICK, segment=2, taper="hann")
    warnings = " ".join(ingest(local, raw_of(), other, subject="t").warnings)
    for difference in ("Segment counts differ", "differ in taper", "differ: 5 in alpha (s:"):
        assert difference in warnings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bands": "gamma"}, 'unknown band "gamma"'),
        ({"bands": "a=9-3"}, "cannot read the band"),
        ({"method": "best"}, 'unknown method "best"'),
        ({"timesteps": 1001}, "from 0 to 1000"),
        ({"segments": "ten"}, "a whole number"),
        ({"reject": 150e-6}, "microvolts"),
        ({"p": 0.05, "threshold": 0.2}, "only one"),
        ({"threshold": float("nan")}, "from 0 to 1"),
        ({"axes": "rrs"}, "not understood"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, message):
    with pytest.raises(InputError, match=message):
        IngestSettings(**settings)


def test_copies_and_the_setting_that_differs_are_named(local):
    report = ingest(local, [Source(raw_of(), "a"), Source(raw_of(), "b")], QUICK, jobs=1)
    assert "very same data: a:default = b:default" in " ".join(report.warnings)
    assert "(segment was 1.0 and is 2.0)" in add(local, "a", 0, replace(QUICK, segment=2)).error
    assert "the data or its positions differ" in add(local, "a", seed=1).error
