"""A pipeline's folder holds each recording at several stages. The last one counts."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from pathlib import Path

import mne

from cohgraph.words.lists import counted, listing
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources import bids, toolboxes
from cohgraph_ingest.sources.contents import unpacked_name

# The words that pipelines name their stages by, from the first to the last.
_STAGES = (
    "raw|orig(inal)?|eeg|import(ed)?",
    "t?sss|maxwell",
    r"filt(er(ed)?)?|[hlb]pf?|(high|low|band)pass|notch|zapline|cleanline|(re|down)sampl(ed?|ing)"
    "|ds",
    "reref(erenced)?|regress|prep",
    "epo(ch(s|ed)?)?|segment(s|ed)|icafit",
    "(w|post)?ica|ssp|asr",
    "pruned|interp(olated)?",
    "(pre)?proc(essed)?|autoreject",
    "clean(ed)?",
)
_OF_ARTIFACTS = ("eog", "ecg", "icafit")  # epochs that a pipeline makes only for its ICA


def last_stages(
    sources: Sequence[Source], in_folders: Collection[Source], *, continuous: bool
) -> tuple[list[Source], list[str]]:
    """Only files that were found `in_folders` can be passed over, and a line says which.

    Epochs do not count if `continuous` data are needed.
    """
    recordings: dict[Hashable, dict[Source, Path]] = defaultdict(dict)
    for source in sources:
        if source in in_folders and source.path:
            recordings[_whole(source, source.path)][source] = source.path
    earlier: list[Source] = []
    for own in recordings.values():
        ranks = [
            (one, _rank(file, continuous=continuous), _parts(file)) for one, file in own.items()
        ]
        earlier += (
            one
            for one, rank, parts in ranks
            if any(rank < later and _overlap(parts, others) for _, later, others in ranks)
        )
    if not earlier:
        return list(sources), []
    passed = set(earlier)
    taken = (
        x.name for own in recordings.values() if passed & {*own} for x in own if x not in passed
    )
    return [source for source in sources if source not in passed], [
        f"Took the last stage of each recording ({listing(taken, 2)}), and passed over "
        f"{counted(len(earlier), 'earlier file')} ({listing((x.name for x in earlier), 2)}). "
        "For another stage, name its files."
    ]


def _whole(source: Source, file: Path) -> Hashable:
    """The same for all stages of a recording, and in BIDS for all of a session's recordings."""
    others = tuple(x for x in _words(file) if _stage(x) is None and x not in _OF_ARTIFACTS)
    if bids.dataset_root(file):
        return file.parent, source.subject, others
    folder = file.parent.parent if _words_of_folder(file) else file.parent
    return folder, others, source.subject, source.condition


def _parts(file: Path) -> list[str | None]:
    named = bids.entities(file) if bids.dataset_root(file) else {}
    return [named.get(name) for name in ("task", "acq", "run")]


def _overlap(parts: list[str | None], others: list[str | None]) -> bool:
    """A file that names no run holds them all, as a pipeline's epochs do."""
    return all(a == b or None in (a, b) for a, b in zip(parts, others, strict=True))


def _rank(file: Path, *, continuous: bool) -> tuple[bool, int, int]:
    words = [*_words_of_folder(file), *_words(file)]
    stages = [stage for stage in map(_stage, words) if stage is not None]
    is_usable = (
        not (continuous and _stage("epo") in stages)
        and set(words).isdisjoint(_OF_ARTIFACTS)
        and not (file.name.endswith("ica.fif") and mne.what(file) == "ica")  # only its weights
    )
    return is_usable, max(stages, default=0), sum(map(bool, stages))


def _words(file: Path) -> list[str]:
    """Of a name in BIDS, only those that say what was done."""
    if toolboxes.is_of_brainstorm(file.parent):
        label, processes = toolboxes.brainstorm_name(file)
        return [f"data_{label}", *["processed"] * len(processes)]
    stem = Path(unpacked_name(file.name)).stem
    if stem.startswith("sub-") and re.search("_(eeg|raw|epo)$", stem):
        stem = f"{bids.variant(file)}_{stem.rpartition('_')[2]}"
    return re.findall(r"[^\W_]+", stem.casefold())


def _words_of_folder(file: Path) -> list[str]:
    """None, unless its folder is named for a stage alone, as 02_filtered is."""
    words = re.findall(r"[^\W\d_]+", file.parent.name.casefold())
    return words if None not in map(_stage, words) else []


def _stage(word: str) -> int | None:
    return next((i for i, stage in enumerate(_STAGES) if re.fullmatch(stage, word)), None)
