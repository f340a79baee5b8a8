"""One network's topology, as its figure needs it."""

from dataclasses import dataclass

import numpy as np

from cohgraph import reading
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import network_id
from cohgraph.science.layout import Layout
from cohgraph.science.topology import TOPOLOGY, Topology, network_topology
from cohgraph.settings.declaring import USUAL_MEASURE
from cohgraph.spaces import measure_for
from cohgraph.study import Study

_MEASURES = """MATCH (t:Topology {id: $network})
RETURN t.clustering AS clustering, t.efficiency AS efficiency, t.modularity AS modularity,
       t.leaf_fraction AS leaf_fraction, t.reason AS reason"""
_ELECTRODES = """MATCH (:Network {id: $network})-[:HAS_COMMUNITY]->(c:Community)
MATCH (c)<-[m:IN_COMMUNITY]-(e:Electrode)
RETURN c.number AS community, m.strength AS strength, m.participation AS participation
ORDER BY e.ordinal"""


@dataclass(frozen=True, eq=False)
class TopologyView:
    """A network's topology, with what it came from.

    Attributes
    ----------
    recording : str
        The recording's id.
    layout : Layout
        Its electrodes.
    network : Network
        The matrix.
    topology : Topology
        Its graph measures, hubs and communities.
    """

    recording: str
    layout: Layout
    network: Network
    topology: Topology


def read_topology(
    study: Study,
    recording: str,
    band: str = "alpha",
    timestep: int = 0,
    measure: str = USUAL_MEASURE,
) -> TopologyView:
    """Read a network's stored topology. If none is stored, it is computed with the seed 0.

    Parameters
    ----------
    study : Study
        An open study.
    recording : str
        The recording's id, such as ``S001:closed``.
    band : str
        The band's name.
    timestep : int
        0 is the whole recording, and 1 to T its course in time.
    measure : str
        One of `MEASURES` that was stored.

    Returns
    -------
    TopologyView
        `cohgraph_app.to_figure` draws it.

    Raises
    ------
    InputError
        If the study has no such network.

    Examples
    --------
    >>> import cohgraph_queries
    >>> cohgraph_queries.read_topology(study, "S001:closed").topology.strength.mean().round(6)
    np.float64(63.0)
    """
    measure = measure_for(study, measure)
    layout = reading.read_layout(study, recording)
    network = reading.read_network(study, recording, band, timestep, measure)
    stored = _stored(study, network_id(recording, measure, band, timestep))
    return TopologyView(recording, layout, network, stored or network_topology(network.matrix))


def _stored(study: Study, network: str) -> Topology | None:
    for row in study.rows(_MEASURES, network=network):
        members = study.rows(_ELECTRODES, network=network)
        clustering, efficiency, modularity, leaves = np.array(
            [row[name] for name in TOPOLOGY], float
        ).tolist()
        return Topology(
            clustering,
            efficiency,
            modularity,
            leaves,
            np.array([one["community"] for one in members], np.int64),
            np.array([one["strength"] for one in members], float),
            np.array([one["participation"] for one in members], float),
            row["reason"],
        )
    return None
