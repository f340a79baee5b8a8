"""From chosen spectra to networks, one per measure, band and timestep; and to a whole recording."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cohgraph.cortex.parcels import Parcels
from cohgraph.errors import InputError
from cohgraph.graph.networks import Network
from cohgraph.graph.notes import Note
from cohgraph.graph.recordings import Recording, Trace
from cohgraph.ingest_options import IngestOptions
from cohgraph.references import VOLTS, reference_named
from cohgraph.science.arrays import Complexes, Floats
from cohgraph.science.coherence import band_lines, coherence_threshold, connectivity
from cohgraph.science.layout import Layout
from cohgraph.settings import DEFAULT_BANDS, DEFAULT_P, Band
from cohgraph.spectra import review
from cohgraph.spectra.chosen import Chosen, coefficients, evoked_places, spectrum
from cohgraph.spectra.plan import Window, plan_networks
from cohgraph.spectra.screening import Screened, screen
from cohgraph.spectra.values import Span, Spectra


class Networks:
    """Those of a recording; or of several runs on the same electrodes, pooled.

    A timestep then holds that part of each run.
    """

    def __init__(self, runs: Sequence[Chosen], options: IngestOptions) -> None:
        self._runs, self._options, self.layout = runs, options, runs[0].sites
        self._last: tuple[tuple[Band, Span], Complexes] | None = None
        how_far = [(np.arange(len(run.segments)) + 0.5) / len(run.segments) for run in runs]
        self._order = np.argsort(np.concatenate(how_far), kind="stable")
        starts = np.concatenate([run.cuts.starts for run in runs])[self._order]
        self.plan = plan_networks(replace(runs[0].cuts, starts=starts), len(self.layout), options)
        # Each evoked wave that is taken out costs one segment's freedom.
        spent = evoked_places(runs).shape[1] if options.induced else 0
        self._free_share = 1 - spent / len(starts)
        for run in runs:
            self._require_held(run)

    @property
    def cap(self) -> Layout:
        """The electrodes that they are computed from."""
        return self._runs[0].layout

    def of_band(self, band: Band, measures: Sequence[str]) -> list[Network]:
        """Before --max-coherence."""
        windows = (own for own in self.plan.windows if band in self.plan.lines[own.samples])
        return [self._network(measure, band, own) for own in windows for measure in measures]

    def named(self, measure: str, band: str, timestep: int) -> Network | None:
        """As it would be stored; None if the segments allow no such network."""
        for window in self.plan.windows[timestep : timestep + 1]:
            for own in (own for own in self.plan.lines[window.samples] if own.name == band):
                return review.limited(self._network(measure, own, window), self._options)
        return None

    def course(self, band: str) -> list[Network]:
        """The coherence at each timestep from 1 on."""
        found = (self.named("coherence", band, own.timestep) for own in self.plan.windows[1:])
        return [network for network in found if network]

    def power(self, band: str) -> Floats:
        """At each site, in the unit of a `Power` node."""
        (own,) = (own for own in self.plan.bands if own.name == band)
        found = spectrum(self._runs, self._options)
        return found.band_power(own.low, own.high)

    def _network(self, measure: str, band: Band, window: Window) -> Network:
        own = self._coefficients(band, window)
        lines, _, segments = own.shape
        threshold = threshold_for(round(segments * self._free_share), self._options)
        return Network(
            measure,
            band.name,
            window.timestep,
            connectivity(own, measure),
            threshold=threshold if measure == "coherence" else None,
            segments=segments,
            low=band.low,
            high=band.high,
            lines=lines,
            start=window.start,
            stop=window.stop,
        )

    def coefficients_of(self, network: Network) -> Complexes:
        """Those that one of these networks was computed from."""
        (band,) = (band for band in self.plan.bands if band.name == network.band)
        return self._coefficients(band, self.plan.windows[network.timestep])

    def _coefficients(self, band: Band, window: Window) -> Complexes:
        span = window.samples
        if not self._last or self._last[0] != (band, span):
            lines = self.plan.lines[span][band]
            found = coefficients(self._runs, span, lines, self._options)
            self._last = ((band, span), found[:, :, self._order] if self._runs[1:] else found)
        return self._last[1][:, :, window.segments]

    def _require_held(self, run: Chosen) -> None:
        spectra = run.spectra
        if beyond := [band for band in self.plan.bands if band.high > spectra.highest]:
            raise InputError(
                f"its spectra end at {spectra.highest:g} Hz, below the band {beyond[0]} Hz. "
                "Ingest the file again with that --band, and --replace."
            )
        if not self.plan.lines.keys() <= set(spectra.spans):
            raise InputError(
                f"it is event-related, and its spectra hold no {self._options.timesteps} windows. "
                "Ingest the file again with those --timesteps, and --replace."
            )


def threshold_for(segments: int, options: IngestOptions) -> float:
    if options.threshold is not None:
        return options.threshold
    return coherence_threshold(segments, options.p or DEFAULT_P)


@dataclasses.dataclass(frozen=True, eq=False)
class Prepared:
    """A recording that has its settings and its screening, and does not have its networks yet."""

    outline: Recording
    screened: Screened
    networks: Networks
    parcels: Parcels | None

    def noted(self) -> Recording:
        """With all that can be said of it without them."""
        chosen, options = self.screened.chosen, self.screened.options
        notes = (
            *chosen.spectra.notes,
            *review.sparse_warnings(chosen, options),
            *self.screened.notes(),
            *self.networks.plan.notes,
        )
        return replace(
            self.outline,
            layout=self.networks.layout,
            cap=chosen.layout if self.parcels else None,
            notes=notes,
            samples_hash=chosen.spectra.samples_hash,
        )

    def computed(self, measures: Sequence[str]) -> Recording:
        """With its traces, its networks in coherence and these measures, and what those show."""
        recording, options = self.noted(), self.screened.options
        chosen = replace(self.screened.chosen, parcels=self.parcels)
        wanted, bands = ["coherence", *measures], self.networks.plan.bands
        networks = [one for band in bands for one in self.networks.of_band(band, wanted)]
        traces = [spectrum([chosen], options), *filter(None, [chosen.erp(options)])]
        reviewed = self._at_electrodes() if self.parcels else (networks, traces[0])
        found = (
            *self._bridges(reviewed[0]),
            *review.crowding(networks),
            *self._band_warnings(*reviewed),
        )
        return replace(
            recording,
            networks=[review.limited(network, options) for network in networks],
            traces=traces,
            notes=(*recording.notes, *found),
        )

    def _at_electrodes(self) -> tuple[list[Network], Trace]:
        """Bridges, drift and blinks show there, and not in parcels."""
        runs = [self.screened.chosen]
        options = replace(self.screened.options, space="scalp", parcels=(), timesteps=0)
        whole = Networks(runs, options)
        networks = [one for band in whole.plan.bands for one in whole.of_band(band, ["coherence"])]
        return networks, spectrum(runs, options)

    def _bridges(self, networks: Sequence[Network]) -> list[Note]:
        chosen, is_noisy = self.screened.chosen, self.screened.is_noisy
        mirrored = [chosen.spectra.channels.labels[row] for row in chosen.reference]
        return review.bridges(networks, chosen.layout, mirrored, is_noisy, self._other_bands)

    def _band_warnings(self, networks: Sequence[Network], density: Trace) -> Iterator[Note]:
        chosen, options, bands = (
            self.screened.chosen,
            self.screened.options,
            self.networks.plan.bands,
        )
        highest = max(bands, key=lambda band: band.high)
        untapered = next(n for n in networks if (n.measure, n.band) == ("coherence", highest.name))
        tapered = self._coherence(highest, replace(options, taper="hann"))
        yield from review.drift_warnings(untapered, replace(untapered, matrix=tapered))
        stated = chosen.spectra.stated
        yield from review.spectrum_warnings(density, chosen.layout, bands, stated.mains)
        yield from review.filter_warnings(stated, bands)
        if reference_named(chosen.applied(options)).unit == VOLTS:
            step = np.median(chosen.spectra.inspection.steps[chosen.rows])
            yield from review.rounding_warnings(density, step**2 / 6 / chosen.cuts.sfreq, bands)

    def _other_bands(self) -> Iterator[Floats]:
        """The coherence in the default bands that were not asked for."""
        cuts = self.screened.chosen.cuts
        for band in DEFAULT_BANDS:
            has_lines = len(band_lines(cuts.length, cuts.sfreq, band.low, band.high))
            if has_lines and band not in self.networks.plan.bands:
                yield self._coherence(band, self.screened.options)

    def _coherence(self, band: Band, options: IngestOptions) -> Floats:
        chosen = self.screened.chosen
        lines = band_lines(chosen.cuts.length, chosen.cuts.sfreq, band.low, band.high)
        return connectivity(coefficients([chosen], (0, chosen.cuts.length), lines, options))


def prepared(
    outline: Recording, spectra: Spectra, options: IngestOptions, parcels: Parcels | None
) -> Prepared:
    """It raises if the spectra cannot give what the options ask for."""
    screened = screen(spectra, options)
    if parcels:
        from cohgraph.cortex.caps import on_template  # it imports MNE

        on_template(screened.chosen.layout)
    networks = Networks([replace(screened.chosen, parcels=parcels)], options)
    return Prepared(outline, screened, networks, parcels)
