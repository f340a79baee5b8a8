"""Refuse a test whose sides differ in something that would make a difference by itself."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, as_error
from cohgraph.selection.cells import NO_LEVEL
from cohgraph.selection.conditions import CELL, OF_RECORDING
from cohgraph.selection.matched import Cohort
from cohgraph.settings.bands import Band
from cohgraph.spectra.options import FROM_SPECTRA, Role, having, recorded_options
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, Step, run, use

# Two windows of the same trials may be compared, and restoring a reference makes caps alike.
_FREE = ("tmin", "tmax", "segment", "recorded_against")
_OF_MATRICES = ("p", "threshold", "max_coherence")
_MOST_BIAS = 0.005  # between two cells' means of 1/L, by which coherence is too high
# The share of a level's recordings that may be of other conditions, and so on, than the others'.
_MOST_UNLIKE = {"condition": 0.25, "task": 0.25, "session": 0.75}
_SAME_LENGTH = 2  # digits of a second


def require_fair(cohort: Cohort, bands: Collection[str], notices: Sequence[Notice]) -> None:
    """`notices` are what is still unlike after matching. As stored, nothing is refused."""
    if cohort.as_stored:
        return
    for name, values, step in _settings(cohort, bands):
        if len(set(values.values())) > 1 and not _is_balanced(cohort, values):
            holders = defaultdict(list)
            for recording, value in values.items():
                holders["not set" if value is None else value].append(recording)
            each = "; ".join(f"{value} in {listing(own, 2)}" for value, own in holders.items())
            files = " with their files" * (step.command == "ingest")
            raise InputError(
                f"the recordings differ in {name} ({each}), which alone can give a difference.",
                Remedy(f"To make them alike, run {{}}{files}.", step),
            )
    for one in notices:
        if one.kind == "copies":
            _refuse_copies(cohort, one.recordings)
        if one.kind in ("missing code", "spellings"):
            raise as_error(one)
    kinds = {one.kind for one in notices}
    if "segment counts" in kinds:
        _require_like_lengths(cohort)
    if cohort.shelf.parcels and "caps" in kinds:
        _refuse_caps(cohort)


def require_unconfounded(
    table: pd.DataFrame, factors: Sequence[str], tested: Collection[str]
) -> None:
    """The levels of each factor between subjects must have like conditions, sessions and tasks."""
    for factor in (name for name in factors if name not in OF_RECORDING):
        for kind in (name for name in OF_RECORDING if name not in tested):
            own = table[kind].fillna(NO_LEVEL)
            if own.nunique() > table["subject"].nunique() / 2 and kind == "session":
                continue  # such as each visit's date
            counts = pd.crosstab(table[factor], own)
            for level, row in counts.iterrows():
                others = counts.drop(level).sum()
                if others.any():
                    _require_like_shares(
                        factor, kind, level, row / row.sum(), others / others.sum()
                    )


def _require_like_shares(
    factor: str, kind: str, level: Hashable, own: pd.Series, others: pd.Series
) -> None:
    excess = (own - others).clip(lower=0)
    if excess.sum() > _MOST_UNLIKE[kind]:
        which = excess.index[excess > 0]
        raise InputError(
            f"{factor} is confounded with {kind}: {own[which].sum():.0%} of the recordings in "
            f"{level} are of {listing(which, 3)}, and {others[which].sum():.0%} of the others. A "
            f"difference could come from either. If the {kind}s are really the same, ingest them "
            f"with one --{kind}.",
            Remedy("Else choose one that all have, with {}.", use(where=f"{kind}=NAME")),
        )


def _refuse_copies(cohort: Cohort, recordings: Sequence[str]) -> None:
    subjects = sorted({cohort.shelf.facts[name]["subject"] for name in recordings})
    if subjects[1:]:
        raise InputError(
            f"{listing(recordings, 3)} hold the very same data, so one person would count as "
            f"{len(subjects)}. Check their files.",
            Remedy("Leave the copies out with {}.", use(exclude=",".join(subjects[1:]))),
        )


def _settings(
    cohort: Cohort, bands: Collection[str]
) -> Iterator[tuple[str, dict[str, Hashable], Step]]:
    """Each that can bias: its value by recording, and the command that gives all the usual one.

    How a ready-made matrix was computed is unknown.
    """
    facts = {name: cohort.shelf.facts[name] for name in cohort.recordings["recording"]}
    every = {name: row["settings"] for name, row in facts.items()}
    signals = {name: own for name, own in every.items() if facts[name]["kind"] != "matrix"}
    has_spectra = all(map(cohort.shelf.has_spectra, every))

    def step(setting: str, value: Any) -> Step:
        if has_spectra and setting in FROM_SPECTRA:
            return run("recompute", **({"reset": setting} if value is None else {setting: value}))
        return run("ingest", **{setting: value}, replace=True)

    for setting in (name for name in having(Role.BIASES) if name not in _FREE):
        among = every if setting in _OF_MATRICES else signals
        values = {name: (own | recorded_options(own)).get(setting) for name, own in among.items()}
        is_cleaning = setting in ("clean", "correct")
        yield (
            setting,
            values,
            step(*(("clean", True) if is_cleaning else (setting, _usual(values)))),
        )
    lengths = _each(signals, _seconds)
    yield "the length of a segment", lengths, step("segment", _usual(lengths))
    usual_bands = _usual(_each(signals, lambda own: tuple(own["bands"])))
    for band in bands:
        ranges = _each(signals, lambda own, band=band: _named(own["bands"], band))  # type: ignore[misc]
        yield f"the band {band}", ranges, step("bands", usual_bands)


def _each(
    settings: Mapping[str, Mapping[str, Any]], value: Callable[[Mapping[str, Any]], Hashable]
) -> dict[str, Hashable]:
    return {name: value(own) for name, own in settings.items()}


def _seconds(settings: Mapping[str, Any]) -> float:
    return float(
        round(settings.get("segment") or settings["tmax"] - settings["tmin"], _SAME_LENGTH)
    )


def _named(bands: Sequence[str], name: str) -> str | None:
    return next((text for text in bands if Band.parse(text).name == name), None)


def _usual(values: Mapping[str, Hashable]) -> Any:
    return next((value for value, _ in Counter(values.values()).most_common(1)), None)


def _is_balanced(cohort: Cohort, values: Mapping[str, Hashable]) -> bool:
    """Whether there are several cells, and each has every value in the same share."""
    table = cohort.recordings[cohort.recordings["recording"].isin(list(values))]
    shares = pd.crosstab(table[CELL], table["recording"].map(values).map(str), normalize="index")
    return len(shares) > 1 and bool(np.allclose(shares, shares.iloc[0]))


def _require_like_lengths(cohort: Cohort) -> None:
    networks, biases = cohort.shelf.networks(), defaultdict(list)
    for case in cohort.cases:
        stored = max(row["segments"] or 0 for row in networks[case.name])
        if count := case.pool.segments if case.pool else stored:
            biases[case.cell].append(1 / count)
    means = {cell: float(np.mean(own)) for cell, own in biases.items()}
    if np.ptp(list(means.values())) > _MOST_BIAS:
        each = "; ".join(f"about {1 / bias:.0f} in {cell}" for cell, bias in means.items())
        raise InputError(
            f"the recordings have unlike numbers of segments ({each}), and lack the spectra to "
            "match them. That alone can give a difference.",
            Remedy(
                "Ingest their signals again, which adds the spectra; or test with {}.",
                use(as_stored=True),
            ),
        )


def _refuse_caps(cohort: Cohort) -> None:
    caps = [frozenset(cap.labels) for cap in cohort.caps]
    usual = Counter(caps).most_common(1)[0][0]
    odd = {case.subject: None for case, cap in zip(cohort.cases, caps, strict=True) if cap != usual}
    if odd:
        raise InputError(
            f"the caps of {listing(odd)} cannot be matched to the others'. On the cortex, other "
            "electrodes alone give a difference in every measure.",
            Remedy("Leave those out with {}.", use(exclude=",".join(odd))),
        )
