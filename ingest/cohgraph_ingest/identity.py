"""Recognise input that was ingested before."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cohgraph_ingest.readers.matrices import Matrices
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.source import Source


class Identity(NamedTuple):
    """The SHA-256 of the source's file (or of an object's samples), and what identifies the whole
    input but for its layout: companion files and events too, wherever they came from."""

    sha256: str
    origin: list[object]


def identify(source: Source, opened: Signal | Matrices) -> Identity:
    if isinstance(opened, Matrices):
        values = hashlib.sha256(np.array(list(opened.by_band.values())).tobytes()).hexdigest()
        digest = _of_file(source.path) if source.path else values
        return Identity(digest, [values, list(opened.by_band), opened.segments])
    digests = [_of_file(file) for file in opened.files] or [_of_samples(opened)]
    events = sorted((m.label, int(m.start), int(m.stop)) for m in opened.marks if not m.is_derived)
    return Identity(digests[0], [digests, opened.sfreq, events])


def _of_file(path: Path) -> str:
    if path.is_dir():
        parts = [_of_file(inner) for inner in sorted(path.iterdir()) if inner.name[0] != "."]
        return hashlib.sha256("".join(parts).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _of_samples(signal: Signal) -> str:
    digest = hashlib.sha256()
    channels = np.arange(len(signal.labels))
    for start in range(0, signal.length, 20_000):
        digest.update(signal.read(channels, start, min(start + 20_000, signal.length)).tobytes())
    return digest.hexdigest()
