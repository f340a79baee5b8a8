"""Read layouts, networks and FU maps back from the graph.

A statement about one recording starts from a node's id, so its cost does not grow with the study.
A cohort is read with one statement for each kind of thing.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.batch import unpack
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Trace, layout_of, network_id, trace_id
from cohgraph.science.arrays import Ints, pair_matrix
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.science.measures import measure_named
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.settings.checking import unknown
from cohgraph.study import Study

_ELECTRODES = """MATCH (:Recording {id: $recording})-[:HAS_ELECTRODE]->(e:Electrode)
RETURN e.label AS label, e.x AS x, e.y AS y, e.region AS region, e.position AS position,
       e.lobe AS lobe, e.vertices AS vertices
ORDER BY e.ordinal"""

_NETWORK_COLUMNS = """
RETURN n.measure AS measure, n.band AS band, n.timestep AS timestep, n.matrix AS matrix,
       n.threshold AS threshold, n.segments AS segments, n.low AS low, n.high AS high,
       n.lines AS lines, n.start AS start, n.stop AS stop"""

_NETWORK = "MATCH (n:Network {id: $network})" + _NETWORK_COLUMNS

_NETWORKS = (
    "MATCH (:Recording {id: $recording})-[:HAS_NETWORK]->(n:Network {measure: $measure})"
    + _NETWORK_COLUMNS
)

_COURSE = (
    """MATCH (:Recording {id: $recording})-[:HAS_NETWORK]->(n:Network {band: $band})
WHERE n.measure = 'coherence' AND n.timestep IN $timesteps"""
    + _NETWORK_COLUMNS
)

# For one network at a time: from a recording, the embedded engine reads every FU of the study.
_MEMBERS = """MATCH (:Network {id: $network})-[:HAS_FU]->(f:FU {analysis: $analysis})
MATCH (f)<-[:MEMBER_OF]-(e:Electrode)
RETURN e.ordinal AS electrode, f.number AS fu, f.threshold AS threshold
ORDER BY electrode"""

_EACH_ELECTRODES = """MATCH (r:Recording)-[:HAS_ELECTRODE]->(e:Electrode) WHERE r.id IN $recordings
RETURN e.ordinal AS ordinal, e.label AS label, e.x AS x, e.y AS y, e.region AS region,
       e.position AS position, e.lobe AS lobe, e.vertices AS vertices,
       collect(r.id) AS recordings"""
_EACH_SENSORS = """MATCH (r:Recording)-[:HAS_SENSOR]->(e:Sensor) WHERE r.id IN $recordings
RETURN e.ordinal AS ordinal, e.label AS label, e.x AS x, e.y AS y, e.region AS region,
       e.position AS position, collect(r.id) AS recordings"""

_EACH_NETWORK = (
    """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network)
WHERE n.measure = $measure AND n.band = $band AND n.timestep = $timestep AND r.id IN $recordings"""
    + _NETWORK_COLUMNS
    + ", r.id AS recording"
)

# Each member is one number, since two lists need not be collected in the same order.
_EACH_MEMBERS = """MATCH (r:Recording)-[:HAS_ELECTRODE]->(e:Electrode)-[:MEMBER_OF]->(f:FU)
WHERE f.analysis = $analysis AND f.band = $band AND f.timestep = $timestep AND r.id IN $recordings
RETURN r.id AS recording, f.threshold AS threshold,
       collect(e.ordinal * 65536 + f.number) AS members"""

_EACH_SPECTRUM = """MATCH (r:Recording)-[:HAS_TRACE]->(t:Trace {kind: 'spectrum'})
WHERE r.id IN $recordings
RETURN r.id AS recording, t.kind AS kind, t.start AS start, t.step AS step, t.samples AS samples,
       t.unit AS unit"""
_TRACE = """MATCH (t:Trace {id: $trace})
RETURN t.kind AS kind, t.start AS start, t.step AS step, t.samples AS samples, t.unit AS unit"""


def read_analyses(study: Study) -> dict[str, AnalysisSettings]:
    rows = study.rows(
        "MATCH (b:CohgraphBatch {kind: 'analysis'}), (a:Analysis) WHERE b.id = 'analysis#' + a.id\n"
        "RETURN a.id AS name, a.settings AS settings ORDER BY name"
    )
    return {row["name"]: AnalysisSettings.from_json(row["settings"]) for row in rows}


def read_ingest_settings(study: Study) -> dict[str, dict[str, Any]]:
    """The settings that shaped each recording, by its id."""
    rows = study.rows(
        "MATCH (:Subject)-[:HAS_RECORDING]->(r:Recording) RETURN r.id AS id, r.settings AS settings"
    )
    return {row["id"]: json.loads(row["settings"]) for row in rows}


def read_layout(study: Study, recording: str) -> Layout:
    rows = study.rows(_ELECTRODES, recording=recording)
    if not rows:
        known = study.rows("MATCH (:Subject)-[:HAS_RECORDING]->(r:Recording) RETURN r.id AS id")
        raise unknown("recording", recording, sorted(row["id"] for row in known))
    return layout_of(rows)


def read_each_layout(study: Study, recordings: Collection[str]) -> dict[str, Layout]:
    return _each_layout(study, _EACH_ELECTRODES, recordings)


def read_each_cap(study: Study, recordings: Collection[str]) -> dict[str, Layout]:
    """The electrodes that the parcels of recordings on the cortex were computed from."""
    return _each_layout(study, _EACH_SENSORS, recordings)


def _each_layout(study: Study, statement: str, recordings: Collection[str]) -> dict[str, Layout]:
    """An electrode that many recordings have at the same place is read once."""
    rows = study.rows(statement, recordings=list(recordings)) if recordings else []
    rows.sort(key=lambda row: row["ordinal"])
    caps = defaultdict(list)
    for i, row in enumerate(rows):
        for name in row["recordings"]:
            caps[name].append(i)
    layouts = {cap: layout_of([rows[i] for i in cap]) for cap in set(map(tuple, caps.values()))}
    return {name: layouts[tuple(cap)] for name, cap in caps.items()}


def read_each_network(
    study: Study, recordings: Collection[str], band: str, timestep: int, measure: str
) -> dict[str, Network]:
    """By recording, for those that have this network."""
    found = _each(study, _EACH_NETWORK, recordings, band=band, timestep=timestep, measure=measure)
    return {name: _network(row) for name, row in found.items()}


def read_each_partition(
    study: Study, recordings: Collection[str], band: str, timestep: int, analysis: str
) -> dict[str, tuple[Ints, float]]:
    """By recording, each electrode's FU, and the threshold at which they were detected."""
    found = _each(study, _EACH_MEMBERS, recordings, band=band, timestep=timestep, analysis=analysis)
    return {
        name: (np.sort(row["members"]) % 65536, row["threshold"]) for name, row in found.items()
    }


def lacks_network(recording: str, band: str, timestep: int, measure: str) -> InputError:
    remedy = "" if measure == "coherence" else f" Add it with recompute --measure {measure}."
    return InputError(
        f'{recording} has no {measure} network in the band "{band}" at timestep {timestep}.{remedy}'
    )


def lacks_analysis(recording: str, analysis: str) -> InputError:
    return InputError(f'{recording} lacks the analysis "{analysis}"; run cohgraph detect again.')


def read_networks(study: Study, recording: str, measure: str = "coherence") -> list[Network]:
    """All of a recording's networks in one measure."""
    return [_network(row) for row in study.rows(_NETWORKS, recording=recording, measure=measure)]


def read_network(
    study: Study, recording: str, band: str, timestep: int = 0, measure: str = "coherence"
) -> Network:
    rows = study.rows(_NETWORK, network=network_id(recording, measure, band, timestep))
    if not rows:
        raise lacks_network(recording, band, timestep, measure)
    return _network(rows[0])


def read_course(study: Study, recording: str, band: str, timesteps: Sequence[int]) -> list[Network]:
    """The coherence networks of these timesteps, in their order."""
    rows = study.rows(_COURSE, recording=recording, band=band, timesteps=list(timesteps))
    found = {row["timestep"]: _network(row) for row in rows}
    if lacking := [timestep for timestep in timesteps if timestep not in found]:
        raise lacks_network(recording, band, lacking[0], "coherence")
    return [found[timestep] for timestep in timesteps]


def read_fu_map(
    study: Study, recording: str, layout: Layout, network: Network, analysis: str, min_size: int
) -> FUMap:
    """The FUs that an analysis stored for a network."""
    node = network_id(recording, "coherence", network.band, network.timestep)
    rows = study.rows(_MEMBERS, network=node, analysis=analysis)
    if not rows:
        raise lacks_analysis(recording, analysis)
    labels = np.array([row["fu"] for row in rows])
    return FUMap(labels, network.matrix, layout, rows[0]["threshold"], min_size)


def read_trace(study: Study, recording: str, kind: str, layout: Layout) -> Trace | None:
    for row in study.rows(_TRACE, trace=trace_id(recording, kind)):
        return _trace(row, layout)
    return None


def read_each_spectrum(study: Study, layouts: Mapping[str, Layout]) -> dict[str, Trace]:
    """By recording, for those of the `layouts` that have one."""
    rows = _each(study, _EACH_SPECTRUM, layouts)
    return {name: _trace(row, layouts[name]) for name, row in rows.items()}


def _each(
    study: Study, statement: str, recordings: Collection[str], **parameters: object
) -> dict[str, dict[str, Any]]:
    rows = study.rows(statement, recordings=list(recordings), **parameters) if recordings else []
    return {row.pop("recording"): row for row in rows}


def _trace(row: dict[str, Any], layout: Layout) -> Trace:
    return Trace(samples=unpack(row.pop("samples")).reshape(len(layout), -1), **row)


def _network(row: dict[str, Any]) -> Network:
    diagonal = measure_named(row["measure"]).diagonal
    return Network(matrix=pair_matrix(unpack(row.pop("matrix")), diagonal), **row)
