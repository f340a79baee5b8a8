"""CCB: the community clique detector of Ji, Maurits and Roerdink (2018)."""

from cohgraph.science.detectors.graph import CoherenceGraph

_LEAST_GAIN = 1e-12  # smaller gains are rounding, and could move an electrode back and forth


def visiting_order(graph: CoherenceGraph) -> list[int]:
    """Electrodes by falling local coherence."""
    return sorted(range(graph.size), key=lambda v: -graph.local_coherence[v])


def community_cliques(graph: CoherenceGraph) -> list[int]:
    """Move single electrodes to raise modularity, while communities stay connected cliques."""
    label = list(range(graph.size))
    degree: list[float] = graph.weights.sum(axis=1).tolist()  # K_v
    twice_m = sum(degree)
    if not twice_m:
        return label
    community = [1 << v for v in label]
    total = degree.copy()  # K_C
    into = graph.weights.copy()  # into[C, v]: the sum of v's weights into community C
    order = visiting_order(graph)

    sweep_again = True
    while sweep_again:
        sweep_again = False
        for v in order:
            home = best = label[v]
            share, strangers = degree[v] / twice_m, ~graph.partners[v]
            # Equation 2, without its constant factor, is a candidate's score minus this one.
            best_score = into.item(home, v) - share * (total[home] - degree[v])
            for w in graph.neighbors[v]:
                candidate = label[w]
                if candidate != home and not community[candidate] & strangers:
                    score = into.item(candidate, v) - share * total[candidate]
                    if score > best_score + _LEAST_GAIN:
                        best, best_score = candidate, score
            rest = community[home] ^ 1 << v
            if best == home or next(graph.pieces(rest), 0) != rest:
                continue
            label[v] = best
            community[home] = rest
            community[best] |= 1 << v
            total[home] -= degree[v]
            total[best] += degree[v]
            into[home] -= graph.weights[v]
            into[best] += graph.weights[v]
            sweep_again = True
    return label
