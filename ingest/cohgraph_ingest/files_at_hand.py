"""A recording's own samples, from its file. A study holds no path, so each user's cache does."""

import dataclasses
import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.batch import fingerprint
from cohgraph.graph.recordings import Trace
from cohgraph.head.references import VOLTS, VOLTS_PER_AREA
from cohgraph.science.arrays import Floats
from cohgraph.settings.checking import require_choice, require_range
from cohgraph.spectra.stored import spectra_id, spectra_in
from cohgraph.spectra.values import Spectra
from cohgraph.study import Study
from cohgraph.upkeep.file_places import notes_folder
from cohgraph_ingest.identity import identify
from cohgraph_ingest.preparing import electrodes_of
from cohgraph_ingest.preprocessing.segments import Segments
from cohgraph_ingest.preprocessing.transforming import peak_to_peak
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
    ways = list(_ways(recording, file["sha256"]))
    samples = _from_any_file(ways, file["name"], spectra, segment - 1)
    start = cuts.starts[segment - 1] / cuts.sfreq if cuts.tmin is None else cuts.tmin
    unit = VOLTS_PER_AREA if spectra.channels.is_laplacian else VOLTS
    return Trace("samples", float(start), 1 / cuts.sfreq, samples, unit.stored)


def remember_file(recording: str, sha256: str, path: Path, settings: IngestSettings) -> None:
    """An ingest does not depend on it, so a cache that cannot be written is passed over."""
    own = dataclasses.asdict(settings)
    for name in ("marks", "montage"):
        if own[name] and Path(own[name]).is_file():
            own[name] = str(Path(own[name]).absolute())
    text = json.dumps({"path": str(path.absolute()), "settings": own})
    try:
        folder = notes_folder(recording, sha256)
        folder.parent.mkdir(mode=0o700, exist_ok=True)
        folder.mkdir(exist_ok=True)
        (folder / f"{fingerprint(text)}.json").write_text(text, "utf-8")
    except OSError as error:
        log.debug("The place of %s is not kept: %s", path.name, error)


def _ways(recording: str, sha256: str) -> Iterator[tuple[Path, IngestSettings]]:
    """Each place and each settings that it was ingested with, into any study; the latest first."""
    notes = notes_folder(recording, sha256).glob("*.json")
    for note in sorted(notes, key=lambda own: -own.stat().st_mtime):
        with suppress(OSError, KeyError, TypeError, ValueError):
            own = json.loads(note.read_text("utf-8"))
            yield Path(own["path"]), IngestSettings(**own["settings"])


def _from_any_file(
    ways: Sequence[tuple[Path, IngestSettings]], name: str, spectra: Spectra, segment: int
) -> Floats:
    found = [(path, settings) for path, settings in ways if path.exists()]
    for path, settings in found:
        with suppress(InputError), mne.use_log_level("error"), prints_to_stderr():
            return _verified_samples(Source(path), settings, spectra, segment)
    if found:
        problem = "has changed since it was ingested, or was read in another way then."
    elif ways:
        problem = f"is no longer where it was ingested from. {_REMEDY}"
    else:
        problem = f"was not ingested from a file on this machine. {_REMEDY}"
    raise InputError(f"{name} {problem}")


def _verified_samples(
    source: Source, settings: IngestSettings, spectra: Spectra, segment: int
) -> Floats:
    """One file can give other people or electrodes, so each electrode's range must be as stored."""
    signal = open_source(source, settings)
    electrodes = electrodes_of(signal, settings)
    is_same = fingerprint(identify(source, signal).origin) == fingerprint(spectra.origin)
    row_of = dict(zip(electrodes.layout.labels, electrodes.rows, strict=True))
    labels, cuts = spectra.channels.layout.labels, spectra.cuts
    if is_same and isinstance(signal, Signal) and row_of.keys() >= set(labels):
        rows = np.array([row_of[label] for label in labels])
        chunk = next(Segments(signal, rows, cuts.starts[[segment]], cuts.length, None).chunks())
        stored = spectra.survey.ranges[segment, : len(labels)]
        if np.allclose(peak_to_peak(chunk), stored, rtol=1e-5, atol=0):
            return np.asarray(chunk[0])
    raise InputError("its samples differ.")
