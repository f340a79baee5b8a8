"""The batch of one recording's topology in one measure. Its fingerprint is the seed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import electrode_id, middle_of, network_id
from cohgraph.science.layout import Layout
from cohgraph.science.topology import TOPOLOGY, Topology, network_topology


def topology_id(measure: str, recording: str) -> str:
    return batch_id("topology", measure, recording)


def topology_batch(
    source: BatchInfo, layout: Layout, networks: Sequence[Network], seed: int
) -> Batch:
    """`source` is the batch that holds these networks."""
    builder, recording = BatchBuilder(), source.id.rpartition("#")[2]
    for network in networks:
        node = network_id(recording, network.measure, network.band, network.timestep)
        found = network_topology(network.matrix, seed)
        builder.child(node, "Topology", node, **topology_row(found, seed))
        _add_communities(builder, recording, network, layout, found)
    name = topology_id(networks[0].measure, recording)
    return builder.build(BatchInfo(name, str(seed), {source.id: source.fingerprint}))


def topology_row(found: Topology, seed: int) -> dict[str, Any]:
    measures = {name: getattr(found, name) for name in TOPOLOGY}
    count = len(np.unique(found.communities)) or None
    return measures | {"communities": count, "reason": found.reason, "seed": seed}


def _add_communities(
    builder: BatchBuilder, recording: str, network: Network, layout: Layout, found: Topology
) -> None:
    where = {"measure": network.measure, "band": network.band, "timestep": network.timestep}
    owner = network_id(recording, network.measure, network.band, network.timestep)
    for number in np.unique(found.communities).tolist():
        members = np.flatnonzero(found.communities == number)
        place = middle_of(layout, members)
        node = f"{owner}#{number}"
        builder.child(owner, "Community", node, **where, number=number, size=len(members), **place)
    builder.columns(
        "IN_COMMUNITY",
        source=[electrode_id(recording, i) for i in range(len(found.communities))],
        target=[f"{owner}#{number}" for number in found.communities.tolist()],
        strength=found.strength,
        participation=pa.array(found.participation, from_pandas=True),
    )
