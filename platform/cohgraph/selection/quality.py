"""The quality of stored recordings: what ingest noted, and which lie far from their cohort."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cohgraph.notices.kinds import NOTES, OTHER_NOTE
from cohgraph.notices.notice import Notice, notice
from cohgraph.science.arrays import modified_z
from cohgraph.selection.shelf import Shelf
from cohgraph.stores import reading
from cohgraph.stores.interface import Every, Store

_FEWEST = 6  # recordings that make a cohort
_FAR = 3.5  # as a modified z-score
_LEAST_COHERENCE, _LEAST_DECIBELS = 0.15, 7.0  # in a small cohort, the spread can be tiny by chance


class Outlier(NamedTuple):
    """`excess` is how far it lies over the median of its condition."""

    recording: str
    band: str
    quantity: str
    excess: float

    def __str__(self) -> str:
        amount = f"{self.excess:+.0f} dB" if self.quantity == "power" else f"{self.excess:+.2f}"
        return f"{self.band} {self.quantity} {amount}"


def noted(store: Store, recordings: Sequence[str], bands: Collection[str] | None) -> list[Notice]:
    """What ingest warned of in these recordings and bands; the serious first."""
    notes = [
        replace(note, bears_on=NOTES.get(note.kind, OTHER_NOTE).bears_on)
        for own in reading.warnings(store, recordings).values()
        for note in own
        if bands is None or note.band in (None, *bands)
        # A copy matters only beside its original, which `comparability` looks for.
        if note.kind != "same samples"
    ]
    return sorted(notes, key=lambda note: note.level != "serious")


def outlying_recordings(shelf: Shelf) -> list[Outlier]:
    """Those whose mean coherence or power, in some band, is far from that of their condition."""
    means = {
        (name, row["band"]): row["mean"]
        for name, rows in shelf.networks().items()
        for row in rows
        if row["timestep"] == 0 and row["mean"] is not None
    }
    powers = reading.rows_by_recording(shelf.store, "Power", Every("recording"), ["band", "power"])
    decibels = {
        (name, row["band"]): 10 * np.log10(row["power"])
        for name in shelf.facts
        for row in powers[name]
        if row["power"] > 0
    }
    return sorted(
        [
            *_far(shelf, "mean coherence", means, _LEAST_COHERENCE),
            *_far(shelf, "power", decibels, _LEAST_DECIBELS),
        ]
    )


def outlier_notices(
    shelf: Shelf, recordings: Collection[str], bands: Collection[str] | None
) -> Iterator[Notice]:
    for one in outlying_recordings(shelf):
        if one.recording in recordings and (bands is None or one.band in bands):
            yield notice("outliers", one.recording, band=one.band, outlier=str(one))


def _far(
    shelf: Shelf, quantity: str, values: dict[tuple[str, str], float], least: float
) -> Iterator[Outlier]:
    cohorts: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for (name, band), value in values.items():
        cohorts[shelf.facts[name]["condition"], band][name] = value
    for (_, band), own in cohorts.items():
        levels = np.array(list(own.values()))
        for name, excess, z in zip(
            own, levels - np.median(levels), modified_z(levels), strict=True
        ):
            if len(own) >= _FEWEST and abs(z) > _FAR and abs(excess) >= least:
                yield Outlier(name, band, quantity, float(excess))
