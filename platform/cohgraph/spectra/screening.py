"""Leave out the segments and channels that would make coherence wrong, and say which."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cohgraph.errors import InputError
from cohgraph.head.references import reference_named
from cohgraph.notices.notice import Notice, information, serious, warning
from cohgraph.notices.wording import note_lines
from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.science.coherence import MIN_SEGMENTS
from cohgraph.spectra.chosen import Chosen
from cohgraph.spectra.damage import damage_notes
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.outliers import outlying_segments
from cohgraph.spectra.values import Channels, Cuts, Spectra, Survey
from cohgraph.words.lists import counted, listing
from cohgraph.words.remedies import Remedy, use

MIN_ELECTRODES = 3
STILL_SECONDS = 0.1
LARGER = 4.0  # than the usual channel, a noisy one is at least
MOST_FLAT_SHARE = 0.2
ARTIFACT_FACTOR = 10
OTHER_UNIT = 200


class Sieve:
    """Which segments are still `kept` and which electrodes `live`, and why the others are not."""

    def __init__(self, marked: Mapping[str, int], count: int, seconds: float) -> None:
        self._total, self._seconds = count + sum(marked.values()), seconds
        self.kept = np.ones(count, dtype=bool)
        self.live: Bools = np.ones(0, dtype=bool)
        self.of_segments = np.full(count, "", dtype=object)  # the reason, or nothing
        self.of_electrodes = np.full(0, "", dtype=object)
        self.notes: list[Notice] = []
        for reason, dropped in marked.items():
            self._note(dropped, reason)
        self._require_enough()

    def drop(self, unusable: Bools, reason: str, when: str = "") -> None:
        self._note(int((unusable & self.kept).sum()), f"{reason}, {when}" if when else reason)
        self.of_segments[unusable & self.kept] = reason
        self.kept &= ~unusable
        self._require_enough()

    def leave_out(self, labels: np.ndarray, which: Bools, why: str) -> None:
        if len(names := labels[which & self.live]):
            text = f"Left out, {why}: {', '.join(names)}."
            self.notes.append(information("channels left out", text, names))
        self.of_electrodes[which & self.live] = why
        self.live = self.live & ~which
        if self.live.sum() < MIN_ELECTRODES:
            raise InputError(
                f"too few channels hold a signal. {self.notes[-1].text} Check the export."
            )

    def _note(self, count: int, reason: str) -> None:
        if count:
            text = f"Left out {count} of {self._total} segments: {reason}."
            self.notes.append(information("segments", text))

    def _require_enough(self) -> None:
        if (count := int(self.kept.sum())) < MIN_SEGMENTS:
            cause = f"of its {self._total} segments, what was left out leaves"
            remedy = " ".join([*note_lines(self.notes), "Check the signal, and any --reject."])
            raise too_few(cause, count, self._seconds, remedy)


def too_few(cause: str, count: int, seconds: float, remedy: str) -> InputError:
    return InputError(
        f"{cause} {counted(count, 'usable segment')} of {seconds:.3g} s, and coherence needs at "
        f"least {MIN_SEGMENTS} segments. {remedy}"
    )


@dataclass(frozen=True, eq=False)
class Screened:
    """What the `options` choose of some spectra. `peaks` are each segment's largest range in µV."""

    chosen: Chosen
    options: IngestOptions
    sieve: Sieve
    peaks: Floats

    @property
    def is_noisy(self) -> bool:
        """Whether noisy channels are large enough to show in the average of all."""
        survey, rows = self.chosen.spectra.survey, self.chosen.rows
        sizes = np.median(survey.ranges[self.sieve.kept][:, rows], axis=0)
        return bool(sizes[survey.noisy[rows]].sum() > 0.2 * len(sizes) * np.median(sizes))

    @property
    def outlying(self) -> Bools:
        """Of all segments, the kept ones that cleaning would reject."""
        if self.options.clean:
            return np.zeros_like(self.sieve.kept)
        return _outlying(self.chosen.spectra, self.sieve, self.chosen.reference)

    @property
    def artifacts(self) -> Bools:
        return self.peaks > ARTIFACT_FACTOR * np.median(self.peaks[self.chosen.segments])

    def notes(self) -> Iterator[Notice]:
        """What was left out, and what is wrong with the rest."""
        chosen, kept = self.chosen, self.sieve.kept
        spectra, used = chosen.spectra, chosen.segments
        labels = np.array(spectra.channels.labels)
        recorded = chosen.rows[labels[chosen.rows] != spectra.channels.restored]
        yield from self.sieve.notes
        yield from _doubts(chosen.cuts, self.peaks[used], self.artifacts[used], self.options)
        yield from _odd_sizes(spectra.survey.ranges[kept][:, recorded], labels[recorded])
        yield from damage_notes(spectra, chosen.layout, recorded, kept)
        if len(noisy := labels[chosen.rows[spectra.survey.noisy[chosen.rows]]]):
            yield serious(
                "noisy channel",
                f"noisy channel{'s' * (len(noisy) > 1)} ({', '.join(noisy)}) can spread through "
                "the reference and raise all coherence.",
                noisy,
                remedy=Remedy("Use {} or {}.", use(clean=True), use(exclude=None)),
            )
        outlying = self.outlying[used]
        if count := outlying.sum():
            yield warning(
                "outlying segments",
                f"{count} of {len(used)} segments {'is' if count == 1 else 'are'} outlying in "
                f"power, {_times(chosen.cuts.keep(outlying), 6)}.",
                remedy=Remedy("Use {}.", use(clean=True)),
            )


def screen(spectra: Spectra, options: IngestOptions) -> Screened:
    """In the order of the methods: marked segments, still ones, dead channels, their segments;
    then large and outlying segments."""
    channels, survey = spectra.channels, spectra.survey
    if options.reject and channels.is_laplacian:
        raise InputError("it holds a Laplacian, not microvolts, so --reject cannot apply to it.")
    reference = _reference_rows(channels, options)
    unwanted = {"excluded": excluded(channels, options)}
    if options.clean:
        unwanted["noisy"] = survey.noisy & ~unwanted["excluded"]
        if np.isin(reference, np.flatnonzero(unwanted["noisy"])).any():
            raise _noisy_reference(np.array(channels.layout.labels)[unwanted["noisy"]])
    sieve = sifted(spectra.cuts, channels, survey, unwanted, reference, options)
    rows = np.flatnonzero(sieve.live)
    ranges = survey.filtered if options.reject and survey.filtered is not None else survey.ranges
    peaks = ranges[:, rows].max(axis=1) * 1e6
    if options.reject:
        sieve.drop(peaks > options.reject, f"over {options.reject:g} µV")
    if options.clean:
        outlying = _outlying(spectra, sieve, reference)
        sieve.drop(outlying, "outlying in power", _times(spectra.cuts.keep(outlying), 1000))
    used = np.flatnonzero(sieve.kept)[: options.segments]
    return Screened(Chosen(spectra, used, rows, reference), options, sieve, peaks)


def sifted(
    cuts: Cuts,
    channels: Channels,
    survey: Survey,
    unwanted: Mapping[str, Bools],
    reference: Ints,
    options: IngestOptions,
) -> Sieve:
    """The segments and electrodes that hold a signal, without those `unwanted` for some reason."""
    labels, count = np.array(channels.layout.labels), len(channels.layout)
    sieve = Sieve(cuts.marked, len(cuts), cuts.seconds)
    sieve.live, sieve.of_electrodes = np.ones(count, dtype=bool), np.full(count, "", dtype=object)
    for why, which in unwanted.items():
        sieve.leave_out(labels, which, why)
    still = ~np.any(survey.going_on[:, sieve.live], axis=1)
    sieve.drop(still & survey.blank, "without values (NaN) in every channel")
    sieve.drop(still, f"flat, with every channel constant for {STILL_SECONDS} s or more")

    usual = np.median(survey.ranges[:, :count][:, sieve.live], axis=1, keepdims=True)
    flat = survey.ranges <= 1e-9 * usual  # a flat channel that was filtered keeps a rounding error
    flat[:, np.array(channels.labels) == channels.restored] &= options.reference == "none"
    is_dead = flat[sieve.kept].mean(axis=0) > MOST_FLAT_SHARE
    sieve.leave_out(labels, is_dead[:count], "flat or not finite")
    if len(reference):
        names = np.array(channels.labels)[reference]
        _require_live_reference(names[is_dead[reference]])
        sieve.drop(np.any(flat[:, reference], axis=1), "flat or not finite in the reference")
        sizes = np.median(survey.ranges[sieve.kept][:, reference], axis=0)
        sieve.notes += _loud_reference(
            names[sizes > LARGER * np.median(usual[sieve.kept])], options
        )
    if len(reference) == 1:
        is_own = np.arange(count) == reference[0]
        sieve.leave_out(labels, is_own, "as the reference is zero against itself")
    flat = flat[:, :count] & sieve.live
    culprits = ", ".join(labels[flat[sieve.kept].any(axis=0)])
    sieve.drop(np.any(flat, axis=1), f"flat or not finite in {culprits}")
    return sieve


def excluded(channels: Channels, options: IngestOptions) -> Bools:
    """Which of the layout's electrodes --exclude names."""
    named = {channels.label_of(name) for name in options.excluded_names}
    if lacking := [label for label in channels.excluded if label not in named]:
        raise InputError(
            f"its ingest excluded {listing(lacking)}, so its spectra lack that. Exclude it here "
            "too, or ingest the file again."
        )
    return np.array([label in named for label in channels.layout.labels])


def _reference_rows(channels: Channels, options: IngestOptions) -> Ints:
    rows = []
    for name in reference_named(options.reference).electrodes:
        if (label := channels.label_of(name)) not in channels.labels:
            raise InputError(
                f'its spectra have no channel "{name}" for --reference; those off the scalp are: '
                f"{listing(channels.further) or 'none'}. Choose another, or ingest the file again."
            )
        rows.append(channels.labels.index(label))
    return np.array(rows, dtype=np.int64)


def _require_live_reference(dead: np.ndarray) -> None:
    """A flat electrode would leave the file's own reference in the data."""
    if len(dead):
        raise InputError(
            f"the reference electrode {listing(dead)} is flat or not finite. Choose "
            "another --reference; or if the file was recorded against it, give --recorded-against."
        )


def _loud_reference(names: np.ndarray, options: IngestOptions) -> Iterator[Notice]:
    """A noisy electrode would put its noise into every channel."""
    if len(names) and options.clean:
        raise _noisy_reference(names)
    if len(names):
        text = f"noisy channel ({', '.join(names)}) in the reference raises all coherence."
        remedy = Remedy("Choose another {}.", use(reference=None))
        yield serious("noisy channel", text, names, remedy=remedy)


def _noisy_reference(names: np.ndarray) -> InputError:
    return InputError(
        f"the reference is among the noisy channels ({', '.join(names)}); choose another."
    )


def _outlying(spectra: Spectra, sieve: Sieve, reference: Ints) -> Bools:
    """The kept segments whose power is outlying in the quiet electrodes, or in the reference."""
    quiet, outlying = np.flatnonzero(sieve.live & ~spectra.survey.noisy), sieve.kept.copy()
    sets = [rows for rows in (quiet, reference) if len(rows)]
    outlying[sieve.kept] = outlying_segments(spectra, np.flatnonzero(sieve.kept), sets)
    return outlying


def _times(cuts: Cuts, most: int) -> str:
    return f"at {listing((f'{at:.6g}' for at in cuts.starts / cuts.sfreq), most)} s"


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
            remedy=Remedy("Leave them out with {} or {}.", use(clean=True), use(reject=None)),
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
