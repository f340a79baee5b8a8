"""The quality of stored recordings: what ingest noted, and which lie far from their cohort."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from cohgraph.errors import listing
from cohgraph.graph.notes import Note, graded
from cohgraph.science.arrays import modified_z
from cohgraph.study import Study

_NOTES = """MATCH (:Subject)-[:HAS_RECORDING]->(r:Recording)
RETURN r.id AS recording, r.notes AS notes ORDER BY recording"""

_OWN_NOTES = "MATCH (r:Recording {id: $recording}) RETURN r.notes AS notes"

_MEANS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', timestep: 0})
RETURN r.id AS recording, r.condition AS condition, n.band AS band, n.mean AS value"""

_POWERS = """MATCH (r:Recording)-[:HAS_POWER]->(p:Power) WHERE p.power > 0
RETURN r.id AS recording, r.condition AS condition, p.band AS band, p.power AS value"""

# Kinds whose words differ from one recording to the next, and what stands around the list of those.
_GATHERED = {
    "gel bridge": ("Gel bridges, which raise coherence and join FUs, are in ", "."),
    "noisy channel": ("Noisy channels, which can raise all coherence, are in ", ". Use --clean."),
    "outlying segments": ("Segments with outlying power are in ", ". Use --clean."),
    "blinks": ("Blinks or eye movements seem to dominate ", ". Remove them with ICA first."),
}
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


def read_warnings(study: Study, recording: str, band: str | None = None) -> list[Note]:
    """The notes of one recording that are more than information, and touch the band."""
    rows = study.rows(_OWN_NOTES, recording=recording)
    return [note for row in rows for note in _warnings(row["notes"], band)]


def stored_warnings(
    study: Study, recordings: Collection[str] | None = None, band: str | None = None
) -> list[str]:
    """Each warning once, the serious first, with the recordings that it is about."""
    holders: dict[tuple[bool, str, str], dict[str, None]] = defaultdict(dict)
    for row in study.rows(_NOTES):
        name = row["recording"]
        for note in (
            _warnings(row["notes"], band) if recordings is None or name in recordings else ()
        ):
            before, after = _GATHERED.get(note.kind, ("Ingest warned of ", f": {note.text}"))
            who = f"{name} ({_detail(note)})" if note.kind in _GATHERED else name
            holders[note.level != "serious", before, after][who] = None
    ordered = sorted(holders.items(), key=lambda item: item[0][0])
    return [f"{before}{listing(names, 16)}{after}" for (_, before, after), names in ordered]


def _detail(note: Note) -> str:
    if note.kind == "gel bridge":
        return note.text.rpartition(": ")[2].removesuffix(".")
    return note.band or ", ".join(note.channels) or note.text.partition(" segments")[0]


def outlying_recordings(study: Study) -> list[Outlier]:
    """Those whose mean coherence or power, in some band, is far from that of their condition."""
    powers = [row | {"value": 10 * np.log10(row["value"])} for row in study.rows(_POWERS)]
    found = []
    for quantity, rows, least in (
        ("mean coherence", study.rows(_MEANS), _LEAST_COHERENCE),
        ("power", powers, _LEAST_DECIBELS),
    ):
        cohorts: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
        for row in (row for row in rows if row["value"] is not None):
            cohorts[row["condition"], row["band"]][row["recording"]] = row["value"]
        for (_, band), own in cohorts.items():
            values = np.array(list(own.values()))
            for name, excess, z in zip(
                own, values - np.median(values), modified_z(values), strict=True
            ):
                if len(own) >= _FEWEST and abs(z) > _FAR and abs(excess) >= least:
                    found.append(Outlier(name, band, quantity, float(excess)))
    return sorted(found)


def outlier_warnings(study: Study, recordings: Collection[str], band: str | None) -> Iterator[str]:
    far = [
        f"{one.recording} ({one})"
        for one in outlying_recordings(study)
        if one.recording in recordings and band in (None, one.band)
    ]
    if far:
        yield f"Some recordings lie far from the others of their condition: {listing(far, 16)}."


def _warnings(notes: str, band: str | None) -> Iterator[Note]:
    for note in graded(notes.splitlines()):
        if note.level != "information" and (band is None or note.band in (None, band)):
            yield note
