"""From what the user named (files, folders, BIDS datasets) to one source per recording file."""

import dataclasses
import glob
import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from cohgraph.errors import listing
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources import bids
from cohgraph_ingest.sources.files import as_on_disk, part_before
from cohgraph_ingest.sources.participants import read_participants
from cohgraph_ingest.sources.tables import stated_rate

log = logging.getLogger(__name__)

_RECORDINGS = (
    *(".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".fif", ".fif.gz", ".cnt", ".raw"),
    *(".mff", ".mefd", ".mat", ".cdt", ".nedf", ".lay", ".nxe", ".data", ".xdf", ".xdfz"),
)
_COMPANIONS = (
    *(".eeg", ".dat", ".vmrk", ".amrk", ".fdt", ".json", ".head", ".evt", ".seg", ".trg"),
    *(".dap", ".rs3", ".cef", ".ceo", ".dpa", ".dpo"),
)
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli")


def discover(sources: Iterable[Source], *, tables: bool) -> tuple[list[Source], list[str]]:
    """Replace each folder by the recordings in it, and fill in what BIDS says of each file.

    CSV files in a folder count if they state their rate, or if `tables`. A folder without
    recordings stays as it is. The warnings name the subjects that a dataset's table lacks.
    """
    participants = cache(lambda table: read_participants(table) if table else {})
    found, unlisted = [], defaultdict(set)
    for source in sources:
        if not source.path:
            found.append(source)
            continue
        for file in _files(as_on_disk(source.path), tables):
            of_file = dataclasses.replace(source, data=file.absolute())
            if root := bids.dataset_root(file):
                table = bids.participants_table(root)
                of_file = bids.described(of_file, participants(table))
                if table and (name := bids.entities(file)["sub"]) not in participants(table):
                    unlisted[root.name].add(name)
            found.append(of_file)
    paths = {source.path for source in found}
    whole = [s for s in found if not (s.path and (first := _before(s.path)) and first in paths)]
    return _variants_apart(whole), [
        f"The participants.tsv of {dataset} lacks {listing(sorted(names))}, so it gives them no "
        "group or attributes."
        for dataset, names in unlisted.items()
    ]


def _files(named: Path, tables: bool) -> Iterator[Path]:
    """Windows hands a pattern such as *.edf to the program, where other shells expand it."""
    matches = []
    if re.search(r"[*?]", str(named)) and not named.exists():
        matches = sorted(map(Path, glob.glob(str(named).replace("[", "[[]"))))  # noqa: PTH207
    for path in matches or [named]:
        is_folder = path.is_dir() and not path.name.lower().endswith(_RECORDINGS)
        yield from (is_folder and list(_walk(path, tables))) or [path]


def _before(path: Path) -> Path | None:
    return part_before(path) if path.is_file() else None


def _variants_apart(sources: list[Source]) -> list[Source]:
    """Derivatives that processed one recording in several ways have a condition for each way."""
    variants = {
        source: bids.variant(source.path)
        for source in sources
        if source.path and bids.dataset_root(source.path)
    }
    ways = {(source.key(None), way) for source, way in variants.items()}
    if len(ways) == len({key for key, _ in ways}):
        return sources
    return [
        dataclasses.replace(source, condition=f"{source.key(None).condition}/{way}")
        if (way := variants.get(source))
        else source
        for source in sources
    ]


def _walk(top: Path, tables: bool) -> Iterator[Path]:
    """A folder that cannot be entered is yielded too, so that it fails by its name."""
    passed_over: list[str] = []
    closed: list[OSError] = []
    for folder, subfolders, files in os.walk(top, onerror=closed.append, followlinks=True):
        here = Path(folder)
        in_bids = bids.root_of(here) is not None
        names = sorted(n for n in [*files, *subfolders] if not n.startswith((".", "~$")))
        stems = {Path(n).stem for n in names if n.lower().endswith(_RECORDINGS)}
        subfolders.clear()
        for path in map(here.joinpath, names):
            if _is_recording(path, stems, tables and not in_bids):
                if not in_bids or bids.dataset_root(path):
                    yield path
                else:
                    passed_over.append(path.name)
            elif path.is_dir():
                is_loop = path.resolve() in (
                    (top / up).resolve() for up in path.relative_to(top).parents
                )
                if not (is_loop or (in_bids and path.name in _NOT_RAW_DATA)):
                    subfolders.append(path.name)
            elif path.is_symlink() and not path.exists() and not path.suffix:
                yield path
            elif (not in_bids or _names_signal(path)) and not _is_companion(path, stems):
                passed_over.append(path.name)
    yield from (Path(error.filename) for error in closed)
    if passed_over:
        log.warning(
            "These files in %s are not recordings, and were skipped: %s.",
            top,
            listing(passed_over, 5),
        )


def _is_recording(path: Path, stems: set[str], tables: bool) -> bool:
    ending = path.suffix.lower()
    if ending == ".eeg":  # Nihon Kohden's stands alone; BrainVision's has a header
        return path.stem not in stems
    if ending == ".dat":
        return _is_curry(path)
    is_table = (tables and ending == ".csv") or stated_rate(path) is not None
    return is_table or path.name.lower().endswith(_RECORDINGS)


def _is_companion(path: Path, stems: set[str]) -> bool:
    has_owner = path.stem in stems or Path(path.stem).stem in stems or _is_curry(path)
    return has_owner and path.name.lower().endswith(_COMPANIONS)


def _names_signal(path: Path) -> bool:
    return path.name.startswith("sub-") and "_eeg." in path.name and path.suffix != ".json"


def _is_curry(path: Path) -> bool:
    """Curry 7 keeps its samples in a .dat, as other formats do, beside its .dap."""
    return path.with_suffix(".dap").exists()
