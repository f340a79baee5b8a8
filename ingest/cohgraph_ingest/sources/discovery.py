"""From what the user named (files, folders, BIDS datasets) to one source per recording file."""

import dataclasses
import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

from cohgraph.errors import listing
from cohgraph.graph.subjects import Subject
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources import bids
from cohgraph_ingest.sources.participants import read_participants

log = logging.getLogger(__name__)

_RECORDINGS = (
    *(".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".fif", ".fif.gz", ".cnt", ".raw"),
    *(".mff", ".mefd", ".mat", ".cdt", ".nedf", ".lay", ".nxe", ".data"),
)
_COMPANIONS = (".eeg", ".dat", ".vmrk", ".amrk", ".fdt", ".json")
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli")


def discover(sources: Iterable[Source], *, tables: bool) -> list[Source]:
    """Replace each folder by the recordings in it, and fill in what BIDS says of each file.

    CSV files in a folder count only if `tables`. A folder without recordings stays as it is.
    """
    participants = cache(_participants)
    found = []
    for source in sources:
        path = source.path
        if not path:
            found.append(source)
            continue
        is_folder = path.is_dir() and not path.name.lower().endswith(_RECORDINGS)
        for file in (is_folder and list(_walk(path, tables))) or [path]:
            of_file = dataclasses.replace(source, data=file.absolute())
            root = bids.dataset_root(file)
            found.append(bids.described(of_file, participants(root)) if root else of_file)
    return found


def _participants(root: Path) -> Mapping[str, Subject]:
    table = root / "participants.tsv"
    return read_participants(table) if table.is_file() else {}


def _walk(top: Path, tables: bool) -> Iterator[Path]:
    endings = (*_RECORDINGS, ".csv") if tables else _RECORDINGS
    passed_over = []
    for folder, subfolders, files in os.walk(top):
        here = Path(folder)
        in_bids = bids.root_of(here) is not None
        names = sorted(n for n in [*files, *subfolders] if not n.startswith((".", "~$")))
        stems = {Path(n).stem for n in names if n.lower().endswith(_RECORDINGS)}
        subfolders.clear()
        for name in names:
            path = here / name
            # Nihon Kohden's .eeg stands alone, beside its .21e; BrainVision's has a .vhdr.
            alone = path.suffix.lower() == ".eeg" and path.stem not in stems
            if name.lower().endswith(endings) or alone:
                if not in_bids or bids.dataset_root(path):
                    yield path
            elif path.is_dir():
                if not (in_bids and name in _NOT_RAW_DATA):
                    subfolders.append(name)
            elif not in_bids and not (path.stem in stems and name.lower().endswith(_COMPANIONS)):
                passed_over.append(name)
    if passed_over:
        log.warning("Passed over in %s, as no recordings: %s.", top, listing(passed_over, 5))
