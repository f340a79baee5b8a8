"""What is unequal in a cohort, or pooled."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from cohgraph.comparability import comparability_doubts
from cohgraph.doubts import Doubt
from cohgraph.science.arrays import Floats, pair_values
from cohgraph.science.measures import MEASURES
from cohgraph.science.statistics.group_tests import UNEQUAL, smaller_varies_more
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph_queries.cohorts.cohort import Cohort, Side, rows_of
from cohgraph_queries.cohorts.common_layout import COVERAGE


def unlike_recordings(
    study: Study,
    cohort: Cohort,
    bands: Collection[str],
    timesteps: Sequence[int],
    *,
    over_time: bool = False,
) -> Iterator[Doubt]:
    recordings = {one.recording for one in cohort.observations}
    doubts = comparability_doubts(
        study, recordings, bands, timesteps, over_time=over_time, on_caps=_on_caps(cohort)
    )
    settled = set(_settled(cohort))
    yield from _leakage(cohort)
    yield from (doubt for doubt in doubts if doubt.kind not in settled)
    if cohort.matching and (names := cohort.matching.unmatched):
        problem = "Some recordings have no spectra, so they were compared as stored"
        yield Doubt(
            "no spectra", problem, names, "For a file of signals, ingesting it again adds them."
        )


def _leakage(cohort: Cohort) -> Iterator[Doubt]:
    if cohort.layout.space == "cortex":
        measure = MEASURES[cohort.measure]
        what = f"FUs and {measure.label}" if measure.includes_zero_lag else "FUs"
        yield Doubt(
            "leakage",
            f"On the cortex, {what} mostly show how parcels leak into each other",
            remedy="Rest the finding on wPLI, which ignores zero lag.",
            bears_on="all" if measure.includes_zero_lag else "fus",
        )


def _settled(cohort: Cohort) -> Iterator[str]:
    """The kinds of doubt about the stored networks that matching has removed."""
    if not (matching := cohort.matching):
        return
    counts = {(one.network.timestep, one.network.segments) for one in cohort.observations}
    if matching.recomputed and len(counts) == len(dict(counts)):
        yield "segment counts"
    is_mostly_there = matching.most_interpolated <= (1 - COVERAGE) * (matching.electrodes or 0)
    if matching.electrodes and is_mostly_there and not matching.unmatched:
        yield "caps"


def missing_values(cohort: Cohort) -> Iterator[Doubt]:
    if cohort.shared:  # where the caps differ, that doubt comes first and stands for this one
        yield Doubt("caps", "Some electrodes have no values", remedy=_on_caps(cohort))
    shares = {
        side.name: np.mean(
            [np.isnan(pair_values(one.network.matrix)).mean() for one in side.observations]
        )
        for side in cohort.sides
    }
    if np.ptp(list(shares.values())) > 0.001:
        parts = " and ".join(f'{share:.1%} in "{name}"' for name, share in shares.items())
        yield Doubt(
            "missing pairs",
            f"The share of pairs without a value differs: {parts}",
            remedy="No FU holds such a pair, so the side with more has smaller FUs for that "
            "reason alone.",
        )


def unequal_spread(sets: Mapping[str, Floats], what: str = "the pairs") -> Iterator[Doubt]:
    """Whether the smallest of some sets, as (subjects, measures), varies more than the largest."""
    small, *_, large = sorted(sets, key=lambda name: len(sets[name]))
    if smaller_varies_more(sets[small], sets[large]):
        yield Doubt(
            f"unequal spread of {small} and {large}",
            f'The groups are unequal ("{small}" has {len(sets[small])} subjects and "{large}" '
            f"{len(sets[large])}), and the smaller one varies more, by over {UNEQUAL:g} times",
            (what,),
            "No test is exact then, and p can be too small.",
            bears_on="claims",
        )


def pooled(sides: Sequence[Side]) -> Iterator[Doubt]:
    yield from _pooled_conditions(sides)
    yield from _pooled(sides, "session")
    yield from _pooled(sides, "task")


def _on_caps(cohort: Cohort) -> str:
    whose = "each side" if cohort.sides[1:] else "the subjects"
    text = f"The {len(cohort.layout)} that {COVERAGE:.0%} of {whose} have are used."
    if cohort.shared:
        text += f" The FUs were detected again {cohort.redetection}."
    elif any((rows_of(cohort.layout, one.layout) < 0).any() for one in cohort.observations):
        text += " A recording that lacks some of them is measured without those."
    return text


def _pooled_conditions(sides: Sequence[Side]) -> Iterator[Doubt]:
    mixes = {
        tuple(sorted(one.condition for one in own))
        for side in sides
        for own in side.subjects.values()
    }
    conditions = sorted({condition for mix in mixes for condition in mix})
    by_condition = all({o.condition for o in side.observations} == {side.name} for side in sides)
    if not by_condition and len(conditions) > 1:
        uneven = ", and not all have the same ones" if len(mixes) > 1 else ""
        problem = f"Each subject is averaged over its conditions ({listing(conditions)}){uneven}"
        yield Doubt("pooled conditions", problem, remedy="Choose one with --condition.")


def _pooled(sides: Sequence[Side], kind: str) -> Iterator[Doubt]:
    """Sessions or tasks within one condition, which no choice of sides keeps apart."""
    within, by_condition = defaultdict(set), defaultdict(set)
    for side in sides:
        for subject, own in side.subjects.items():
            for one in own:
                within[subject, one.condition].add(getattr(one, kind) or "none")
                by_condition[one.condition].add(getattr(one, kind) or "none")
    if any(len(names) > 1 for names in within.values()):
        mixes = {" + ".join(sorted(names)) for names in within.values()}
        yield Doubt(
            f"pooled {kind}s",
            f"Subjects are averaged over their {kind}s ({listing(sorted(mixes), 4)})",
            remedy=f"Choose one with --where {kind}=NAME, or test them with cohgraph model.",
        )
    elif mixed := {name for names in by_condition.values() if len(names) > 1 for name in names}:
        yield taken_together(kind, sorted(mixed))


def taken_together(kind: str, levels: Sequence[str]) -> Doubt:
    problem = f"Subjects from different {kind}s are taken together ({listing(levels, 6)})"
    return Doubt(f"pooled {kind}s", problem, remedy=f"Choose one with --where {kind}={levels[0]}.")
