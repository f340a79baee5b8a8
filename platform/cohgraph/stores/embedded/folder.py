"""A study's files: immutable Parquet batches, and one manifest that is replaced atomically."""

import json
import os
import re
import shutil
import uuid
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from cohgraph.errors import StoreError
from cohgraph.graph.batch import FIRST_RELEASE, Batch, BatchInfo
from cohgraph.graph.derived import DERIVED, SOURCES, derived_tables
from cohgraph.graph.model import FORMAT_VERSION, INTEGER, SCHEMAS, TEXT
from cohgraph.settings import fingerprint
from cohgraph.stores.interface import require_known_format

_TOKEN = "[0-9a-f]{32}"


@dataclass(frozen=True)
class Entry:
    """A batch on disk: its folder under `batches/`, and each table's CRC-32."""

    info: BatchInfo
    folder: str
    checksums: dict[str, int]

    @property
    def is_format_1(self) -> bool:
        """Such a recording's files never change; what format 2 adds is derived as they are read."""
        return "Recording" in self.checksums and "Note" not in self.checksums

    @property
    def tables(self) -> set[str]:
        """The names of the tables that it can have rows in."""
        return {*self.checksums, *(DERIVED if self.is_format_1 else ())}


@dataclass(frozen=True)
class Snapshot:
    """A finished graph file, which holds the first `count` entries of a manifest.

    `grown` is the bytes that were added to it since it was last built anew.
    """

    file: str
    engine: str
    count: int
    contents: str
    size: int
    modified: int
    checksum: int
    grown: int

    def starts(self, entries: Sequence[Entry]) -> bool:
        return self.contents == contents_of(entries[: self.count])

    def holds(self, entries: Sequence[Entry]) -> bool:
        return self.count == len(entries) and self.starts(entries)


@dataclass(frozen=True)
class Manifest:
    entries: tuple[Entry, ...] = ()
    graph: Snapshot | None = None

    @property
    def batches(self) -> dict[str, BatchInfo]:
        return {entry.info.id: entry.info for entry in self.entries}


def contents_of(entries: Sequence[Entry]) -> str:
    return fingerprint([entry.folder for entry in entries])


def checksum(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 22):
            crc = zlib.crc32(block, crc)
    return crc


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of files, is on the disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _to_parquet(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    repeating = [field.name for field in table.schema if field.type in (TEXT, INTEGER)]
    pq.write_table(table, sink, use_dictionary=repeating, write_statistics=False)
    return sink.getvalue()


class StudyFolder:
    """The folder of an embedded study, or of an export."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest_path = path / "manifest.json"
        self._batches = path / "batches"
        self._parsed = ("", Manifest())

    def manifest(self) -> Manifest:
        """The manifest as it is now; that of an empty study if none was written yet."""
        had_batches = self._batches.exists()  # first: a writer creates them after the manifest
        try:
            text = self.manifest_path.read_text(encoding="utf-8")
            parsed = self._parsed
            if not text or text != parsed[0]:
                parsed = self._parsed = (text, self._parse(text))
            return parsed[1]
        except FileNotFoundError:
            if not had_batches:
                return Manifest()
            cause = "is missing"
        except (ValueError, KeyError, TypeError):
            cause = "is damaged, or is not cohgraph's"
        raise StoreError(f"{self.manifest_path} {cause}. Restore it, or choose another folder.")

    def save(self, manifest: Manifest) -> None:
        """The one step that makes a change real."""
        document = {
            "format_version": FORMAT_VERSION,
            "graph": asdict(manifest.graph) if manifest.graph else None,
            "batches": [
                {**vars(entry.info), "folder": entry.folder, "checksums": entry.checksums}
                for entry in manifest.entries
            ],
        }
        text, draft = json.dumps(document), self.manifest_path.with_suffix(".draft")
        draft.write_text(text, encoding="utf-8")
        sync(draft)
        draft.replace(self.manifest_path)
        sync(self.path)
        self._parsed = (text, manifest)

    def write(self, batch: Batch) -> Entry:
        """Write a batch's files. They count once a saved manifest lists the entry."""
        folder = self._batches / uuid.uuid4().hex
        folder.mkdir(parents=True)
        encoded = {name: _to_parquet(table) for name, table in batch.tables.items()}
        for name, data in encoded.items():
            (folder / f"{name}.parquet").write_bytes(data)
        for path in (*folder.iterdir(), folder, self._batches):
            sync(path)
        return Entry(batch.info, folder.name, {n: zlib.crc32(data) for n, data in encoded.items()})

    def read(self, entry: Entry) -> Batch:
        tables = {name: self.table(entry, name) for name in sorted(entry.tables)}
        return Batch(entry.info, {name: table for name, table in tables.items() if len(table)})

    def table(self, entry: Entry, name: str) -> pa.Table:
        if not (entry.is_format_1 and name in DERIVED):
            return self._file(entry, name).cast(SCHEMAS[name])
        sources = {key: self._file(entry, key) for key in SOURCES if key in entry.checksums}
        return derived_tables(sources).get(name, SCHEMAS[name].empty_table())

    def _file(self, entry: Entry, name: str) -> pa.Table:
        path = self._batches / entry.folder / f"{name}.parquet"
        data = path.read_bytes() if path.is_file() else None
        if data is None or zlib.crc32(data) != entry.checksums[name]:
            raise StoreError(
                f'{path}, part of the {entry.info.kind} "{entry.info.name}", is missing or '
                "damaged. Restore it from a backup, or remove that part and compute it again."
            )
        return pq.ParquetFile(pa.BufferReader(data)).read()

    def size(self, entry: Entry, name: str) -> int:
        """The bytes of a table before compression; 0 if there is none."""
        if name not in entry.checksums:
            return 0
        try:
            metadata = pq.read_metadata(self._batches / entry.folder / f"{name}.parquet")
        except (OSError, pa.ArrowException):  # reading the table says what is wrong with it
            return 0
        return sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))

    def new_graph_path(self) -> Path:
        return self.path / f"graph-{uuid.uuid4().hex}.lbug"

    def leftovers(self) -> list[Path]:
        """Files named like cohgraph's that the manifest does not list."""
        manifest = self.manifest()
        listed = {entry.folder for entry in manifest.entries}
        listed.add(manifest.graph.file if manifest.graph else "")
        found = [*self._batches.glob("*"), *self.path.glob("graph-*")]
        ours = rf"{_TOKEN}|graph-{_TOKEN}\.lbug.*"
        return [p for p in found if p.name not in listed and re.fullmatch(ours, p.name)]

    def sweep(self) -> None:
        """Delete the leftovers. Only the holder of the write lock may."""
        for path in self.leftovers():
            try:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
            except PermissionError:  # on Windows, while a reader has it open
                continue

    def _parse(self, text: str) -> Manifest:
        document = json.loads(text)
        require_known_format(str(self.path), document["format_version"])
        entries = tuple(
            Entry(
                BatchInfo(b["id"], b["fingerprint"], b["depends"], b.get("release", FIRST_RELEASE)),
                b["folder"],
                b["checksums"],
            )
            for b in document["batches"]
        )
        for entry in entries:
            if not re.fullmatch(_TOKEN, entry.folder) or entry.checksums.keys() - SCHEMAS.keys():
                raise ValueError(entry)
        return Manifest(entries, Snapshot(**document["graph"]) if document["graph"] else None)
