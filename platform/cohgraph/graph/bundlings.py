"""A raw graph with its hyperedges, and its batch."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from hashlib import sha256

import numpy as np

from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id, fingerprint, pack
from cohgraph.graph.model import NODES
from cohgraph.graph.recordings import place_of
from cohgraph.science.arrays import Floats, Ints, pair_values
from cohgraph.science.hyperedges import DROPPED
from cohgraph.science.layout import Layout
from cohgraph.science.stability import Stability


@dataclass(frozen=True, eq=False)
class RawGraph:
    """The weighted edges that a bundling starts from.

    Attributes
    ----------
    description : str
        Where they came from, and how they were chosen.
    sites : tuple of str
        The labels of its nodes: electrodes or parcels.
    edges : ndarray of int, shape (m, 2)
        Each edge's two ends, as indices into `sites`.
    weights : ndarray, shape (m,)
        Each edge's value, or its difference between two sides.
    layout : Layout or None
        Where the sites lie; those of a matrix have none.
    """

    description: str
    sites: tuple[str, ...]
    edges: Ints
    weights: Floats
    layout: Layout | None = None


@dataclass(frozen=True, eq=False)
class Bundling:
    """A raw graph with its hyperedges, as a study stores it.

    Attributes
    ----------
    name : str
        Its id in the study.
    graph : RawGraph
        The raw edges.
    mixing : ndarray, shape (sites, sites)
        The mixing between its sites, from 0 to 1.
    labels : ndarray of int, shape (m,)
        Each raw edge's hyperedge, from 0 by falling size; -1 if the edge was dropped.
    clusters : int
        The number of clusters before the small ones were dropped.
    settings : mapping
        The fields of the `BundleSettings` and the `Sides` that made it.
    notes : sequence of str
        Warnings, and who was left out.
    stability : sequence
        The results of `bundling_stability`, if they were asked for.
    fidelity : ndarray, shape (sites,), or None
        How well each site's true signal is recovered, from 0 to 1; None if that is unknown.
    """

    name: str
    graph: RawGraph
    mixing: Floats
    labels: Ints
    clusters: int
    settings: Mapping[str, object]
    notes: Sequence[str] = ()
    stability: Sequence[Stability] = ()
    fidelity: Floats | None = None

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1


def bundling_batch(bundling: Bundling, recordings: Sequence[BatchInfo]) -> Batch:
    """It depends on the recordings that its raw graph came from, and is dropped with them."""
    builder = BatchBuilder()
    name = bundling.name
    graph = bundling.graph
    builder.node(
        "Bundling",
        name,
        description=graph.description,
        method=bundling.settings["method"],
        clusters=bundling.clusters,
        settings=json.dumps(bundling.settings, sort_keys=True),
        notes="\n".join(bundling.notes),
        stability=json.dumps([asdict(result) for result in bundling.stability]),
        mixing=pack(pair_values(bundling.mixing)),
    )
    for recording in recordings:
        builder.link(recording.name, "CONTRIBUTES_TO", name)
    for i, site in enumerate(graph.sites):
        place = (
            place_of(graph.layout, i) if graph.layout else dict.fromkeys(NODES["Site"].properties)
        )
        fidelity = None if bundling.fidelity is None else bundling.fidelity[i]
        own = {"label": site, "ordinal": i, "fidelity": fidelity}
        builder.child(name, "Site", f"{name}#{i}", **place | own)
    for number in range(1, bundling.count + 1):
        weights = graph.weights[bundling.labels == number - 1]
        node, size = f"{name}#hyperedge#{number}", len(weights)
        builder.child(name, "Hyperedge", node, number=number, size=size, weight=weights.mean())
    edges = zip(graph.edges, graph.weights, bundling.labels, strict=True)
    for i, ((a, b), weight, label) in enumerate(edges):
        node, first, second = f"{name}#edge#{i}", graph.sites[a], graph.sites[b]
        builder.child(name, "RawEdge", node, ordinal=i, first=first, second=second, weight=weight)
        builder.link(node, "JOINS", f"{name}#{a}")
        builder.link(node, "JOINS", f"{name}#{b}")
        if label != DROPPED:
            builder.link(node, "BUNDLED_IN", f"{name}#hyperedge#{label + 1}")
    depends = {info.id: info.fingerprint for info in recordings}
    values = np.concatenate([graph.edges.ravel(), graph.weights, bundling.labels]).round(9)
    digest = sha256(pack(values.astype(float))).hexdigest()
    version = fingerprint(bundling.settings, depends, graph.sites, digest)
    return builder.build(BatchInfo(batch_id("bundling", name), version, depends))
