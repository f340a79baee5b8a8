"""Gather a cohort from a study: who is in it, who is left out, and what is unequal."""

import dataclasses
from collections.abc import Mapping, Sequence

import pandas as pd

from cohgraph.doubts import Doubt
from cohgraph.errors import InputError
from cohgraph.progress import Share
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.study import Study
from cohgraph.words.lists import counted
from cohgraph_queries.cohorts.cohort import Cohort, LeftOut, Observation, Side, accounted
from cohgraph_queries.cohorts.common_layout import common_layout
from cohgraph_queries.cohorts.doubts import missing_values, pooled, unlike_recordings
from cohgraph_queries.cohorts.matcher import Shelf, matcher_for
from cohgraph_queries.cohorts.matching import Matching
from cohgraph_queries.cohorts.observing import Observer
from cohgraph_queries.cohorts.selection import select
from cohgraph_queries.cohorts.shared_cap import on_shared_cap
from cohgraph_queries.recordings import analysis_settings, find_recordings
from cohgraph_queries.settings import CompareSettings, Sides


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


def gather_matched(
    study: Study, sides: Sides, settings: CompareSettings, progress: Share
) -> tuple[Cohort, Shelf]:
    """As `gather`, for a test: with its recordings made alike, unless they are wanted as stored."""
    analysis, paired = settings.analysis, sides.paired
    found, left_out = _read(
        study, sides, settings.band, settings.timestep, analysis, settings.measure
    )
    shelf = _shelf(study, found, paired)
    if short := {} if settings.as_stored else shelf.too_short():
        found = [_without(side, short, left_out) for side in found]
        shelf = _shelf(study, found, paired)
    matcher = matcher_for(shelf, analysis_settings(study, analysis), as_stored=settings.as_stored)
    found = matcher.applied(found, progress)
    return _assembled(
        study, found, paired, left_out, analysis, 2, matching=matcher.plan.matching
    ), shelf


def _shelf(study: Study, sides: Sequence[Side], paired: bool) -> Shelf:
    tested = _paired(sides) if paired else sides
    return Shelf(study, {one.recording: side.name for side in tested for one in side.observations})


def _without(side: Side, reasons: Mapping[str, str], left_out: list[LeftOut]) -> Side:
    kept: dict[str, list[Observation]] = {}
    for subject, one in ((subject, one) for subject, own in side.subjects.items() for one in own):
        if one.recording in reasons:
            left_out.append(LeftOut(subject, reasons[one.recording], one.recording))
        else:
            kept.setdefault(subject, []).append(one)
    return Side(side.name, kept)


def gather_apart(
    study: Study, sides: Sides, band: str, timestep: int, analysis: str, measure: str = "coherence"
) -> list[Cohort]:
    """As `gather`, with a cohort for each session and task that it would average over."""
    found, left_out = _read(study, sides, band, timestep, analysis, measure)
    _require_subjects(_paired(found) if sides.paired else found, 1, sides.paired, left_out)
    parts = [part for by_session in _split(found, "session") for part in _split(by_session, "task")]
    cohorts = []
    for part in parts:
        paired = sides.paired and _is_paired(part)
        cohort = _assembled(study, part, paired, left_out, analysis, 1)
        if sides.paired and not paired and len(part) == 2:
            doubt = Doubt("unpaired", f"The two conditions hold different subjects{_when(part[0])}")
            cohort = dataclasses.replace(cohort, doubts=(*cohort.doubts, doubt))
        cohorts.append(cohort)
    return cohorts


def _read(
    study: Study, sides: Sides, band: str, timestep: int, analysis: str | None, measure: str
) -> tuple[list[Side], list[LeftOut]]:
    chosen, left_out = select(study, sides.where, sides.exclude)
    found = [find_recordings(study, group=s.group, condition=s.condition) for s in sides.selections]
    asked = {None, *(name for table in found for name in table["recording"])}
    left_out = [entry for entry in left_out if entry.recording in asked]
    tables = [table[table["recording"].isin(chosen["recording"])] for table in found]
    observed = Observer(study, pd.concat(tables), measure, analysis).observe(band, timestep)
    read = [
        Side(selection.name, by_subject(table, observed, left_out))
        for selection, table in zip(sides.selections, tables, strict=True)
    ]
    if sides.groups:
        present = {name for table in tables for name in table["subject"]}
        left_out += _absent(chosen, sides, present | {entry.subject for entry in left_out})
    return read, left_out


def _assembled(
    study: Study,
    offered: Sequence[Side],
    paired: bool,
    left_out: Sequence[LeftOut],
    analysis: str | None,
    fewest: int,
    over_time: bool = False,
    matching: Matching | None = None,
) -> Cohort:
    sides = _paired(offered) if paired else offered
    left_out = _accounted(left_out, offered, sides)
    _require_subjects(sides, fewest, paired, left_out)
    detector = analysis_settings(study, analysis) if analysis else None
    cohort = cohort_of(sides, detector, paired=paired, matching=matching)
    network = cohort.observations[0].network
    doubts = (
        *unlike_recordings(study, cohort, [network.band], [network.timestep], over_time=over_time),
        *cohort.doubts,
        *pooled(sides),
    )
    return dataclasses.replace(cohort, left_out=tuple(left_out), doubts=doubts)


def cohort_of(
    sides: Sequence[Side],
    detector: AnalysisSettings | None,
    *,
    paired: bool = False,
    matching: Matching | None = None,
) -> Cohort:
    """These sides on their common electrodes, with FUs that compare fairly."""
    layout = common_layout(
        [[[one.layout for one in own] for own in side.subjects.values()] for side in sides]
    )
    everyone = [one for side in sides for one in side.observations]
    used = tuple({one.recording: one.ingest_settings for one in everyone}.values())
    simulated = any(one.simulated for one in everyone)
    cohort = Cohort(tuple(sides), paired, layout, (), (), simulated, used)
    cohort = dataclasses.replace(cohort, detector=detector, matching=matching)
    if detector:
        cohort = on_shared_cap(cohort, detector)
    return dataclasses.replace(cohort, doubts=tuple(missing_values(cohort)))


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


def _paired(sides: Sequence[Side]) -> list[Side]:
    """Both sides with the subjects that are in both, in one order."""
    both = sorted(sides[0].subjects.keys() & sides[1].subjects.keys())
    return [Side(side.name, {name: side.subjects[name] for name in both}) for side in sides]


def _is_paired(sides: Sequence[Side]) -> bool:
    return len(sides) == 2 and bool(_paired(sides)[0].subjects)


def _accounted(
    left_out: Sequence[LeftOut], offered: Sequence[Side], kept: Sequence[Side]
) -> list[LeftOut]:
    counting = {name for side in kept for name in side.subjects}
    entries = accounted(left_out, counting)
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
