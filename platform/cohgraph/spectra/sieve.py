"""Which segments and channels hold a signal at all, and the record of what was left out."""

from collections.abc import Mapping

import numpy as np

from cohgraph.errors import InputError
from cohgraph.head.references import reference_named
from cohgraph.notices.notice import Notice, information
from cohgraph.notices.wording import note_lines
from cohgraph.science.arrays import Bools, Ints
from cohgraph.science.coherence import MIN_SEGMENTS
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.values import Channels, Cuts, Survey
from cohgraph.words.lists import counted, listing

MIN_ELECTRODES = 3
STILL_SECONDS = 0.1
MOST_FLAT_SHARE = 0.2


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

    def drop(self, unusable: Bools, reason: str, cuts: Cuts | None = None, hint: str = "") -> None:
        """With the `cuts`, its note says when they are. The `hint` is for if too few are left."""
        dropped = unusable & self.kept
        when = f", {times_of(cuts.keep(dropped), 1000)}" if cuts else ""
        self._note(int(dropped.sum()), reason + when)
        self.of_segments[dropped] = reason
        self.kept &= ~unusable
        self._require_enough(hint)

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

    def _require_enough(self, hint: str = "") -> None:
        if (count := int(self.kept.sum())) < MIN_SEGMENTS:
            cause = f"of its {self._total} segments, what was left out leaves"
            remedy = " ".join(
                [*note_lines(self.notes), hint or "Check the signal, and any --reject."]
            )
            raise too_few(cause, count, self._seconds, remedy)


def times_of(cuts: Cuts, most: int) -> str:
    return f"at {listing((f'{at:.6g}' for at in cuts.starts / cuts.sfreq), most)} s"


def too_few(cause: str, count: int, seconds: float, remedy: str) -> InputError:
    return InputError(
        f"{cause} {counted(count, 'usable segment')} of {seconds:.3g} s, and coherence needs at "
        f"least {MIN_SEGMENTS} segments. {remedy}"
    )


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
    sieve.drop(still, f"flat, with every channel constant for {STILL_SECONDS} s or more, or padded")

    usual = np.median(survey.ranges[:, :count][:, sieve.live], axis=1, keepdims=True)
    flat = survey.ranges <= 1e-9 * usual  # a flat channel that was filtered keeps a rounding error
    flat[:, np.array(channels.labels) == channels.restored] &= options.reference == "none"
    is_dead = flat[sieve.kept].mean(axis=0) > MOST_FLAT_SHARE
    sieve.leave_out(labels, is_dead[:count], "flat or not finite")
    if len(reference):
        names = np.array(channels.labels)[reference]
        _require_live_reference(names[is_dead[reference]])
        sieve.drop(np.any(flat[:, reference], axis=1), "flat or not finite in the reference")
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


def reference_rows(channels: Channels, options: IngestOptions) -> Ints:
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
