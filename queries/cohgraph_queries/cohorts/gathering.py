"""Gather a cohort from a study: who is in it, who is left out, and what is unequal."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from cohgraph import reading
from cohgraph.comparability import comparability_warnings
from cohgraph.errors import InputError, counted, listing
from cohgraph.science.arrays import pair_values
from cohgraph.study import Study
from cohgraph_queries.cohorts.cohort import Cohort, LeftOut, Observation, Side, rows_of
from cohgraph_queries.cohorts.common_layout import COVERAGE, common_layout
from cohgraph_queries.cohorts.observing import Observer
from cohgraph_queries.cohorts.selection import select
from cohgraph_queries.cohorts.shared_cap import on_shared_cap
from cohgraph_queries.recordings import analysis_settings, find_recordings
from cohgraph_queries.settings import Sides


def gather(
    study: Study,
    sides: Sides,
    band: str,
    timestep: int = 0,
    *,
    analysis: str | None = None,
    measure: str = "coherence",
    fewest: int = 1,
    over_time: bool = False,
) -> Cohort:
    """Read the sides' networks. Between conditions, only subjects that have both count."""
    found, left_out = _read(study, sides, band, timestep, analysis, measure)
    return _assembled(study, found, sides.paired, left_out, analysis, fewest, over_time)


def gather_apart(
    study: Study, sides: Sides, band: str, timestep: int, analysis: str, measure: str = "coherence"
) -> list[Cohort]:
    """As `gather`, with a cohort for each session and task that it would average over."""
    found, left_out = _read(study, sides, band, timestep, analysis, measure)
    _require_subjects(_matched(found) if sides.paired else found, 1, sides.paired, left_out)
    parts = [part for by_session in _split(found, "session") for part in _split(by_session, "task")]
    cohorts = []
    for part in parts:
        paired = sides.paired and _is_matched(part)
        cohort = _assembled(study, part, paired, left_out, analysis, 1)
        if sides.paired and not paired and len(part) == 2:
            warning = f"The two conditions hold different subjects{_when(part[0])}."
            cohort = dataclasses.replace(cohort, warnings=(*cohort.warnings, warning))
        cohorts.append(cohort)
    return cohorts


def _read(
    study: Study, sides: Sides, band: str, timestep: int, analysis: str | None, measure: str
) -> tuple[list[Side], list[LeftOut]]:
    chosen, left_out = select(study, sides.where, sides.exclude)
    found = (find_recordings(study, group=s.group, condition=s.condition) for s in sides.selections)
    tables = [table[table["recording"].isin(chosen["recording"])] for table in found]
    observed = Observer(study, pd.concat(tables), measure, analysis).observe(band, timestep)
    read = [
        Side(selection.name, by_subject(table, observed, left_out))
        for selection, table in zip(sides.selections, tables, strict=True)
    ]
    if sides.groups:
        left_out += _absent(chosen, sides, {name for table in tables for name in table["subject"]})
    return read, left_out


def _assembled(
    study: Study,
    offered: Sequence[Side],
    paired: bool,
    left_out: Sequence[LeftOut],
    analysis: str | None,
    fewest: int,
    over_time: bool = False,
) -> Cohort:
    sides = _matched(offered) if paired else offered
    left_out = _accounted(left_out, offered, sides)
    _require_subjects(sides, fewest, paired, left_out)
    cohort = cohort_of(study, sides, analysis, paired=paired, over_time=over_time)
    pooled = (*_pooled_conditions(sides), *_pooled(sides, "session"), *_pooled(sides, "task"))
    warnings = (*cohort.warnings, *pooled)
    return dataclasses.replace(cohort, left_out=tuple(left_out), warnings=warnings)


def cohort_of(
    study: Study,
    sides: Sequence[Side],
    analysis: str | None,
    *,
    paired: bool = False,
    over_time: bool = False,
) -> Cohort:
    """These sides on their common electrodes, with FUs that compare fairly, and the warnings."""
    layout = common_layout(
        [[[one.layout for one in own] for own in side.subjects.values()] for side in sides]
    )
    everyone = [one for side in sides for one in side.observations]
    recordings, network = {one.recording for one in everyone}, everyone[0].network
    used = tuple(s for name, s in reading.read_ingest_settings(study).items() if name in recordings)
    simulated = find_recordings(study).set_index("recording")["simulated"][list(recordings)].any()
    cohort = Cohort(tuple(sides), paired, layout, (), (), bool(simulated), used)
    if analysis:
        cohort = on_shared_cap(cohort, analysis_settings(study, analysis))
    on_caps = _on_caps(cohort)
    warnings = comparability_warnings(
        study, recordings, network.band, network.timestep, over_time=over_time, on_caps=on_caps
    )
    if cohort.shared and not any(on_caps in warning for warning in warnings):
        warnings.append(f"Some electrodes have no values. {on_caps}")
    return dataclasses.replace(cohort, warnings=(*warnings, *_missing_pairs(sides)))


def by_subject(
    recordings: pd.DataFrame,
    observed: Mapping[str, Observation | InputError],
    left_out: list[LeftOut],
) -> dict[str, list[Observation]]:
    subjects: dict[str, list[Observation]] = {}
    for subject, recording in zip(recordings["subject"], recordings["recording"], strict=True):
        if isinstance(one := observed[recording], InputError):
            left_out.append(LeftOut(subject, str(one), recording))
        else:
            subjects.setdefault(subject, []).append(one)
    return subjects


def _split(sides: Sequence[Side], kind: str) -> list[list[Side]]:
    """By session or task, if any subject has several on one side.

    A side that has only one stands beside each of the other's, as a single baseline does.
    """
    each = ({getattr(o, kind) for o in own} for s in sides for own in s.subjects.values())
    if all(len(values) == 1 for values in each):
        return [list(sides)]
    held = [{getattr(one, kind) for one in side.observations} for side in sides]
    values = sorted({value for own in held if len(own) > 1 for value in own}, key=lambda v: v or "")
    return [
        [
            side.where(kind, value) if len(own) > 1 else side
            for side, own in zip(sides, held, strict=True)
            if value in own or len(own) == 1
        ]
        for value in values
    ]


def _matched(sides: Sequence[Side]) -> list[Side]:
    """Both sides with the subjects that are in both, in one order."""
    both = sorted(sides[0].subjects.keys() & sides[1].subjects.keys())
    return [Side(side.name, {name: side.subjects[name] for name in both}) for side in sides]


def _is_matched(sides: Sequence[Side]) -> bool:
    return len(sides) == 2 and bool(_matched(sides)[0].subjects)


def _accounted(
    left_out: Sequence[LeftOut], offered: Sequence[Side], kept: Sequence[Side]
) -> list[LeftOut]:
    """A subject that lost its last recording or its match is left out whole."""
    counting = {name for side in kept for name in side.subjects}
    entries = [
        entry if entry.subject in counting else dataclasses.replace(entry, recording=None)
        for entry in left_out
    ]
    explained = counting | {entry.subject for entry in entries}
    return entries + [
        LeftOut(name, f'It has nothing in "{other.name}"{_when(other)}.')
        for own, other in zip(offered, reversed(offered), strict=True)
        for name in own.subjects
        if name not in explained
    ]


def _when(side: Side) -> str:
    """The session or task that all of a side is from, as in " (session post)"."""
    held = {kind: {getattr(one, kind) for one in side.observations} for kind in ("session", "task")}
    named = [f"{kind} {min(own)}" for kind, own in held.items() if len(own) == 1 and all(own)]
    return f" ({named[0]})" if named else ""


def _require_subjects(
    sides: Sequence[Side], fewest: int, paired: bool, left_out: Sequence[LeftOut]
) -> None:
    for side in sides:
        if len(side.subjects) < fewest:
            needed = f"{fewest} with both conditions" if paired else fewest
            why = f" {left_out[0]}" if left_out else ""
            raise InputError(
                f'"{side.name}" has {counted(len(side.subjects), "usable subject")}, '
                f"and this needs at least {needed}.{why}"
            )


def _absent(chosen: pd.DataFrame, sides: Sides, present: set[str]) -> list[LeftOut]:
    """The subjects of two groups that lack the condition, and those that have no group."""
    everyone = chosen.drop_duplicates("subject").fillna({"group": ""})
    reasons = dict.fromkeys(sides.groups or (), f'It has nothing in "{sides.condition}".')
    reasons[""] = "It has no group."
    return [
        LeftOut(subject, reasons[group])
        for subject, group in zip(everyone["subject"], everyone["group"], strict=True)
        if subject not in present and group in reasons
    ]


def _on_caps(cohort: Cohort) -> str:
    whose = "each side" if cohort.sides[1:] else "the subjects"
    text = f"The {len(cohort.layout)} that {COVERAGE:.0%} of {whose} have are used."
    if cohort.shared:
        text += f" The FUs were detected again {cohort.redetection}."
    elif any((rows_of(cohort.layout, one.layout) < 0).any() for one in cohort.observations):
        text += " A recording that lacks some of them is measured without those."
    return text


def _missing_pairs(sides: Sequence[Side]) -> Iterator[str]:
    shares = {
        side.name: np.mean(
            [np.isnan(pair_values(o.network.matrix)).mean() for o in side.observations]
        )
        for side in sides
    }
    if np.ptp(list(shares.values())) > 0.001:
        parts = " and ".join(f'{share:.1%} in "{name}"' for name, share in shares.items())
        yield (
            f"The share of pairs without a value differs: {parts}. No FU holds such a pair, so "
            "the side with more has smaller FUs for that reason alone."
        )


def _pooled_conditions(sides: Sequence[Side]) -> Iterator[str]:
    mixes = {
        tuple(sorted(one.condition for one in own))
        for side in sides
        for own in side.subjects.values()
    }
    conditions = sorted({condition for mix in mixes for condition in mix})
    by_condition = all({o.condition for o in side.observations} == {side.name} for side in sides)
    if not by_condition and len(conditions) > 1:
        uneven = ", and not all have the same ones" if len(mixes) > 1 else ""
        yield (
            f"Each subject is averaged over its conditions ({listing(conditions)}){uneven}. "
            "Choose one with --condition."
        )


def _pooled(sides: Sequence[Side], kind: str) -> Iterator[str]:
    """Sessions or tasks within one condition, which no choice of sides keeps apart."""
    within, by_condition = defaultdict(set), defaultdict(set)
    for side in sides:
        for subject, own in side.subjects.items():
            for one in own:
                within[subject, one.condition].add(getattr(one, kind) or "none")
                by_condition[one.condition].add(getattr(one, kind) or "none")
    if any(len(names) > 1 for names in within.values()):
        mixes = {" + ".join(sorted(names)) for names in within.values()}
        yield (
            f"Subjects are averaged over their {kind}s ({listing(sorted(mixes), 4)}). "
            f"Choose one with --where {kind}=NAME, or test them with cohgraph model."
        )
    elif mixed := {name for names in by_condition.values() if len(names) > 1 for name in names}:
        yield f"Subjects from different {kind}s are taken together ({listing(sorted(mixed), 6)})."
