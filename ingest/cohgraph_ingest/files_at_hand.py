"""A recording's own samples, from its file. A study holds no path, so each user's cache does."""

import dataclasses
import json
import logging
from pathlib import Path

import mne
import numpy as np

from cohgraph.errors import InputError, require_choice
from cohgraph.graph.recordings import Trace
from cohgraph.references import VOLTS, VOLTS_PER_AREA
from cohgraph.settings import cache_folder, fingerprint, require_range
from cohgraph.spectra.stored import spectra_id, spectra_in
from cohgraph.spectra.values import Spectra
from cohgraph.study import Study
from cohgraph_ingest.identity import identify
from cohgraph_ingest.preparing import electrodes_of
from cohgraph_ingest.preprocessing.segments import Segments
from cohgraph_ingest.printing import prints_to_stderr
from cohgraph_ingest.readers import open_source
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source

log = logging.getLogger(__name__)
_FILE = "MATCH (r:Recording {id: $recording}) RETURN r.source AS name, r.sha256 AS sha256"
_REMEDY = "Running its ingest again tells cohgraph where it is."


def read_segment(study: Study, recording: str, segment: int) -> Trace:
    """Read one segment of a recording from its file, if that is where this user ingested it.

    Parameters
    ----------
    study : Study
        An open study.
    recording : str
        Its id.
    segment : int
        Its number from 1, among the `segments` of `cohgraph_queries.read_signal`.

    Returns
    -------
    Trace
        A row for each of that view's `electrodes`, as recorded: before any filter or reference.

    Raises
    ------
    InputError
        If the file has moved or changed, or the recording has no spectra.
    """
    stored = study.batches()
    require_choice(
        "recording", recording, (i.name for i in stored.values() if i.kind == "recording")
    )
    if spectra_id(recording) not in stored:
        raise InputError(f"{recording} has no spectra, so its segments are unknown.")
    spectra = spectra_in(study.store.read(spectra_id(recording)))
    cuts = spectra.cuts
    require_range("--segment", segment, 1, len(cuts))
    (file,) = study.rows(_FILE, recording=recording)
    source, settings = _recalled(recording, **file)
    with mne.use_log_level("error"), prints_to_stderr():
        signal, rows = _opened(source, settings, spectra)
        (samples,) = next(
            Segments(signal, rows, cuts.starts[[segment - 1]], cuts.length, None).chunks()
        )
    start = cuts.starts[segment - 1] / cuts.sfreq if cuts.tmin is None else cuts.tmin
    unit = VOLTS_PER_AREA if spectra.channels.is_laplacian else VOLTS
    return Trace("samples", float(start), 1 / cuts.sfreq, samples, unit.stored)


def remember_file(recording: str, sha256: str, path: Path, settings: IngestSettings) -> None:
    """An ingest does not depend on it, so a cache that cannot be written is passed over."""
    own = {"path": str(path.absolute()), "settings": dataclasses.asdict(settings)}
    if settings.marks:
        own["settings"] = dataclasses.asdict(settings) | {
            "marks": str(Path(settings.marks).absolute())
        }
    try:
        note = _note(recording, sha256)
        note.parent.mkdir(mode=0o700, exist_ok=True)
        note.write_text(json.dumps(own), "utf-8")
    except OSError as error:
        log.debug("The place of %s is not kept: %s", path.name, error)


def _note(recording: str, sha256: str) -> Path:
    return cache_folder() / "files" / f"{fingerprint(recording, sha256)}.json"


def _recalled(recording: str, name: str, sha256: str) -> tuple[Source, IngestSettings]:
    try:
        own = json.loads(_note(recording, sha256).read_text("utf-8"))
        source, settings = Source(Path(own["path"])), IngestSettings(**own["settings"])
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} was not ingested from a file on this machine. {_REMEDY}"
        ) from error
    if not Path(source.data).exists():
        raise InputError(f"{name} is no longer where it was ingested from. {_REMEDY}")
    return source, settings


def _opened(
    source: Source, settings: IngestSettings, spectra: Spectra
) -> tuple[Signal, np.ndarray]:
    changed = f"{source.name} has changed since it was ingested, so its samples are not shown."
    try:
        signal = open_source(source, settings)
        electrodes = electrodes_of(signal, settings)
    except InputError as error:
        raise InputError(f"{changed} Now {error}") from error
    is_same = fingerprint(identify(source, signal).origin) == fingerprint(spectra.origin)
    row_of = dict(zip(electrodes.layout.labels, electrodes.rows, strict=True))
    labels = spectra.channels.layout.labels
    if not (is_same and isinstance(signal, Signal) and row_of.keys() >= set(labels)):
        raise InputError(changed)
    return signal, np.array([row_of[label] for label in labels])
