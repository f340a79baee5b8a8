"""From what the user named (files, folders, BIDS datasets) to one source per recording file."""

import dataclasses
import glob
import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import compress
from pathlib import Path

from cohgraph.graph.subjects import Subject
from cohgraph.words.lists import listing
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources import bids, toolboxes
from cohgraph_ingest.sources.contents import SIGNALS, ending_of, holds_numbers, unpacked_name
from cohgraph_ingest.sources.files import as_on_disk, part_before
from cohgraph_ingest.sources.participants import dataset_people, with_sessions
from cohgraph_ingest.sources.stages import last_stages
from cohgraph_ingest.sources.tables import stated_rate

log = logging.getLogger(__name__)

_RECORDINGS = (
    *(".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".fif", ".cnt", ".raw"),
    *(".mff", ".mefd", ".mat", ".cdt", ".nedf", ".lay", ".nxe", ".data", ".xdf", ".xdfz"),
)
COMPANIONS = (
    *(".eeg", ".dat", ".vmrk", ".amrk", ".fdt", ".json", ".head", ".evt", ".seg", ".trg"),
    *(".dap", ".rs3", ".cef", ".ceo", ".dpa", ".dpo"),
)
_ARRAYS = (".npy", ".txt", ".tsv")
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli")


def discover(
    sources: Iterable[Source], *, tables: bool, arrays: bool = False, continuous: bool = False
) -> tuple[list[Source], list[str]]:
    """Replace each folder by the recordings in it, and fill in what BIDS says of each file.

    CSV files in a folder count if they state their rate, or if `tables`; any file of numbers does
    if `arrays`. A folder without recordings stays as it is. Of a recording's stages in a folder,
    the last counts; or the last that is `continuous`. The warnings say so, and name the subjects
    that a dataset's table lacks.
    """
    found, rows = [], cache(dataset_people)
    walk = partial(_walk, tables=tables, arrays=arrays)
    is_in_folder: list[bool] = []
    for source in sources:
        if source.path:
            files = list(_files(as_on_disk(source.path), walk))
            found += [dataclasses.replace(source, data=file.absolute()) for file in files]
            is_in_folder += [source.path.is_dir()] * len(files)
        else:
            found.append(source)
            is_in_folder.append(False)
    unlisted = defaultdict(set)
    for i, source in enumerate(found):
        if source.path and (root := bids.dataset_root(source.path)):
            name = bids.entities(source.path)["sub"]
            listed = rows(root)
            found[i] = bids.described(source, with_sessions(listed.get(name, Subject(name)), root))
            if bids.participants_table(root) and name not in listed:
                unlisted[root.name].add(name)
        elif source.path:
            found[i] = toolboxes.described(source, source.path)
    paths = {source.path for source in found if source.path}
    whole = [s for s in found if not (s.path and part_before(s.path) in paths)]
    last, passed = last_stages(whole, set(compress(found, is_in_folder)), continuous=continuous)
    return _variants_apart(last), passed + [
        f"The participants.tsv of {dataset} lacks {listing(sorted(names))}, so it gives them no "
        "group or attributes."
        for dataset, names in unlisted.items()
    ]


def every_file(named: Path) -> Iterator[Path]:
    """In and under a folder, but for hidden files and those that belong to a header."""
    return _files(as_on_disk(named), partial(_walk, tables=True, arrays=True, everything=True))


def _files(named: Path, walk: Callable[[Path], Iterator[Path]]) -> Iterator[Path]:
    """Windows hands a pattern such as *.edf to the program, where other shells expand it."""
    matches = []
    if re.search(r"[*?]", str(named)) and not named.exists():
        matches = sorted(map(Path, glob.glob(str(named).replace("[", "[[]"))))  # noqa: PTH207
    for path in matches or [named]:
        is_folder = path.is_dir() and not path.name.lower().endswith(_RECORDINGS)
        yield from (is_folder and list(walk(path))) or [path]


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


def _walk(top: Path, *, tables: bool, arrays: bool, everything: bool = False) -> Iterator[Path]:
    """A folder that cannot be entered is yielded too, so that it fails by its name."""
    passed_over: list[str] = []
    closed: list[OSError] = []
    for folder, subfolders, files in os.walk(top, onerror=closed.append, followlinks=True):
        here = Path(folder)
        if toolboxes.is_of_brainstorm(here):
            yield from toolboxes.brainstorm_recordings(here)
            files.clear()
        elif (
            toolboxes.is_of_brainstorm(here / "@default_study") or "brainstormsubject.mat" in files
        ):
            files.clear()  # a protocol's own
        in_bids = bids.root_of(here) is not None
        names = sorted(n for n in [*files, *subfolders] if not n.startswith((".", "~$")))
        stems = {Path(n).stem for n in map(unpacked_name, names) if n.lower().endswith(_RECORDINGS)}
        subfolders.clear()
        for path in map(here.joinpath, names):
            if everything and path.is_file():
                yield from [] if _is_companion(path, stems) else [path]
            elif _is_recording(path, stems, tables and not in_bids, arrays and not in_bids):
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


def _is_recording(path: Path, stems: set[str], tables: bool, arrays: bool) -> bool:
    inner = Path(unpacked_name(path.name))
    ending = inner.suffix.lower()
    if inner.name != path.name:  # beside its unpacked self, it is only a copy
        is_wanted = (
            ending in _RECORDINGS or (tables and ending == ".csv") or (arrays and ending in _ARRAYS)
        )
        return is_wanted and not path.with_name(inner.name).exists()
    if path.is_file() and ending not in (*_RECORDINGS, *COMPANIONS, ".csv"):
        is_array = arrays and (ending in (".npy", ".npz") or holds_numbers(path))
        if is_array or (ending_of(path) in SIGNALS and Path(path.stem).stem not in stems):
            return True
    if ending == ".eeg":  # Nihon Kohden's stands alone; BrainVision's has a header
        return path.stem not in stems
    if ending == ".dat":
        return _is_curry(path) or (arrays and path.stem not in stems and holds_numbers(path))
    is_table = (tables and ending == ".csv") or stated_rate(path) is not None
    return is_table or path.name.lower().endswith(_RECORDINGS)


def _is_companion(packed: Path, stems: set[str]) -> bool:
    path = packed.with_name(unpacked_name(packed.name))
    has_owner = path.stem in stems or Path(path.stem).stem in stems or _is_curry(path)
    return has_owner and path.name.lower().endswith(COMPANIONS)


def _names_signal(path: Path) -> bool:
    return path.name.startswith("sub-") and "_eeg." in path.name and path.suffix != ".json"


def _is_curry(path: Path) -> bool:
    """Curry 7 keeps its samples in a .dat, as other formats do, beside its .dap."""
    return path.with_suffix(".dap").exists()
