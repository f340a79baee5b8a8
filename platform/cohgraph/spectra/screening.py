"""Leave out the segments and channels that would make coherence wrong, and correct the rest."""

from dataclasses import dataclass, replace

import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.cleaning import Cleaning
from cohgraph.head.references import reference_named
from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.spectra.chosen import Chosen
from cohgraph.spectra.corrections import Artifacts
from cohgraph.spectra.failing import LARGER, failing_channels
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.outliers import outlying_segments
from cohgraph.spectra.plan import mains_in_bands
from cohgraph.spectra.sieve import Sieve, excluded, reference_rows, sifted
from cohgraph.spectra.values import Spectra

ARTIFACT_FACTOR = 10  # times the usual range of a segment
_SCALP_MICROVOLTS = (0.5, 5000.0)  # from peak to peak, in a usual segment


@dataclass(frozen=True, eq=False)
class Screened:
    """What the `options` choose of some spectra, which the choice holds as they were corrected.

    `peaks` are each segment's largest range in µV, and `failing` the channels that should not be
    used. `found` tells the artifacts that the spectra have as they are `recorded`.
    """

    chosen: Chosen
    options: IngestOptions
    sieve: Sieve
    peaks: Floats
    failing: Bools
    found: Artifacts
    cleaning: Cleaning

    @property
    def recorded(self) -> Spectra:
        return self.found.spectra

    @property
    def is_noisy(self) -> bool:
        """Whether noisy channels are large enough to show in the average of all."""
        survey, rows = self.recorded.survey, self.chosen.rows
        sizes = np.median(survey.ranges[self.sieve.kept][:, rows], axis=0)
        return bool(sizes[survey.noisy[rows]].sum() > 0.2 * len(sizes) * np.median(sizes))

    @property
    def noisy_reference(self) -> list[str]:
        """Those of its named electrodes that put their noise into every channel."""
        ranges, rows = self.recorded.survey.ranges[self.sieve.kept], self.chosen.reference
        usual = np.median(ranges[:, self.chosen.rows])
        is_noisy = np.median(ranges[:, rows], axis=0) > LARGER * usual
        is_noisy |= np.isin(rows, np.flatnonzero(self.failing))
        return [self.recorded.channels.labels[row] for row in rows[is_noisy]]

    @property
    def outlying(self) -> Bools:
        """Of all segments, the kept ones that cleaning would reject."""
        if self.options.clean:
            return np.zeros_like(self.sieve.kept)
        return _outlying(self.recorded, self.sieve, self.chosen.reference)

    @property
    def artifacts(self) -> Bools:
        """Of all segments, the very large ones that are left as they are."""
        if self.options.corrects:
            return np.zeros_like(self.sieve.kept)
        return self.peaks > ARTIFACT_FACTOR * np.median(self.peaks[self.chosen.segments])


def screen(spectra: Spectra, options: IngestOptions) -> Screened:
    """In the order of the methods: marked segments, still ones, dead and noisy channels, their
    segments, and large ones. Then what can be corrected; then outlying segments."""
    channels, survey = spectra.channels, spectra.survey
    if options.reject and channels.is_laplacian:
        raise InputError("it holds a Laplacian, not microvolts, so --reject cannot apply to it.")
    reference, named = reference_rows(channels, options), excluded(channels, options)
    faults = _faults(spectra, ~named, options)
    failing = np.any([np.zeros_like(named), *faults.values()], axis=0)
    sieve = sifted(
        spectra.cuts, channels, survey, {"excluded": named, **faults}, reference, options
    )
    rows = np.flatnonzero(sieve.live)
    ranges = survey.filtered if options.reject and survey.filtered is not None else survey.ranges
    peaks = ranges[:, rows].max(axis=1) * 1e6
    if options.reject:
        sieve.drop(peaks > options.reject, f"over {options.reject:g} µV", hint=unit_doubt(spectra))

    kept = np.flatnonzero(sieve.kept)
    found = Artifacts(spectra, kept, rows, reference_named(options.reference).is_of_cap)
    cleaning = Cleaning(tuple(np.array(channels.layout.labels)[failing].tolist()), len(kept))
    if options.corrects:
        left, cleaning, is_explained = _corrected(found, cleaning, options)
        spectra = left.spectra
        sieve.drop(np.isin(np.arange(len(peaks)), left.spoiled), "with a heartbeat on their edge")
        is_large = peaks > ARTIFACT_FACTOR * np.quantile(peaks[kept], 0.25)
        sieve.drop(is_large & ~is_explained, "a large artifact", spectra.cuts)
    if options.clean:
        sieve.drop(_outlying(spectra, sieve, reference), "outlying in power", spectra.cuts)
    cleaning = replace(cleaning, rejected=len(kept) - int(sieve.kept.sum()))
    used = np.flatnonzero(sieve.kept)[: options.segments]
    chosen = Chosen(spectra, used, rows, reference, mains=frozenset(cleaning.mains))
    return Screened(chosen, options, sieve, peaks, failing, found, cleaning)


def as_screened(options: IngestOptions) -> IngestOptions:
    """Options that give the same screening: all references of the whole cap are alike in it."""
    reference = reference_named(options.reference)
    is_alike = reference.is_of_cap and not reference.electrodes
    return replace(options, reference="average") if is_alike else options


def unit_doubt(spectra: Spectra) -> str:
    """If its amplitudes are none that a scalp gives, a sentence that says so."""
    ranges = spectra.survey.ranges[:, : len(spectra.channels.layout)]
    usual = 1e6 * np.median(ranges[ranges > 0])
    if spectra.channels.is_laplacian or _SCALP_MICROVOLTS[0] < usual < _SCALP_MICROVOLTS[1]:
        return ""
    return (
        f"Its usual range is {usual:.3g} µV, which no scalp gives, so the file probably states "
        "the wrong unit."
    )


def _faults(spectra: Spectra, among: Bools, options: IngestOptions) -> dict[str, Bools]:
    """By the reason, the channels that cleaning leaves out."""
    if not options.clean:
        return {}
    noisy = spectra.survey.noisy & among
    faults = failing_channels(spectra, among) if options.corrects else {}
    return faults | {"noisy": noisy | faults.get("noisy", False)}


def _corrected(
    recorded: Artifacts, cleaning: Cleaning, options: IngestOptions
) -> tuple[Artifacts, Cleaning, Bools]:
    """With the segments whose size as recorded is explained by what was taken out."""
    left, done, is_explained = _without_blinks_and_beats(recorded, cleaning)
    if left.drift:  # asked only now, since blinks and beats leak as drift does
        left, done, _ = _without_blinks_and_beats(recorded.without_drift(), cleaning)
        done, is_explained = replace(done, drift=True), np.ones_like(is_explained)
    mains = mains_in_bands(left.spectra.cuts, left.mains, options)
    done = replace(done, mains=tuple(sorted({hz for own in mains.values() for hz in own})))
    return left, done, is_explained


def _without_blinks_and_beats(left: Artifacts, done: Cleaning) -> tuple[Artifacts, Cleaning, Bools]:
    """With the segments that had blinks."""
    had_blinks = np.zeros(len(left.spectra.cuts), dtype=bool)
    if left.blinks:
        left, count, had_blinks = left.without_blinks(left.blinks)
        done = replace(done, blinks=count)
    if left.heartbeat:
        left, done = left.without_heartbeat(left.heartbeat), replace(done, heartbeat=True)
    return left, done, had_blinks


def _outlying(spectra: Spectra, sieve: Sieve, reference: Ints) -> Bools:
    """The kept segments whose power is outlying in the quiet electrodes, or in the reference."""
    quiet, outlying = np.flatnonzero(sieve.live & ~spectra.survey.noisy), sieve.kept.copy()
    sets = [rows for rows in (quiet, reference) if len(rows)]
    outlying[sieve.kept] = outlying_segments(spectra, np.flatnonzero(sieve.kept), sets)
    return outlying
