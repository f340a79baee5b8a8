"""From chosen spectra to networks, one per measure, band and timestep."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Trace
from cohgraph.science.arrays import Complexes
from cohgraph.science.coherence import coherence_threshold, connectivity
from cohgraph.science.layout import Layout
from cohgraph.settings.analysis import LEAST_THRESHOLD
from cohgraph.settings.bands import Band
from cohgraph.spectra import review
from cohgraph.spectra.chosen import Chosen, coefficients, evoked_places, spectrum
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.plan import Window, plan_networks
from cohgraph.spectra.values import Span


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
        cuts = replace(runs[0].cuts, starts=starts)
        self.plan = plan_networks(cuts, len(self.layout), options, runs[0].mains)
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

    @cached_property
    def spectrum(self) -> Trace:
        return spectrum(self._runs, self._options)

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
    if options.p is not None:
        return coherence_threshold(segments, options.p)
    return max(coherence_threshold(segments), LEAST_THRESHOLD)
