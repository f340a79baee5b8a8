"""The queries of a cohort's FUs, at one timestep and over time."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from cohgraph.graph.networks import Network
from cohgraph.notices.notice import notice
from cohgraph.science.arrays import Floats
from cohgraph.science.certainty import Change
from cohgraph.science.fu_map import FUMap
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.science.tracking import Flow
from cohgraph.selection.observations import Observation
from cohgraph.selection.slots import Slot
from cohgraph.selection.sources import resamples_of
from cohgraph.stores.reading import Row
from cohgraph_queries.named.asking import Asked, Rows, means, per_group, per_subject
from cohgraph_queries.named.declaring import (
    ANALYSIS,
    BAND,
    FIRST,
    SECOND,
    TIMESTEP,
    Parameter,
    summary,
)

_EVENTS = ("births", "deaths", "splits", "merges")
_MAX_P = Parameter(
    "max_p", "share", "1", "Keep only the transitions with at most this corrected p."
)


@summary(
    "FU size per electrode",
    "How large is the FU that holds each electrode, small FUs included, as a mean over subjects?",
    BAND,
    TIMESTEP,
    ANALYSIS,
    columns="group_name condition electrode subjects mean_fu_size session task",
)
def fu_size_per_electrode(asked: Asked, band: str, timestep: int, analysis: str) -> pd.DataFrame:
    def rows(fu_map: FUMap) -> Rows:
        for label, size in zip(fu_map.layout.labels, fu_map.sizes, strict=True):
            yield {"electrode": label, "mean_fu_size": size}

    return per_group(_of_maps(asked, band, timestep, analysis, rows), ["electrode"], "mean_fu_size")


@summary(
    "Two electrodes in one FU",
    "In what share of the subjects do two electrodes lie in the same FU?",
    FIRST,
    SECOND,
    BAND,
    TIMESTEP,
    ANALYSIS,
    columns="group_name condition subjects share session task",
)
def shared_fu(
    asked: Asked, first: str, second: str, band: str, timestep: int, analysis: str
) -> pd.DataFrame:
    def rows(fu_map: FUMap) -> Rows:
        fus = dict(zip(fu_map.layout.labels, fu_map.labels, strict=True))
        if first in fus and second in fus:
            yield {"share": float(fus[first] == fus[second])}

    asked.with_electrodes(first, second)
    return per_group(_of_maps(asked, band, timestep, analysis, rows), [], "share")


@summary(
    "Anterior-posterior links",
    "Which subjects have a link between a frontal FU (Fp, F) and a posterior one (P, O)?",
    BAND,
    TIMESTEP,
    ANALYSIS,
    columns="subject group_name condition recordings_with_link strongest session task",
)
def anterior_posterior_links(asked: Asked, band: str, timestep: int, analysis: str) -> pd.DataFrame:
    def rows(fu_map: FUMap) -> Rows:
        for link in reversed(fu_map.links):  # the strongest first
            regions = {fu_map.fus[link.first].region, fu_map.fus[link.second].region}
            if regions & {"Fp", "F"} and regions & {"P", "O"}:
                return [{"strongest": link.coherence}]
        return []

    table = _of_maps(asked, band, timestep, analysis, rows)
    return per_subject(
        table, [], recordings_with_link=("runs", "sum"), strongest=("strongest", "max")
    )


@summary(
    "Persistent and transient dynamic FUs",
    "Which dynamic FUs last through all timesteps (persistent), and which only one (transient)?",
    BAND,
    ANALYSIS,
    Parameter(
        "min_support", "share", "0", "Keep only those whose FUs have at least this mean support."
    ),
    columns="subject group_name condition recording number first_timestep lifespan core_size "
    "persistence session task seconds_left_out support start_p end_p",
)
def dynamic_fus(asked: Asked, band: str, analysis: str, min_support: float) -> pd.DataFrame:
    """A start or an end may be noise unless its transition's corrected p is at most 0.05."""

    def rows(one: Observation) -> Rows:
        course, facts = one.course(band), asked.shelf.facts[one.case.name]
        into = {timestep: test.p_corrected for timestep, test in enumerate(one.changes(band), 2)}
        supports = _supports(asked, "dynamic_fus", one, band, min_support)
        for dynamic in one.tracks(band).dynamic_fus if supports or not min_support else ():
            life = slice(dynamic.first_timestep - 1, dynamic.last_timestep)
            held = [own[fu] for own, fu in zip(supports[life], dynamic.fus, strict=False)]
            support = np.mean(held) if held else np.nan
            if not support < min_support:
                yield {
                    "number": dynamic.number,
                    "first_timestep": dynamic.first_timestep,
                    "lifespan": dynamic.lifespan,
                    "core_size": len(dynamic.core),
                    "persistence": {1: "transient", len(course): "persistent"}.get(
                        dynamic.lifespan, "intermediate"
                    ),
                    "seconds_left_out": _unused(one, course[life], facts),
                    "support": support,
                    "start_p": into.get(dynamic.first_timestep, np.nan),
                    "end_p": into.get(dynamic.last_timestep + 1, np.nan),
                }

    return _of_courses(asked, band, analysis, rows).sort_values(["subject", "recording", "number"])


@summary(
    "Births, deaths, splits and merges",
    "What happens to the major FUs on the way into each timestep, where the network changes by "
    "more than noise?",
    BAND,
    ANALYSIS,
    _MAX_P,
    Parameter("min_support", "share", "0", "Count only the FUs with at least this support."),
    columns="subject group_name condition timestep births deaths splits merges session task p "
    "p_corrected",
)
def transitions(
    asked: Asked, band: str, analysis: str, max_p: float, min_support: float
) -> pd.DataFrame:
    def rows(one: Observation) -> Rows:
        tests, tracks = _tests(asked, "transitions", one, band), one.tracks(band)
        supports = _supports(asked, "transitions", one, band, min_support) if min_support else []
        if not tests or (min_support and not supports):
            return
        counted = [
            {
                fu.number
                for fu in one.fu_map((band, t + 1)).major
                if not supports or supports[t][fu.number] >= min_support
            }
            for t in range(len(tracks.labels))
        ]
        for step, (before, now) in enumerate(pairwise(counted)):
            _, p, corrected = tests[step]
            flows = [flow for flow in tracks.flows if flow.timestep == step + 1]
            is_real = corrected <= LEVEL
            events = _events(before, now, flows) if is_real else dict.fromkeys(_EVENTS, 0)
            if corrected <= max_p:
                yield {"timestep": step + 2, **events, "p": p, "p_corrected": corrected}

    # Of a subject's several recordings, p is the largest.
    worst = {name: (name, "max") for name in ("p", "p_corrected")}
    return per_subject(
        _of_courses(asked, band, analysis, rows), ["timestep"], **means(*_EVENTS), **worst
    )


@summary(
    "Tests of change",
    "Between which timesteps did each recording's network change by more than sampling noise?",
    BAND,
    _MAX_P,
    columns="subject group_name condition session task recording band timestep statistic p "
    "p_corrected resamples",
)
def changes(asked: Asked, band: str, max_p: float) -> pd.DataFrame:
    def rows(one: Observation) -> Rows:
        where = {"band": band, "resamples": resamples_of(asked.shelf, one.case.name)}
        for timestep, test in enumerate(_tests(asked, "changes", one, band), 2):
            if test.p_corrected <= max_p:
                yield {"timestep": timestep, **where, **test._asdict()}

    return _of_courses(asked, band, None, rows).sort_values(["subject", "recording", "timestep"])


@summary(
    "Restless electrodes",
    "At what share of the steps in time does each electrode join, leave or change a dynamic FU, "
    "while the network changes by more than noise?",
    BAND,
    ANALYSIS,
    columns="group_name condition electrode subjects change_rate session task",
)
def electrode_changes(asked: Asked, band: str, analysis: str) -> pd.DataFrame:
    def rows(one: Observation) -> Rows:
        if tests := _tests(asked, "electrode_changes", one, band):
            is_real = np.array([test.p_corrected <= LEVEL for test in tests])
            changes = (np.diff(one.tracks(band).labels, axis=0) != 0) & is_real[:, None]
            for label, rate in zip(one.case.mapped.labels, changes.mean(axis=0), strict=True):
                yield {"electrode": label, "change_rate": rate}

    return per_group(_of_courses(asked, band, analysis, rows), ["electrode"], "change_rate")


def _of_maps(
    asked: Asked, band: str, timestep: int, analysis: str, rows: Callable[[FUMap], Rows]
) -> pd.DataFrame:
    place = band, timestep
    asked.slots(band, timestep)
    asked.match(wanted := [Slot(band, (timestep,))], analysis)
    return asked.of_each(wanted, lambda one: rows(one.fu_map(place)) if one.network(place) else ())


def _of_courses(
    asked: Asked, band: str, analysis: str | None, rows: Callable[[Observation], Rows]
) -> pd.DataFrame:
    wanted = [slot for slot in asked.slots(band) if slot.timestep] or [Slot(band, (1,))]
    asked.match(wanted, analysis, over_time=True)
    return asked.of_each(wanted, rows)


def _tests(asked: Asked, query: str, one: Observation, band: str) -> list[Change]:
    tests = one.changes(band)
    if not tests and one.course(band)[1:]:
        asked.notices.append(notice("untestable", one.case.name, query=query))
    return tests


def _supports(asked: Asked, query: str, one: Observation, band: str, least: float) -> list[Floats]:
    """By timestep; empty if it was not tested. Testing matched FUs again is slow, so that is done
    only where they are chosen by it."""
    if one.case.pool and not least:
        return []
    found = [one.supports((band, network.timestep)) for network in one.course(band)]
    tested = [own for own in found if own is not None]
    if least and not tested:
        asked.notices.append(notice("untested", one.case.name, query=query))
    return tested


def _events(before: set[int], now: set[int], flows: Sequence[Flow]) -> dict[str, int]:
    """Among the FUs that count at two consecutive timesteps."""
    outflows, inflows = Counter(f.earlier for f in flows), Counter(f.later for f in flows)
    return {
        "births": len(now - {flow.later for flow in flows if flow.continues}),
        "deaths": len(before - {flow.earlier for flow in flows if flow.continues}),
        "splits": sum(outflows[fu] > 1 for fu in before),
        "merges": sum(inflows[fu] > 1 for fu in now),
    }


def _unused(one: Observation, life: Sequence[Network], facts: Row) -> float:
    """The seconds between its first and last segment that were rejected or marked bad."""
    if facts["kind"] != "continuous":
        return 0.0
    seconds = round(facts["settings"]["segment"] * facts["sfreq"]) / facts["sfreq"]
    span = (life[-1].stop or 0) - (life[0].start or 0)
    return float(np.maximum(0, np.round(span - seconds * one.kept_segments(life), 3)))
