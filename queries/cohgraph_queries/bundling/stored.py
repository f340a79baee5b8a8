"""Read a bundling back from the graph."""

import json

import numpy as np

from cohgraph.graph.batch import unpack
from cohgraph.graph.bundlings import Bundling, RawGraph
from cohgraph.graph.recordings import layout_of
from cohgraph.science.arrays import pair_matrix
from cohgraph.science.stability import Stability
from cohgraph.settings.checking import unknown
from cohgraph.study import Study
from cohgraph_queries.catalog import answered, choices

_BUNDLING = """MATCH (b:Bundling {id: $bundling})
RETURN b.description AS description, b.clusters AS clusters, b.settings AS settings,
       b.notes AS notes, b.stability AS stability, b.mixing AS mixing"""

_SITES = """MATCH (:Bundling {id: $bundling})-[:HAS_SITE]->(s:Site)
RETURN s.label AS label, s.x AS x, s.y AS y, s.region AS region, s.lobe AS lobe,
       s.vertices AS vertices, s.fidelity AS fidelity
ORDER BY s.ordinal"""


def read_bundling(study: Study, name: str) -> Bundling:
    """Read a stored bundling.

    Parameters
    ----------
    study : Study
        An open study.
    name : str
        Its name; the query ``bundlings`` lists them.

    Returns
    -------
    Bundling
        Its raw graph, mixing and hyperedges.

    Raises
    ------
    InputError
        If the study has none of that name.
    """
    found = study.rows(_BUNDLING, bundling=name)
    if not found:
        raise unknown("bundling", name, choices(study, "bundling"))
    (row,) = found
    sites = study.rows(_SITES, bundling=name)
    edges, _ = answered(study, "raw_edges", {"bundling": name})
    labels, fidelities = (tuple(site[key] for site in sites) for key in ("label", "fidelity"))
    layout = None if sites[0]["x"] is None else layout_of(sites)
    fidelity = None if None in fidelities else np.array(fidelities)
    ordinals = {label: i for i, label in enumerate(labels)}
    pairs = np.column_stack([edges[end].map(ordinals) for end in ("first", "second")])
    graph = RawGraph(row["description"], labels, pairs, edges["weight"].to_numpy(), layout)
    mixing = pair_matrix(unpack(row["mixing"]))
    hyperedges = np.array(edges["hyperedge"].astype("Int64").fillna(0) - 1, dtype=np.int64)
    settings, notes = json.loads(row["settings"]), row["notes"].splitlines()
    stability = [Stability(**result) for result in json.loads(row["stability"])]
    return Bundling(
        name, graph, mixing, hyperedges, row["clusters"], settings, notes, stability, fidelity
    )
