"""A pipeline's folder holds each recording at several stages. The last one counts."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from pathlib import Path

from cohgraph.words.lists import counted, listing
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources import bids
from cohgraph_ingest.sources.contents import unpacked_name

# The words that pipelines name their stages by, from the first to the last.
_STAGES = (
    "raw|orig(inal)?|eeg|import(ed)?",
    "t?sss|maxwell",
    r"filt(er(ed)?)?|[hlb]pf?|(high|low|band)pass|notch|zapline|cleanline|(re|down)sampl(ed?|ing)",
    "reref(erenced)?|regress|prep",
    "epo(ch(s|ed)?)?|segment(s|ed)|icafit",
    "(w|post)?ica|ssp|asr|pruned|interp(olated)?",
    "(pre)?proc(essed)?|autoreject",
    "clean(ed)?",
)
_OF_ARTIFACTS = ("eog", "ecg")  # epochs around blinks or beats, which a pipeline fits its ICA to


def last_stages(
    sources: Sequence[Source], in_folders: Collection[Source], *, continuous: bool
) -> tuple[list[Source], list[str]]:
    """Only files that were found `in_folders` can be passed over, and a line says which.

    Epochs do not count if `continuous` data are needed.
    """
    recordings: dict[Hashable, list[Source]] = defaultdict(list)
    for source in sources:
        if source in in_folders and source.path:
            recordings[_whole(source, source.path)].append(source)
    earlier: list[Source] = []
    for own in recordings.values():
        ranks = [_rank(Path(one.name), continuous=continuous) for one in own]
        earlier += (one for one, rank in zip(own, ranks, strict=True) if rank < max(ranks))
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
    """The same for all stages of a recording. Its epochs may join its runs."""
    others = tuple(word for word in _words(file) if _stage(word) is None)
    if not bids.dataset_root(file):
        return file.parent, others, source.subject, source.condition
    named = bids.entities(file)
    run = None if any(file.parent.glob("*_epo.fif")) else named.get("run")
    ways = tuple(word for word in others if word not in _OF_ARTIFACTS)
    return file.parent, source.subject, named.get("task"), named.get("acq"), run, ways


def _rank(file: Path, *, continuous: bool) -> tuple[bool, int, int]:
    words = _words(file)
    stages = [stage for stage in map(_stage, words) if stage is not None]
    are_epochs = _stage("epo") in stages
    is_usable = not (continuous and are_epochs) and set(words).isdisjoint(_OF_ARTIFACTS)
    return is_usable, max(stages, default=0), sum(map(bool, stages))


def _words(file: Path) -> list[str]:
    """Of a name in BIDS, only those that say what was done."""
    stem = Path(unpacked_name(file.name)).stem
    if stem.startswith("sub-") and re.search("_(eeg|raw|epo)$", stem):
        stem = f"{bids.variant(file)}_{stem.rpartition('_')[2]}"
    return re.findall(r"[^\W_]+", stem.casefold())


def _stage(word: str) -> int | None:
    return next((i for i, stage in enumerate(_STAGES) if re.fullmatch(stage, word)), None)
