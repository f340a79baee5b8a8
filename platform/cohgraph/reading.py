"""Read layouts, networks and FU maps back from the graph.

Each statement starts from one node's id, so that its cost does not grow with the study.
"""

import json
from functools import lru_cache
from typing import Any

import numpy as np

from cohgraph.errors import InputError, unknown
from cohgraph.graph.batch import unpack
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Trace, network_id, trace_id
from cohgraph.science.arrays import pair_matrix
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.science.measures import measure_named
from cohgraph.settings import AnalysisSettings
from cohgraph.study import Study

_ELECTRODES = """MATCH (:Recording {id: $recording})-[:HAS_ELECTRODE]->(e:Electrode)
RETURN e.label AS label, e.x AS x, e.y AS y, e.region AS region, e.position AS position
ORDER BY e.ordinal"""

_NETWORK_COLUMNS = """
RETURN n.measure AS measure, n.band AS band, n.timestep AS timestep, n.matrix AS matrix,
       n.threshold AS threshold, n.segments AS segments, n.low AS low, n.high AS high,
       n.lines AS lines, n.start AS start, n.stop AS stop"""

_NETWORK = "MATCH (n:Network {id: $network})" + _NETWORK_COLUMNS

_NETWORKS = (
    "MATCH (:Recording {id: $recording})-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})"
    + _NETWORK_COLUMNS
)

_MEMBERS = """MATCH (:Network {id: $network})-[:HAS_FU]->(f:FU {analysis: $analysis})
MATCH (f)<-[:MEMBER_OF]-(e:Electrode)
RETURN e.ordinal AS electrode, f.number AS fu, f.threshold AS threshold
ORDER BY electrode"""

_TRACE = """MATCH (t:Trace {id: $trace})
RETURN t.kind AS kind, t.start AS start, t.step AS step, t.samples AS samples"""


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
    return _layout(
        tuple((r["label"], (r["x"], r["y"]), r["region"], tuple(r["position"] or ())) for r in rows)
    )


def read_networks(study: Study, recording: str) -> list[Network]:
    """All the coherence networks of a recording."""
    return [_network(row) for row in study.rows(_NETWORKS, recording=recording)]


def read_network(
    study: Study, recording: str, band: str, timestep: int = 0, measure: str = "coherence"
) -> Network:
    rows = study.rows(_NETWORK, network=network_id(recording, measure, band, timestep))
    if not rows:
        remedy = "" if measure == "coherence" else f" Ingest it again with --measure {measure}."
        raise InputError(
            f'{recording} has no {measure} network in the band "{band}" at timestep {timestep}.'
            + remedy
        )
    return _network(rows[0])


def read_fu_map(
    study: Study, recording: str, layout: Layout, network: Network, analysis: str, min_size: int
) -> FUMap:
    """The FUs that an analysis stored for a network."""
    node = network_id(recording, "coherence", network.band, network.timestep)
    rows = study.rows(_MEMBERS, network=node, analysis=analysis)
    if not rows:
        raise InputError(f'{recording} lacks the analysis "{analysis}"; run cohgraph detect again.')
    labels = np.array([row["fu"] for row in rows])
    return FUMap(labels, network.matrix, layout, rows[0]["threshold"], min_size)


def read_trace(study: Study, recording: str, kind: str, layout: Layout) -> Trace | None:
    for row in study.rows(_TRACE, trace=trace_id(recording, kind)):
        return Trace(samples=unpack(row.pop("samples")).reshape(len(layout), -1), **row)
    return None


def _network(row: dict[str, Any]) -> Network:
    diagonal = measure_named(row["measure"]).diagonal
    return Network(matrix=pair_matrix(unpack(row.pop("matrix")), diagonal), **row)


@lru_cache(maxsize=32)
def _layout(electrodes: tuple[tuple[Any, ...], ...]) -> Layout:
    """The recordings of one cap share a layout, and so the work of finding its cells."""
    labels, xy, regions, positions = zip(*electrodes, strict=True)
    return Layout(labels, xy, regions, np.array(positions) if all(positions) else None)
