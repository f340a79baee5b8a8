"""What screening did to a recording, and what is wrong with what it kept, as notes."""

from collections.abc import Iterator

import numpy as np

from cohgraph.notices.kinds import CLEAN
from cohgraph.notices.notice import Notice, information, serious, warning
from cohgraph.science.arrays import Bools, Floats
from cohgraph.spectra.damage import damage_notes
from cohgraph.spectra.failing import MOST_LOST, OTHER_UNIT
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.plan import mains_in_bands
from cohgraph.spectra.screening import Screened, unit_doubt
from cohgraph.spectra.sieve import times_of
from cohgraph.spectra.values import Cuts
from cohgraph.words.lists import counted, listing
from cohgraph.words.remedies import Remedy, use

_MOST_REJECTED = 0.5  # of the segments
_MOST_BLINKS = 40  # a minute; the filter learns the brain from the seconds without one
_STRONG_HEARTBEAT = 0.1  # of the power
_SURE_DRIFT = 0.6
_BLINKS_TO_HZ = 8.0


def screening_notes(screened: Screened) -> Iterator[Notice]:
    chosen, options, kept = screened.chosen, screened.options, screened.sieve.kept
    spectra, used = screened.recorded, chosen.segments
    labels = np.array(spectra.channels.labels)
    recorded = chosen.rows[labels[chosen.rows] != spectra.channels.restored]
    yield from screened.sieve.notes
    yield from _corrections(screened) if options.corrects else _uncorrected(screened)
    yield from _doubts(chosen.cuts, screened.peaks[used], screened.artifacts[used], options)
    yield from _odd_sizes(spectra.survey.ranges[kept][:, recorded], labels[recorded])
    if doubt := unit_doubt(spectra):
        yield warning("unit", f"{doubt[0].lower()}{doubt[1:]} Power is then wrong, not coherence.")
    yield from damage_notes(chosen.spectra, chosen.layout, recorded, kept)
    yield from _mains(screened)
    yield from _noise(screened)


def _corrections(screened: Screened) -> Iterator[Notice]:
    done, live = screened.cleaning, len(screened.chosen.rows)
    if done.drift:
        yield information("drift", "Removed slow drift.")
    if done.blinks:
        yield information("blinks", f"Removed {counted(done.blinks, 'blink')}.")
    if done.heartbeat:
        yield information("heartbeat", "Removed the heartbeat.")
    if (lost := len(done.channels)) > MOST_LOST * (lost + live):
        yield serious("too noisy", f"it is too noisy: {lost} of {lost + live} channels failed.")
    if (
        rate := 60 * done.blinks / screened.recorded.cuts.seconds / len(screened.recorded.cuts)
    ) > _MOST_BLINKS:
        yield serious(
            "too noisy", f"its {rate:.0f} blinks a minute leave too little time between them."
        )
    if done.rejected > _MOST_REJECTED * done.segments:
        text = f"it is too noisy: {done.rejected} of {done.segments} segments were rejected."
        yield serious("too noisy", text)


def _uncorrected(screened: Screened) -> Iterator[Notice]:
    found, options = screened.found, screened.options
    is_alone = not (found.blinks or found.heartbeat)  # those leak as drift does
    if options.taper == "none" and found.drift and (is_alone or found.drift > _SURE_DRIFT):
        text = (
            f"slow drift leaks into the bands: it makes {found.drift:.0%} of the power at 2-7 Hz."
        )
        yield serious("drift", text, remedy=CLEAN)
    slow = [band.name for band in options.parsed_bands if band.high <= _BLINKS_TO_HZ]
    if slow and found.blinks:
        text = f"blinks seem to dominate {', '.join(slow)}."
        yield from (warning("blinks", text, band=band, remedy=CLEAN) for band in slow)
    if found.heartbeat:
        text = f"the heartbeat is {found.heartbeat.share:.0%} of its power, and is coherent."
        grade = serious if found.heartbeat.share > _STRONG_HEARTBEAT else warning
        yield grade("heartbeat", text, remedy=CLEAN)


def _mains(screened: Screened) -> Iterator[Notice]:
    options, cuts = screened.options, screened.chosen.cuts
    mains = screened.cleaning.mains if options.corrects else screened.found.mains
    spared = mains_in_bands(cuts, mains, options, whole=True)
    for band, own in mains_in_bands(cuts, mains, options).items():
        where = f"mains at {listing(f'{hertz:g}' for hertz in own)} Hz"
        if options.corrects and band not in spared:
            yield information("mains", f"Left the {where} out of {band.name}.", band=band.name)
        else:
            remedy = Remedy("Choose another {}.", use(bands=None)) if band in spared else CLEAN
            text = f"{where} lies in the band {band.name}, and is coherent everywhere."
            yield serious("mains", text, band=band.name, remedy=remedy)


def _noise(screened: Screened) -> Iterator[Notice]:
    chosen = screened.chosen
    labels, is_noisy = np.array(chosen.spectra.channels.labels), chosen.spectra.survey.noisy
    if names := screened.noisy_reference:
        text = f"noisy channel ({', '.join(names)}) in the reference raises all coherence."
        remedy = Remedy("Choose another {}.", use(reference=None))
        yield serious("noisy reference", text, names, remedy=remedy)
    if len(noisy := labels[chosen.rows[is_noisy[chosen.rows]]]):
        text = (
            f"noisy channel{'s' * (len(noisy) > 1)} ({', '.join(noisy)}) can spread through the "
            "reference and raise all coherence."
        )
        yield serious("noisy channel", text, noisy, remedy=CLEAN)
    outlying = screened.outlying[chosen.segments]
    if count := outlying.sum():
        text = (
            f"{count} of {len(outlying)} segments {'is' if count == 1 else 'are'} outlying in "
            f"power, {times_of(chosen.cuts.keep(outlying), 6)}."
        )
        yield warning("outlying segments", text, remedy=CLEAN)


def _doubts(
    cuts: Cuts, peaks: Floats, artifacts: Bools, options: IngestOptions
) -> Iterator[Notice]:
    if options.segments and len(cuts) < options.segments:
        yield warning(
            "segments", f"only {len(cuts)} segments, not the {options.segments} asked for."
        )
    if (np.diff(np.sort(cuts.origins)) < cuts.length).any():
        advice = "Shorten them with {} and {}, or make epochs that do not overlap."
        yield serious(
            "overlap",
            "segments overlap, so they are not independent and the threshold is too low.",
            remedy=Remedy(advice, use(tmin=None), use(tmax=None)),
        )
    if count := artifacts.sum():
        yield serious(
            "artifact",
            f"artifacts may dominate the coherence: {count} of {len(peaks)} segments "
            f"span up to {peaks.max():,.0f} µV, against a usual {np.median(peaks):,.0f}.",
            remedy=CLEAN,
        )


def _odd_sizes(ranges: Floats, labels: np.ndarray) -> Iterator[Notice]:
    sizes = np.median(ranges, axis=0) / np.median(ranges)
    if (odd := np.flatnonzero((sizes > OTHER_UNIT) | (sizes < 1 / OTHER_UNIT))).size:
        advice = "That ruins an average reference: correct the unit, or use {}."
        yield serious(
            "unit",
            f"{listing(labels[odd])} and the other channels differ in "
            f"size by a factor of over {OTHER_UNIT}, as if in another unit.",
            labels[odd],
            remedy=Remedy(advice, use(exclude=None)),
        )
