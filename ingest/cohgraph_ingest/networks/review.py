"""What finished networks show to be wrong: gel bridges, a weak threshold, and drift."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from cohgraph.errors import listing
from cohgraph.graph.networks import Network
from cohgraph.science.arrays import mean_present, pair_values
from cohgraph.science.layout import Layout
from cohgraph_ingest.settings import IngestSettings

BRIDGE = 0.99


def reviewed(
    networks: Sequence[Network], layout: Layout, settings: IngestSettings
) -> tuple[list[Network], list[str]]:
    """Apply --max-coherence, after reporting gel bridges and a threshold that hardly selects."""
    whole = [n for n in networks if n.measure == "coherence" and n.timestep == 0]
    notes = []
    bridged = np.argwhere(np.triu(np.all([n.matrix > BRIDGE for n in whole], axis=0), 1))
    if len(bridged):
        pairs = listing((f"{layout.labels[i]}-{layout.labels[j]}" for i, j in bridged), 30)
        notes.append(f"Gel bridge (coherence over {BRIDGE} in every band): {pairs}.")
        if any(j not in layout.neighbors[i] for i, j in bridged):
            notes.append("Some of those pairs are no neighbors, so an artifact may be the cause.")
    if crowded := [n.band for n in whole if _significant_share(n) > 0.9]:
        notes.append(
            f"Warning: over 90% of pairs are significant in {listing(crowded)}, so FUs say "
            "little there. Use --threshold, or fewer --segments."
        )
    if (limit := settings.max_coherence) is None:
        return list(networks), notes
    return [
        dataclasses.replace(n, matrix=np.where(n.matrix > limit, np.nan, n.matrix))
        if n.measure == "coherence"
        else n
        for n in networks
    ], notes


def drift_warnings(untapered: Network, tapered: Network) -> Iterator[str]:
    """Drift leaks into every band unless a taper stops it, and is coherent across the scalp."""
    before, after = _significant_share(untapered), _significant_share(tapered)
    if before - after > 0.2:
        yield (
            f"Warning: slow drift leaks into the bands: {before:.0%} of {untapered.band} pairs "
            f"are significant, but {after:.0%} with a taper. Use --taper hann or --highpass HZ."
        )


def _significant_share(network: Network) -> float:
    present = np.where(np.isnan(network.matrix), np.nan, network.significant)
    return float(mean_present(pair_values(present)))
