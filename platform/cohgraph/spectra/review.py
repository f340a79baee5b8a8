"""What networks and spectra show to be wrong: bridges, a weak threshold, filters, rounding."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Trace
from cohgraph.notices.kinds import RECOVERY
from cohgraph.notices.notice import Notice, information, serious, warning
from cohgraph.science.arrays import Floats, mean_present, pair_values
from cohgraph.science.coherence import in_band
from cohgraph.science.layout import Layout
from cohgraph.settings.bands import Band
from cohgraph.spectra.chosen import Chosen
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.values import Stated
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, use

BRIDGE = 0.99
FEWEST_FOR_LAPLACIAN = FEWEST_FOR_CORTEX = 32
_COARSE = 0.05  # of a band's power


def sparse_warnings(chosen: Chosen, options: IngestOptions) -> Iterator[Notice]:
    if options.reference == "laplacian" and len(chosen.rows) < FEWEST_FOR_LAPLACIAN:
        yield warning(
            "reference",
            f"a Laplacian from fewer than {FEWEST_FOR_LAPLACIAN} electrodes is coarse, "
            "and itself makes distant electrodes coherent.",
        )
    if options.space == "cortex" and len(chosen.rows) < FEWEST_FOR_CORTEX:
        yield warning(
            "few electrodes",
            f"with fewer than {FEWEST_FOR_CORTEX} electrodes, the cortex is blurred. {RECOVERY}",
        )


def limited(network: Network, options: IngestOptions) -> Network:
    """With --max-coherence applied."""
    if (limit := options.max_coherence) is None or network.measure != "coherence":
        return network
    matrix = np.where(network.matrix > limit, np.nan, network.matrix)
    return dataclasses.replace(network, matrix=matrix)


def bridged_pairs(
    networks: Sequence[Network],
    layout: Layout,
    other_bands: Callable[[], Iterable[Floats]] = list,
) -> list[tuple[str, str]]:
    """A strong rhythm can look so in its own band, so a bridge must show in the `other_bands`."""
    whole = [n for n in networks if n.measure == "coherence" and n.timestep == 0]
    is_bridged = np.triu(np.all([n.matrix > BRIDGE for n in whole], axis=0), 1)
    for matrix in other_bands() if is_bridged.any() else ():
        is_bridged &= matrix > BRIDGE
    return [(layout.labels[i], layout.labels[j]) for i, j in np.argwhere(is_bridged)]


def bridge_notes(
    pairs: Sequence[tuple[str, str]], layout: Layout, *, is_tested: bool = True
) -> Iterator[Notice]:
    if not pairs:
        return
    text = (
        f"Gel bridge (coherence over {BRIDGE} in every band): {listing(map('-'.join, pairs), 30)}."
    )
    ends = dict.fromkeys(label for pair in pairs for label in pair)
    if is_tested:
        yield warning("gel bridge", text, ends)
    else:
        yield information("gel bridge", f"{text} Tests and tables go without such pairs.", ends)
    rows = (map(layout.labels.index, pair) for pair in pairs)
    if any(j not in layout.neighbors[i] for i, j in rows):
        text = "Some of those pairs are no neighbors, so an artifact may be the cause."
        yield information("artifact", text)


def mirror_warnings(named: Sequence[str], layout: Layout) -> Iterator[Notice]:
    """Of a reference's `named` electrodes."""
    if len(named) == 2 and set(named) <= set(layout.labels):
        yield warning(
            "reference",
            f"as the reference, {' and '.join(named)} mirror each other, so their coherence is 1.",
            remedy=Remedy("Leave them out of the maps with {}.", use(exclude=None)),
        )


def crowding(networks: Sequence[Network]) -> list[Notice]:
    """A threshold that hardly selects."""
    whole = (n for n in networks if n.measure == "coherence" and n.timestep == 0)
    crowded = [n.band for n in whole if _significant_share(n) > 0.9]
    text = f"over 90% of pairs are significant in {listing(crowded)}, so FUs say little there."
    remedy = Remedy("Use {}, or fewer {}.", use(threshold=None), use(segments=None))
    return [warning("threshold", text, band=band, remedy=remedy) for band in crowded]


def filter_warnings(past: Stated, bands: Sequence[Band]) -> Iterator[Notice]:
    """What a filter leaves of a band is mostly noise, and what leaks from other bands."""
    for band in bands:
        for kind, hertz, is_cut, is_gone in (
            ("low-pass", low := past.lowpass or np.inf, band.high > low, band.low >= low),
            ("high-pass", high := past.highpass or 0, band.low < high, band.high <= high),
        ):
            if is_cut:
                text = (
                    f"the band {band} Hz lies {'outside' if is_gone else 'partly outside'} its "
                    f"{kind} filter at {hertz:g} Hz."
                )
                remedy = Remedy("Choose a {} that the filter passes.", use(bands=None))
                grade = serious if is_gone else warning
                yield grade("filter", text, band=band.name, remedy=remedy)


def rounding_warnings(spectrum: Trace, noise: float, bands: Sequence[Band]) -> Iterator[Notice]:
    """`noise` is the density that rounding the samples adds at every frequency."""
    hertz = spectrum.along
    for band in bands:
        own = spectrum.samples[:, in_band(hertz, band.low, band.high)]
        if (
            own.size
            and (share := noise / max(np.median(own.mean(axis=1)), noise, 1e-300)) > _COARSE
        ):
            text = (
                f"its samples have steps too coarse for the signal: rounding is {share:.0%} of the "
                f"power in {band.name}, and lowers coherence. Export it at a finer resolution."
            )
            yield (serious if share > 5 * _COARSE else warning)("resolution", text, band=band.name)


def _significant_share(network: Network) -> float:
    present = np.where(np.isnan(network.matrix), np.nan, network.significant)
    return float(mean_present(pair_values(present)))
