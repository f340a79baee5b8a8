"""MCB: the maximal clique detector of ten Caat, Maurits and Roerdink (2008)."""

from itertools import chain

import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats
from cohgraph.science.detectors.graph import TIE_DIGITS, CoherenceGraph, members, to_rows, to_sets

CLIQUE_BUDGET = 1_000_000
_BLOCK = 4096  # sets scored at once


def maximal_cliques(graph: CoherenceGraph, budget: int = CLIQUE_BUDGET) -> list[int]:
    """Repeatedly make the strongest connected piece of any maximal clique an FU."""
    label = list(range(graph.size))
    candidates = _cliques(graph, budget)
    while candidates:
        strongest, candidates = _strongest_piece(graph, candidates)
        electrodes = list(members(strongest))
        for v in electrodes:
            label[v] = electrodes[0]
        free = ~strongest
        candidates = [c for c in {c & free for c in candidates} if c.bit_count() > 1]
    return label


def _cliques(graph: CoherenceGraph, budget: int) -> list[int]:
    import igraph  # it imports matplotlib, which the other detectors should not wait for

    edges = np.argwhere(np.triu(graph.significant)).tolist()
    cliques = igraph.Graph(graph.size, edges).maximal_cliques(min=2, max_results=budget + 1)
    if len(cliques) > budget:
        raise InputError(
            f"the network has over {budget:,} maximal cliques, too many for MCB. "
            "Use --method iwb, or a stricter --p or --threshold."
        )
    if not cliques:
        return []
    rows = np.zeros((len(cliques), graph.size), dtype=bool)
    owners = np.arange(len(cliques)).repeat([len(clique) for clique in cliques])
    rows[owners, np.fromiter(chain.from_iterable(cliques), dtype=np.int32)] = True
    return to_sets(rows)


def _strongest_piece(graph: CoherenceGraph, sets: list[int]) -> tuple[int, list[int]]:
    """The strongest connected piece, and the sets with those that were looked at split up.

    A set's strength bounds that of its pieces, so only the strongest sets need splitting.
    """
    bounds = _strengths(graph, sets)
    order = np.argsort(-bounds)
    waiting = [sets[i] for i in order.tolist()]
    bounds = bounds[order]
    strength: dict[int, float] = {}
    best, done, step = -1.0, 0, 8
    while done < len(waiting) and bounds[done] >= best:
        pieces = list({p for s in waiting[done : done + step] for p in graph.pieces(s)})
        scores = _strengths(graph, pieces).tolist()
        strength.update(zip(pieces, scores, strict=True))
        best, done, step = max(best, *scores), done + step, 2 * step
    tied = [piece for piece, score in strength.items() if score == best]
    return min(tied, key=lambda piece: list(members(piece))), [*strength, *waiting[done:]]


def _strengths(graph: CoherenceGraph, sets: list[int]) -> Floats:
    """Total strength: the sum of the coherences within each set."""
    totals = np.empty(len(sets))
    for start in range(0, len(sets), _BLOCK):
        rows = to_rows(sets[start : start + _BLOCK], graph.size).astype(np.float64)
        totals[start : start + _BLOCK] = np.vecdot(rows @ graph.weights, rows)
    return (totals / 2).round(TIE_DIGITS)
