"""One network's topology, as its figure needs it."""

from dataclasses import dataclass

from cohgraph.graph.networks import Network
from cohgraph.graph.topologies import topology_id
from cohgraph.science.layout import Layout
from cohgraph.science.topology import Topology, network_topology
from cohgraph.settings.declaring import USUAL_MEASURE
from cohgraph.spaces import measure_for
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph_queries.maps import read_network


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
    """Give a network's topology, as `compute_topology` has stored it, or else with the seed 0.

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
    network = read_network(study, recording, band, timestep, measure)
    stored = study.store.table("Topology", [topology_id(measure, recording)], ["seed"], {})
    topology = network_topology(network.matrix, stored["seed"][0].as_py() if len(stored) else 0)
    return TopologyView(recording, reading.layout(study.store, recording), network, topology)
