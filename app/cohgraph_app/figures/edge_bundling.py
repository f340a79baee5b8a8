"""Force-directed edge bundling (Holten and van Wijk 2009), for drawing one hyperedge."""

import numpy as np

from cohgraph.science.arrays import Floats

_ATTRACTORS = 60  # a larger hyperedge is pulled by a sample of its edges


def bundled(ends: Floats) -> Floats:
    """Bend (edges, 2 ends, xy) toward each other; returns (edges, points, xy).

    Edges are springs that are subdivided in cycles, and corresponding points attract each other.
    The hyperedge says which edges belong together, which the paper's compatibility has to guess.
    """
    directions = ends[:, 1] - ends[:, 0]
    main = np.linalg.svd(directions, full_matrices=False)[2][0]
    points = np.where((directions @ main < 0)[:, None, None], ends[:, ::-1], ends)
    length = np.linalg.norm(directions, axis=1).mean()
    step = 0.02 * length
    for iterations in (50, 33, 22, 15):
        halves = (points[:, :-1] + points[:, 1:]) / 2
        points = np.insert(points, np.arange(1, points.shape[1]), halves, axis=1)
        for _ in range(iterations):
            inner = points[:, 1:-1]
            toward = inner[None, :: -(-len(points) // _ATTRACTORS)] - inner[:, None]
            distance = np.linalg.norm(toward, axis=3, keepdims=True)
            attraction = (toward / (distance + 0.03 * length)).mean(axis=1)
            spring = points[:, :-2] + points[:, 2:] - 2 * inner
            inner += step * attraction + 0.015 * (points.shape[1] - 1) * spring
        step /= 1.5
    return np.asarray(points)
