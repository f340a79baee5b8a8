"""From spectra to a whole recording: its networks, its traces, and what they show."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Recording, Trace
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.head.references import VOLTS, reference_named
from cohgraph.notices.notice import Notice
from cohgraph.science.arrays import Floats
from cohgraph.science.coherence import band_lines, connectivity
from cohgraph.settings.bands import DEFAULT_BANDS, Band
from cohgraph.spectra import review
from cohgraph.spectra.acquiring import acquisition_of
from cohgraph.spectra.chosen import coefficients, spectrum
from cohgraph.spectra.faults import screening_notes
from cohgraph.spectra.networks import Networks
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.screening import Screened, screen
from cohgraph.spectra.values import Spectra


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
            *screening_notes(self.screened),
            *self.networks.plan.notes,
        )
        cleaning = replace(self.screened.cleaning, unsaved=_unsaved(notes))
        return replace(
            self.outline,
            cleaning=cleaning if options.corrects else None,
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
        bridges, cleaning = self._bridges(reviewed[0]), recording.cleaning
        found = (
            *review.mirror_warnings(self._reference, chosen.layout),
            *review.bridge_notes(
                bridges, chosen.layout, is_tested=bool(self.parcels) or not cleaning
            ),
            *review.crowding(networks),
            *self._band_warnings(reviewed[1]),
        )
        return replace(
            recording,
            networks=[review.limited(network, options) for network in networks],
            traces=traces,
            acquisition=acquisition_of(self.screened.chosen),
            cleaning=cleaning and replace(cleaning, bridges=() if self.parcels else tuple(bridges)),
            notes=(*recording.notes, *found),
        )

    def _at_electrodes(self) -> tuple[list[Network], Trace]:
        """Bridges and rounding show there, and not in parcels."""
        runs = [self.screened.chosen]
        options = replace(self.screened.options, space="scalp", parcels=(), timesteps=0)
        whole = Networks(runs, options)
        networks = [one for band in whole.plan.bands for one in whole.of_band(band, ["coherence"])]
        return networks, spectrum(runs, options)

    def _bridges(self, networks: Sequence[Network]) -> list[tuple[str, str]]:
        """A noisy channel in the reference makes others look bridged, and has a note of its own."""
        if self.screened.is_noisy:
            return []
        pairs = review.bridged_pairs(networks, self.screened.chosen.layout, self._other_bands)
        return [pair for pair in pairs if set(pair) != set(self._reference)]

    @property
    def _reference(self) -> list[str]:
        chosen = self.screened.chosen
        return [chosen.spectra.channels.labels[row] for row in chosen.reference]

    def _band_warnings(self, density: Trace) -> Iterator[Notice]:
        chosen, options = self.screened.chosen, self.screened.options
        bands = self.networks.plan.bands
        yield from review.filter_warnings(chosen.spectra.stated, bands)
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


def _unsaved(notes: Sequence[Notice]) -> str | None:
    """The first serious fault of its samples. Those of one band, and of how segments were cut,
    follow from settings that the whole study shares."""
    faults = (n for n in notes if n.level == "serious" and not n.band and n.kind != "overlap")
    return next((note.facts["finding"].removesuffix(".") for note in faults), None)


def prepared(
    outline: Recording, spectra: Spectra, options: IngestOptions, parcels: Parcels | None
) -> Prepared:
    """It raises if the spectra cannot give what the options ask for."""
    screened = screen(spectra, options)
    if parcels:
        from cohgraph.head.cortex.caps import on_template  # it imports MNE

        on_template(screened.chosen.layout)
    networks = Networks([replace(screened.chosen, parcels=parcels)], options)
    return Prepared(outline, screened, networks, parcels)
