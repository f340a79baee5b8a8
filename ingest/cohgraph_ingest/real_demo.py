"""Sixteen public recordings, fetched through MNE: eight people at rest, eyes open and closed."""

import csv
import logging
from collections.abc import Callable
from pathlib import Path

import mne

from cohgraph.errors import CohgraphError, InputError
from cohgraph.study import Study
from cohgraph_ingest.report import IngestReport
from cohgraph_ingest.run import ingest
from cohgraph_ingest.source import Source

_SUBJECTS = (1, 2, 3, 4, 5, 26, 50, 79)
_CONDITIONS = {1: "open", 2: "closed"}  # by run
_MANIFEST = "baselines.csv"


def ingest_real_demo(
    study: Study, progress: Callable[[int, int], None] = lambda done, total: None
) -> IngestReport:
    """Ingest 16 baselines of PhysioNet's EEG Motor Movement/Imagery dataset.

    Files that MNE's data folder lacks are downloaded into it, 20 MB in all. An embedded study also
    gets the manifest ``baselines.csv`` in its folder, for ingesting them with other settings.

    Parameters
    ----------
    study : Study
        An open study that holds no simulated recording.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    IngestReport
        What became of each recording.

    Raises
    ------
    CohgraphError
        If the study holds simulated recordings, or a file cannot be downloaded.
    """
    if study.rows("MATCH (r:Recording) WHERE r.simulated RETURN r.id LIMIT 1"):
        raise InputError(
            f"{study.name} holds simulated recordings, which real ones would mix with. "
            "Give this demo its own --db."
        )
    rows = [(path, path.stem[:4], _CONDITIONS[int(path.stem[-2:])]) for path in _files()]
    if Path(study.name).is_dir() and not (manifest := Path(study.name, _MANIFEST)).exists():
        with manifest.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("path", "subject", "condition"), *rows])
    sources = [Source(path, subject, condition=condition) for path, subject, condition in rows]
    return ingest(study, sources, progress=progress)


def _files() -> list[Path]:
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)  # it tells of each attempt
    try:
        found = mne.datasets.eegbci.load_data(
            _SUBJECTS, list(_CONDITIONS), update_path=False, verbose="error"
        )
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else type(error).__name__
        raise CohgraphError(
            f"cannot download the recordings from PhysioNet ({cause}). Check the network and MNE's "
            "data folder, and run this again. Without --real, the demo needs no network."
        ) from error
    return [Path(path).absolute() for path in found]
