"""What networks and spectra show to be wrong: bridges, a weak threshold, drift, mains, blinks."""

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
from cohgraph.science.power import band_power
from cohgraph.settings.bands import Band
from cohgraph.spectra.chosen import Chosen
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.values import Stated
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, use

BRIDGE = 0.99
FEWEST_FOR_LAPLACIAN = FEWEST_FOR_CORTEX = 32
_MAINS = 5.0  # times the power beside it
_COARSE = 0.05  # of a band's power
_BLINKS = 8.0  # times the median electrode's power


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


def bridges(
    networks: Sequence[Network],
    layout: Layout,
    named: Sequence[str] = (),
    noisy: bool = False,
    other_bands: Callable[[], Iterable[Floats]] = list,
) -> list[Notice]:
    """Gel bridges. `named` are a reference's electrodes.

    A noisy channel in the reference makes others look bridged, and has a note of its own.
    A strong rhythm does so in its own band, so a bridge must also show in the `other_bands`.
    """
    whole = [n for n in networks if n.measure == "coherence" and n.timestep == 0]
    notes = []
    is_bridged = np.triu(np.all([n.matrix > BRIDGE for n in whole], axis=0), 1)
    for matrix in other_bands() if is_bridged.any() else ():
        is_bridged &= matrix > BRIDGE
    bridged = np.argwhere(is_bridged).tolist()
    if len(named) == 2 and set(named) <= set(layout.labels):
        bridged = [pair for pair in bridged if {layout.labels[i] for i in pair} != set(named)]
        notes.append(
            warning(
                "reference",
                f"as the reference, {' and '.join(named)} mirror each other, so their "
                "coherence is 1.",
                remedy=Remedy("Leave them out of the maps with {}.", use(exclude=None)),
            )
        )
    if bridged and not noisy:
        pairs = listing((f"{layout.labels[i]}-{layout.labels[j]}" for i, j in bridged), 30)
        ends = dict.fromkeys(layout.labels[i] for pair in bridged for i in pair)
        notes.append(
            warning(
                "gel bridge", f"Gel bridge (coherence over {BRIDGE} in every band): {pairs}.", ends
            )
        )
        if any(j not in layout.neighbors[i] for i, j in bridged):
            notes.append(
                information(
                    "artifact",
                    "Some of those pairs are no neighbors, so an artifact may be the cause.",
                )
            )
    return notes


def crowding(networks: Sequence[Network]) -> list[Notice]:
    """A threshold that hardly selects."""
    whole = (n for n in networks if n.measure == "coherence" and n.timestep == 0)
    crowded = [n.band for n in whole if _significant_share(n) > 0.9]
    text = f"over 90% of pairs are significant in {listing(crowded)}, so FUs say little there."
    remedy = Remedy("Use {}, or fewer {}.", use(threshold=None), use(segments=None))
    return [warning("threshold", text, band=band, remedy=remedy) for band in crowded]


def drift_warnings(untapered: Network, tapered: Network) -> Iterator[Notice]:
    """Drift leaks into every band unless a taper stops it, and is coherent across the scalp."""
    before, after = _significant_share(untapered), _significant_share(tapered)
    if before - after > 0.2:
        yield serious(
            "drift",
            f"slow drift leaks into the bands: {before:.0%} of {untapered.band} pairs "
            f"are significant, but {after:.0%} with a taper.",
            remedy=Remedy("Use {} or {}.", use(taper="hann"), use(highpass=None)),
        )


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


def spectrum_warnings(
    spectrum: Trace, layout: Layout, bands: Sequence[Band], stated_mains: float | None
) -> Iterator[Notice]:
    density = spectrum.samples
    hertz = spectrum.along
    mean = density.mean(axis=0)
    for mains in dict.fromkeys([50.0, 60.0, stated_mains or 50.0]):
        distance = np.abs(hertz - mains) / max(spectrum.step, 1.0)
        line, beside = mean[distance < 1], mean[(distance >= 2) & (distance <= 6)]
        holding = [b.name for b in bands if b.low - spectrum.step < mains < b.high + spectrum.step]
        is_seen = len(line) and len(beside) and line.max() > _MAINS * np.median(beside)
        if holding and (is_seen or mains == stated_mains):
            text = (
                f"mains at {mains:g} Hz lies in the band {', '.join(holding)}. It is "
                "coherent everywhere; choose bands that leave it out."
            )
            yield from ((serious if is_seen else warning)("mains", text, band=b) for b in holding)
    front = np.flatnonzero(np.array(layout.regions) == "Fp")
    if not 0 < len(front) < len(layout) / 2:
        return

    def excess(low: float, high: float) -> Floats:
        power = band_power(hertz, density, spectrum.step, low, high)
        return np.asarray(power[front] / max(np.median(power), 1e-300))

    least = np.fmax(_BLINKS, 3 * excess(8, 12))
    slow = {b.name: excess(b.low, b.high) > least for b in bands if b.high <= 8}
    if found := {name: over for name, over in slow.items() if over.sum() >= min(2, len(front))}:
        where = [layout.labels[i] for i in front[np.any(list(found.values()), axis=0)]]
        text = (
            f"blinks or eye movements seem to dominate {', '.join(found)}, at "
            f"{', '.join(where)}. Remove them with ICA first."
        )
        yield from (warning("blinks", text, where, band) for band in found)


def _significant_share(network: Network) -> float:
    present = np.where(np.isnan(network.matrix), np.nan, network.significant)
    return float(mean_present(pair_values(present)))
