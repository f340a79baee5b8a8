"""Spectra as a batch: one NumPy archive, cut into pieces that either store can hold."""

import io
import json
import zipfile
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa

from cohgraph.errors import StoreError
from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id
from cohgraph.graph.model import BESIDE
from cohgraph.graph.notes import note_in, note_row
from cohgraph.graph.recordings import layout_of, place_of
from cohgraph.spectra.values import (
    Channels,
    Cuts,
    Erp,
    Inspection,
    Spectra,
    Stated,
    Survey,
    held_lines,
    reader_of,
)

_PIECE = 4 << 20  # bytes
_PARTS = {"cuts": Cuts, "survey": Survey, "inspection": Inspection, "erp": Erp}


def spectra_batch(spectra: Spectra, recording: BatchInfo) -> Batch:
    archive, builder = pa.py_buffer(_packed(spectra)), BatchBuilder()
    ends = np.array([*range(0, archive.size, _PIECE), archive.size], np.int32)
    sizes = np.diff(ends)
    nodes = [f"{recording.name}#{ordinal}" for ordinal in range(len(sizes))]
    builder.columns("Spectra", id=nodes, ordinal=np.arange(len(sizes)), bytes=sizes)
    builder.columns("HAS_SPECTRA", source=[recording.name] * len(nodes), target=nodes)
    uncopied = pa.Array.from_buffers(pa.binary(), len(nodes), [None, pa.py_buffer(ends), archive])
    builder.columns(BESIDE, id=nodes, values=uncopied)
    depends = {recording.id: recording.fingerprint}
    return builder.build(BatchInfo(spectra_id(recording.name), recording.fingerprint, depends))


def spectra_id(recording: str) -> str:
    return batch_id("spectra", recording)


def spectra_in(batch: Batch) -> Spectra:
    """The archive has a checksum for each of its arrays."""
    try:
        table = batch.tables[BESIDE]
        ordinals = [int(name.rpartition("#")[2]) for name in table["id"].to_pylist()]
        pieces = (table["values"][int(row)].as_buffer() for row in np.argsort(ordinals))
        with np.load(io.BytesIO(b"".join(pieces))) as archive:
            return _unpacked(dict(archive))
    except (zipfile.BadZipFile, EOFError, KeyError, OSError, TypeError, ValueError) as error:
        raise StoreError(
            f"the spectra of {batch.info.name} are missing or damaged. Restore the study from a "
            "backup, or run that recording's ingest again with --replace."
        ) from error


def _packed(spectra: Spectra) -> memoryview:
    channels, cuts = spectra.channels, spectra.cuts
    places = [place_of(channels.layout, i) for i in range(len(channels.layout))]
    facts: dict[str, Any] = {
        "channels": vars(channels) | {"layout": places},
        "stated": spectra.stated._asdict(),
        "notes": list(map(note_row, spectra.notes)),
        **{name: vars(spectra)[name] for name in ("origin", "samples_hash", "spans", "highest")},
    }
    arrays: dict[str, Any] = {}
    for part in (part for part in _PARTS if getattr(spectra, part) is not None):
        for name, value in vars(getattr(spectra, part)).items():
            (arrays if isinstance(value, np.ndarray) else facts)[f"{part}.{name}"] = value
    for number, span in enumerate(spectra.spans):
        lines = held_lines(span, cuts.sfreq, spectra.highest)
        shape, done = (len(lines), len(channels.labels), len(cuts)), 0
        arrays[f"span.{number}"] = held = np.empty(shape, "<c8")
        for block in spectra.blocks(span, lines, np.arange(len(cuts)), "none"):
            held[:, :, done : (done := done + block.shape[2])] = block
    np.savez(file := io.BytesIO(), facts=np.frombuffer(json.dumps(facts).encode(), "u1"), **arrays)
    return file.getbuffer()


def _unpacked(arrays: dict[str, Any]) -> Spectra:
    held = {"inspection.mains": None} | json.loads(arrays["facts"].tobytes()) | arrays
    parts: dict[str, Any] = {
        part: kind(*(held[f"{part}.{field.name}"] for field in fields(kind)))
        for part, kind in _PARTS.items()
        if part != "erp" or "erp.mean" in held
    }
    channels = {name: _frozen(value) for name, value in held["channels"].items()}
    channels["layout"] = layout_of(channels["layout"])
    parts.setdefault("erp", None)
    spans = tuple(map(tuple, held["spans"]))
    return Spectra(
        **parts,
        channels=Channels(**channels),
        stated=Stated(*map(held["stated"].get, Stated._fields)),
        notes=tuple(map(note_in, held["notes"])),
        origin=held["origin"],
        samples_hash=held["samples_hash"],
        spans=spans,
        highest=held["highest"],
        read=reader_of({span: held[f"span.{number}"] for number, span in enumerate(spans)}),
    )


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value
