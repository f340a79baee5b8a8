"""WB and IWB: the watershed detectors of ten Caat, Maurits and Roerdink."""

from heapq import heappop, heappush

import numpy as np

from cohgraph.science.detectors.graph import CoherenceGraph, members

_NO_BASIN = -1


def watershed(graph: CoherenceGraph) -> list[int]:
    """WB: grow a basin from each marker, strongest edge first, while it stays a clique."""
    return _flood(graph, merge=False)


def improved_watershed(graph: CoherenceGraph) -> list[int]:
    """IWB: as WB, and two basins that meet merge if together they are a clique."""
    return _flood(graph, merge=True)


def markers(graph: CoherenceGraph) -> list[int]:
    """The electrodes whose local coherence is at least that of every neighbor."""
    pairs = graph.layout.neighbor_pairs
    local = np.array(graph.local_coherence)[pairs]
    is_marker = np.ones(graph.size, dtype=bool)
    is_marker[pairs[local < local[:, ::-1]]] = False
    found: list[int] = np.flatnonzero(is_marker).tolist()
    return found


def _flood(graph: CoherenceGraph, *, merge: bool) -> list[int]:
    partners, coherence = graph.partners, graph.matrix.item
    basin_of = [_NO_BASIN] * graph.size
    basin: dict[int, int] = {}  # per marker, its basin's electrodes
    common: dict[int, int] = {}  # per marker, the electrodes significant with its whole basin
    queue: list[tuple[float, int, int]] = []

    for v in markers(graph):
        basin_of[v], basin[v], common[v] = v, 1 << v, partners[v]
        for w in graph.neighbors[v]:
            if partners[v] >> w & 1:
                heappush(queue, (-coherence(v, w), v, w))

    while queue:
        _, v, w = heappop(queue)
        ours, theirs = basin_of[v], basin_of[w]
        if theirs == _NO_BASIN:
            if common[ours] >> w & 1:
                basin_of[w] = ours
                basin[ours] |= 1 << w
                common[ours] &= partners[w]
                for x in graph.neighbors[w]:
                    if basin_of[x] == _NO_BASIN and partners[w] >> x & 1:
                        heappush(queue, (-coherence(w, x), w, x))
        elif merge and theirs != ours and not basin[theirs] & ~common[ours]:
            for x in members(basin[theirs]):
                basin_of[x] = ours
            basin[ours] |= basin.pop(theirs)
            common[ours] &= common.pop(theirs)

    return [v if label == _NO_BASIN else label for v, label in enumerate(basin_of)]
