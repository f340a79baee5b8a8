"""A study's files: immutable Parquet batches, and one manifest that is replaced atomically."""

import json
import logging
import re
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cohgraph.errors import StoreError
from cohgraph.graph.batch import FIRST_RELEASE, Batch, BatchInfo, fingerprint
from cohgraph.graph.derived import DERIVED, SOURCES, derived_tables
from cohgraph.graph.model import BESIDE, FORMAT_VERSION, INTEGER, TABLES, TEXT
from cohgraph.stores.embedded import digests, disk
from cohgraph.stores.interface import Batches, Every, Where, require_known_format

log = logging.getLogger(__name__)

_YOUNG_SECONDS = 3600  # a younger file may be another machine's work in progress
_SPARE_BYTES = 1 << 16
_BATCHES = ', "batches": '
_UNREADABLE = (ValueError, KeyError, TypeError)
_TOKEN = re.compile(disk.TOKEN)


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

    @cached_property
    def tables(self) -> set[str]:
        """The names of the tables that it can have rows in."""
        return {*self.checksums, *(DERIVED if self.is_format_1 else ())}

    @cached_property
    def text(self) -> str:
        """Its part of the manifest, which every commit writes again."""
        return json.dumps({**vars(self.info), "folder": self.folder, "checksums": self.checksums})


@dataclass(frozen=True)
class Manifest:
    """`former_graph` is the file that an earlier release named here."""

    entries: tuple[Entry, ...] = ()
    former_graph: str | None = None

    @cached_property
    def batches(self) -> dict[str, BatchInfo]:
        return {entry.info.id: entry.info for entry in self.entries}

    @cached_property
    def by_id(self) -> dict[str, Entry]:
        return {entry.info.id: entry for entry in self.entries}

    @cached_property
    def by_folder(self) -> dict[str, Entry]:
        return {entry.folder: entry for entry in self.entries}

    @cached_property
    def revision(self) -> str:
        return contents_of(self.entries)

    def among(self, batches: Batches) -> list[Entry]:
        if isinstance(batches, Every):
            return [entry for entry in self.entries if entry.info.kind == batches.kind]
        return [self.by_id[name] for name in batches if name in self.by_id]


def contents_of(entries: Iterable[Entry]) -> str:
    return fingerprint([entry.folder for entry in entries])


def _conformed(parts: Sequence[pa.Table], name: str, columns: Sequence[str]) -> pa.Table:
    """As one table of today's format. A property of a later format than a part's is null."""
    # It has no chunk, as the engine would take an empty one for the end of the table.
    empty = pa.Table.from_batches([], pa.schema(map(TABLES[name].field, columns)))
    return pa.concat_tables([empty, *filter(len, parts)], promote_options="default")


def _to_parquet(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    repeating = [field.name for field in table.schema if field.type in (TEXT, INTEGER)]
    rows = 1 if table.schema == TABLES[BESIDE] else None  # a group of rows is copied as a whole
    pq.write_table(table, sink, rows, use_dictionary=repeating, write_statistics=False)
    return sink.getvalue()


class StudyFolder:
    """The folder of an embedded study, or of an export."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest_path = path / "manifest.json"
        self._batches = path / "batches"
        self._copy = path / "manifest-copy.json"
        self._spare = path / "spare-room"
        self._parsed = (disk.Mark(b"", -1, 0), Manifest())

    def manifest(self) -> Manifest:
        """The manifest as it is now; that of an empty study if none was written yet."""
        had_batches = self._batches.exists()  # first: a writer creates them after the manifest
        try:
            parsed, mark = self._parsed, disk.mark(self.manifest_path)
            if mark != parsed[0]:
                parsed = self._parsed = (mark, self._parse(disk.read_text(self.manifest_path)))
            return parsed[1]
        except FileNotFoundError:
            if not had_batches:
                return Manifest()
            cause = "is missing"
        except _UNREADABLE:
            cause = "is damaged, or is not cohgraph's"
        remedy = "Run `cohgraph check --repair`" if self._copy.exists() else "Restore it"
        raise StoreError(f"{self.manifest_path} {cause}. {remedy}, or choose another folder.")

    def save(self, manifest: Manifest) -> None:
        """The one step that makes a change real."""
        listed = ", ".join(entry.text for entry in manifest.entries)
        head = f'"save": "{disk.new_token()}", "format_version": {FORMAT_VERSION}, "graph": null'
        body = f"[{listed}]}}"
        text = f'{{{head}, "checksum": {zlib.crc32(body.encode())}{_BATCHES}{body}'
        self._parsed = (disk.replace_text(self.manifest_path, text), manifest)

    def keep_copy(self) -> None:
        """Of the manifest, for a repair. One that is out of date is worse than none."""
        try:
            self.manifest()
            if not self._copy.exists() or disk.mark(self._copy).start != self._parsed[0].start:
                disk.delete(self._copy)
                disk.replace_text(self._copy, disk.read_text(self.manifest_path))
        except (OSError, StoreError) as error:
            log.debug("The manifest has no copy: %s", error)

    def restore_manifest(self) -> bool:
        """From its copy, if it is lost or damaged. Says whether it was."""
        if self.is_listed_soundly(self.manifest_path) or not self.is_listed_soundly(self._copy):
            return False
        disk.replace_text(self.manifest_path, disk.read_text(self._copy))
        return True

    def is_listed_soundly(self, manifest: Path) -> bool:
        """Before format 4, a manifest had no checksum."""
        try:
            self._parse(text := disk.read_text(manifest))
        except (FileNotFoundError, *_UNREADABLE):
            return False
        checksum = zlib.crc32(text.partition(_BATCHES)[2].encode())
        return bool(json.loads(text).get("checksum", checksum) == checksum)

    def keep_spare_room(self) -> None:
        """Set aside the room for another manifest, which a removal needs on a full disk."""
        needed = _SPARE_BYTES + self._parsed[0].size
        with suppress(OSError):
            if not self._spare.exists() or self._spare.stat().st_size < needed:
                disk.replace_text(self._spare, " " * 2 * needed)

    def free_spare_room(self) -> None:
        disk.delete(self._spare)

    def write(self, batch: Batch) -> Entry:
        """Write a batch's files. They count once a saved manifest lists the entry."""
        encoded = {name: _to_parquet(table) for name, table in batch.tables.items()}
        entry = Entry(batch.info, disk.new_token(), {n: zlib.crc32(d) for n, d in encoded.items()})
        if not self._batches.exists():
            self._batches.mkdir(exist_ok=True)
            disk.finish(self._batches)
        folder = self._batches / entry.folder
        try:
            disk.write_folder(folder, {f"{name}.parquet": data for name, data in encoded.items()})
        except OSError:
            disk.delete(folder)
            raise
        return entry

    def delete(self, entry: Entry) -> None:
        """Delete the files of a batch that the manifest does not list."""
        disk.delete(self._batches / entry.folder)

    def read(self, entry: Entry) -> Batch:
        tables = {name: self.table(entry, name) for name in sorted(entry.tables)}
        return Batch(entry.info, {name: table for name, table in tables.items() if len(table)})

    def table(self, entry: Entry, name: str, columns: list[str] | None = None) -> pa.Table:
        columns = columns or TABLES[name].names
        return _conformed([self._as_written(entry, name, columns)], name, columns)

    def rows(
        self, manifest: Manifest, batches: Batches, name: str, columns: Sequence[str], where: Where
    ) -> pa.Table:
        """See `Store.table`."""
        read, small = list(dict.fromkeys([*columns, *where])), digests.columns_of(name)
        every = {entry.folder: entry for entry in manifest.entries if name in entry.tables}
        asked = [entry for entry in manifest.among(batches) if name in entry.tables]
        if len(asked) >= max(digests.MANY, len(every) / 4) and set(read) <= set(small):

            def from_files(folders: set[str]) -> pa.Table:
                return self._from_files([every[folder] for folder in sorted(folders)], name, small)

            table = digests.rows(self.path, name, list(every), from_files)
        else:
            table = self._from_files(asked, name, read)
        places = pc.index_in(table[digests.FOLDER], pa.array([e.folder for e in asked], TEXT))
        owners = pa.array([entry.info.id for entry in asked], TEXT).take(places)
        table = table.append_column("batch", owners).filter(places.is_valid())
        for column, values in where.items():
            table = table.filter(pc.is_in(table[column], pa.array(values, table[column].type)))
        return table.select([*columns, "batch"])

    def size(self, entry: Entry, name: str) -> int:
        """The bytes of a table before compression; 0 if there is none."""
        if name not in entry.checksums:
            return 0
        try:
            metadata = pq.read_metadata(self._batches / entry.folder / f"{name}.parquet")
        except (OSError, pa.ArrowException):  # reading the table says what is wrong with it
            return 0
        return sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))

    def leftovers(self, graphs: Iterable[str]) -> list[Path]:
        """The `unlisted` files that are far older than the last commit.

        Both times are the drive's own, so the machines' clocks need not agree.
        """
        if not self.manifest_path.exists():
            return []
        old, found = self.manifest_path.stat().st_mtime - _YOUNG_SECONDS, []
        for path in self.unlisted([*graphs, self.manifest().former_graph]):
            with suppress(FileNotFoundError):
                found += [path] if path.stat().st_mtime < old else []
        return found

    def unlisted(self, graphs: Iterable[str | None]) -> list[Path]:
        """Files named like cohgraph's that are neither in the manifest nor among the `graphs`."""
        listed = {*self.manifest().by_folder, *graphs}
        ours = re.compile(rf"(draft-)?{disk.TOKEN}|graph-{disk.TOKEN}\.lbug.*")
        paths = (*self._batches.glob("*"), *self.path.glob("*-*"))
        return [path for path in paths if path.name not in listed and ours.fullmatch(path.name)]

    def is_sound(self, entry: Entry) -> bool:
        paths = {name: self._batches / entry.folder / f"{name}.parquet" for name in entry.checksums}
        return all(
            path.is_file() and disk.checksum(path) == entry.checksums[name]
            for name, path in paths.items()
        )

    def _from_files(self, entries: Sequence[Entry], name: str, columns: list[str]) -> pa.Table:
        """With each row's folder."""
        parts = [self._as_written(entry, name, columns) for entry in entries]
        owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts] or 0)
        folders = pa.array([entry.folder for entry in entries], TEXT).take(owners)
        return _conformed(parts, name, columns).append_column(digests.FOLDER, folders)

    def _as_written(self, entry: Entry, name: str, columns: list[str]) -> pa.Table:
        if entry.is_format_1 and name in DERIVED:
            held = [key for key in SOURCES if key in entry.checksums]
            sources = {key: self._file(entry, key).read() for key in held}
            return derived_tables(sources).get(name, TABLES[name].empty_table()).select(columns)
        return self._file(entry, name).read(columns, use_threads=name == "COHERENT")

    def _file(self, entry: Entry, name: str) -> pq.ParquetFile:
        path = self._batches / entry.folder / f"{name}.parquet"
        with suppress(FileNotFoundError):
            if zlib.crc32(data := path.read_bytes()) == entry.checksums[name]:
                return pq.ParquetFile(pa.BufferReader(data), pre_buffer=False)
        raise StoreError(
            f'{path}, part of the {entry.info.kind} "{entry.info.name}", is missing or '
            "damaged. Restore it from a backup, or run `cohgraph check --repair`."
        )

    def _parse(self, text: str) -> Manifest:
        document = json.loads(text)
        require_known_format(str(self.path), document["format_version"])
        entries = []
        for b in document["batches"]:
            release = b.get("release", FIRST_RELEASE)
            info = BatchInfo(b["id"], b["fingerprint"], b["depends"], release)
            entry = Entry(info, b["folder"], b["checksums"])
            if not _TOKEN.fullmatch(entry.folder) or not entry.checksums.keys() <= TABLES.keys():
                raise ValueError(entry)
            entries.append(entry)
        return Manifest(tuple(entries), document["graph"] and document["graph"]["file"])
