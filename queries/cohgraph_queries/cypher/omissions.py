"""What a named query mixes or leaves out, which its rows do not show."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from cohgraph.comparability import comparability_warnings, window_doubts
from cohgraph.doubts import Doubt, as_warnings
from cohgraph.graph.batch import BatchInfo, batch_id
from cohgraph.graph.recordings import network_id
from cohgraph.study import Study
from cohgraph.upkeep.exclusions import exclusion_reasons
from cohgraph.words.lists import listing

_NETWORKS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})
RETURN r.id AS recording, n.band AS band, max(n.timestep) AS last"""

_WITH_ELECTRODES = """MATCH (r:Recording)-[:HAS_ELECTRODE]->(:Electrode {label: $first})
MATCH (r)-[:HAS_ELECTRODE]->(:Electrode {label: $second})
RETURN r.id AS recording"""

_WITH_VALUE = """MATCH (r:Recording)-[:HAS_ELECTRODE]->(a:Electrode {label: $first})
MATCH (a)-[c:COHERENT]-(:Electrode {label: $second})
WHERE c.band = $band AND c.timestep = $timestep
RETURN r.id AS recording"""
_ORIGINS = "MATCH (a:Atlas {id: $atlas}) RETURN a.defined_by AS recordings"


def exclusion_warnings(study: Study, name: str) -> list[str]:
    told = [f"{recording} ({reason})" for recording, reason in exclusion_reasons(study).items()]
    return [f"{name} leaves out what is excluded: {listing(told, 4)}."] if told else []


def excluded_origins(study: Study, atlas: str | None) -> Iterator[Doubt]:
    rows = study.rows(_ORIGINS, atlas=atlas) if atlas else []
    origins = {name for row in rows for name in row["recordings"] or ()}
    if origins and (names := sorted(origins & exclusion_reasons(study).keys())):
        yield Doubt(
            "excluded origins",
            f'The units of the atlas "{atlas}" were found with what is now excluded',
            tuple(names),
            "To find them without, run cohgraph atlas again with --replace.",
        )


def cohort_warnings(
    study: Study, name: str, values: Mapping[str, Any], *, over_time: bool
) -> list[str]:
    """For a query of every recording's measures; `over_time` if it follows dynamic FUs."""
    band = values.get("band")
    warnings = []
    stored = study.batches()
    remaining = _counting(stored)
    for reason, having in _needs(study, values, stored, over_time):
        if lacking := sorted(remaining - having):
            warnings.append(f"{name} leaves out {listing(lacking, 4)}. Missing: {reason}")
        remaining &= having
    if band is None:
        warnings += _partly_left_out(study, name, remaining, values.get("timestep"))
    timestep = values.get("timestep", 0)
    return comparability_warnings(study, remaining, band, timestep, over_time=over_time) + warnings


def untested_warnings(study: Study, name: str, values: Mapping[str, Any]) -> Iterator[str]:
    """What was not tested is not certain, so a query for what is certain leaves it out."""
    by_support = values.get("min_support", 0) > 0
    if not (by_support or values.get("max_p", 1) < 1 or name == "changes"):
        return
    stored = study.batches()
    chosen = [values["recording"]] if "recording" in values else _counting(stored)
    kind, part = ("support", values["analysis"]) if by_support else ("changes", "coherence")
    if lacking := sorted(one for one in chosen if f"{kind}#{part}#{one}" not in stored):
        names = listing(lacking, 4)
        yield f"{name} leaves out {names}. Missing: a test. Run recompute --resamples 199."


def atlas_warnings(study: Study, name: str, values: Mapping[str, Any]) -> list[str]:
    own = study.rows("MATCH (a:Atlas {id: $atlas}) RETURN a.band AS band", atlas=values["atlas"])
    stored = study.batches()
    band = values.get("band", own and own[0]["band"])
    recordings = _counting(stored)
    kind = "matches" if "analysis" in values else "values"
    part = values["analysis" if "analysis" in values else "measure"]
    measured = {one for one in recordings if f"{kind}#{values['atlas']}#{part}#{one}" in stored}
    warnings = comparability_warnings(study, measured, band)
    warnings += as_warnings(window_doubts(study, measured if "band" in values else (), [band]))
    having = {row["recording"] for row in study.rows(_NETWORKS) if row["band"] == band}
    if lacking := sorted(measured - having):
        warnings.append(f"{name} leaves out {listing(lacking, 4)}. Missing: the band {band}.")
    if lacking := sorted(recordings - measured):
        warnings.append(
            f"{name} leaves out {listing(lacking, 4)}. Missing: {part} in the atlas. Once they "
            "have that, run cohgraph atlas again."
        )
    return warnings


def topology_warnings(study: Study, name: str, values: Mapping[str, Any]) -> list[str]:
    """For one recording and measure; or for all recordings, in each measure that has any."""
    stored = study.batches()
    done = {tuple(info.name.split("#")) for info in stored.values() if info.kind == "topology"}
    measures = [values["measure"]] if "measure" in values else sorted({m for m, _ in done})
    recordings = {values["recording"]} if "recording" in values else _counting(stored)
    compared = {one for _, one in done} & recordings
    warnings = [] if values else comparability_warnings(study, compared, notes=False)
    if "recording" in values:
        network = network_id(*(values[key] for key in ("recording", "measure", "band", "timestep")))
        rows = study.rows("MATCH (t:Topology {id: $id}) RETURN t.reason AS reason", id=network)
        warnings += [f"This network lacks measures: {r['reason']}." for r in rows if r["reason"]]
    for measure in measures or ["coherence"]:
        if lacking := sorted(one for one in recordings if (measure, one) not in done):
            warnings.append(
                f"{name} leaves out {listing(lacking, 4)}. Missing: the topology of {measure}. Add "
                f"it with cohgraph topology --measure {measure}."
            )
    return warnings


def _counting(stored: Mapping[str, BatchInfo]) -> set[str]:
    names = (info.name for info in stored.values() if info.kind == "recording")
    return {name for name in names if batch_id("exclusion", name) not in stored}


def _needs(
    study: Study, values: Mapping[str, Any], stored: Collection[str], over_time: bool
) -> Iterator[tuple[str, set[str]]]:
    """Each thing that a recording needs to count, with the recordings that have it."""
    networks = study.rows(_NETWORKS)
    if analysis := values.get("analysis"):
        names = {row["recording"] for row in networks}
        having = {name for name in names if batch_id("fus", analysis, name) in stored}
        yield f'the analysis "{analysis}". Add it with cohgraph detect.', having
    if band := values.get("band"):
        networks = [row for row in networks if row["band"] == band]
        yield f"the band {band}.", {row["recording"] for row in networks}
    if timestep := values.get("timestep", int(over_time)):
        having = {row["recording"] for row in networks if row["last"] >= timestep}
        yield f"timestep {timestep}.", having
    if "first" in values:
        pair = {end: values[end] for end in ("first", "second")}
        rows = study.rows(_WITH_ELECTRODES, **pair)
        yield f"the electrode {' or '.join(pair.values())}.", {row["recording"] for row in rows}
    if "first" in values and not analysis:
        rows = study.rows(_WITH_VALUE, **values)
        yield "a value for that pair.", {row["recording"] for row in rows}


def _partly_left_out(
    study: Study, name: str, recordings: set[str], timestep: int | None
) -> Iterator[str]:
    """Of a query over all bands, and without `timestep` over all timesteps too."""
    last: dict[str, dict[str, int]] = defaultdict(dict)
    for row in study.rows(_NETWORKS):
        last[row["band"]][row["recording"]] = row["last"]
    bands_by_lacking = defaultdict(list)
    for band, own in sorted(last.items()):
        needed = max(own.values()) if timestep is None else timestep
        lacking = tuple(sorted(one for one in recordings if own.get(one, -1) < needed))
        if lacking and needed <= max(own.values()):
            bands_by_lacking[lacking, needed].append(band)
    for (lacking, needed), bands in bands_by_lacking.items():
        yield (
            f"{name} leaves out {listing(lacking, 4)} in {listing(bands)} at timestep {needed}. "
            "Missing: that network."
        )
