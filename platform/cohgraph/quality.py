"""The quality of stored recordings: what ingest noted, and which lie far from their cohort."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cohgraph.doubts import Doubt
from cohgraph.graph.format_1_notes import graded
from cohgraph.graph.notes import note_in
from cohgraph.notices.notice import Notice
from cohgraph.science.arrays import modified_z
from cohgraph.study import Study
from cohgraph.words.lists import listing

_NOTES = """MATCH (r:Recording)-[:HAS_NOTE]->(n:Note) WHERE r.id IN $recordings
RETURN r.id AS recording, n.level AS level, n.kind AS kind, n.text AS text, n.band AS band,
       n.channels AS channels
ORDER BY recording, n.ordinal"""

_SENTENCES = "MATCH (r:Recording) WHERE r.id IN $recordings RETURN r.id AS id, r.notes AS notes"

_MEANS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', timestep: 0})
RETURN r.id AS recording, r.condition AS condition, n.band AS band, n.mean AS value"""

_POWERS = """MATCH (r:Recording)-[:HAS_POWER]->(p:Power) WHERE p.power > 0
RETURN r.id AS recording, r.condition AS condition, p.band AS band, p.power AS value"""

RECOVERY = (  # of the benchmark cortex_recovery
    "In a simulation, 19 electrodes put 47% of the connections in the right place, 32 put 56%, "
    "and 64 put 69%."
)
# What a kind of note means for a cohort, and the remedy.
_CLEAN = "Test that with --robust, or run cohgraph recompute --clean."
_PROBLEMS = {
    "noisy channel": ("Noisy channels can raise all coherence", _CLEAN),
    "outlying segments": ("Segments with outlying power can dominate coherence", _CLEAN),
    "artifact": ("Large artifacts may dominate coherence", _CLEAN),
    "gel bridge": (
        "Gel bridges raise coherence and join FUs",
        "Recompute with --exclude for those.",
    ),
    "blinks": ("Blinks or eye movements seem to dominate", "Remove them with ICA first."),
    "rank": ("Interpolated channels or removed components can make coherence", "Treat all alike."),
    "clipping": ("Clipped signals distort coherence", "Recompute with --exclude for those."),
    "resolution": ("Coarse samples lower coherence", "Export them at a finer resolution."),
    "label order": ("The labels seem to be in the wrong order", "Ingest with --channels."),
    "drift": ("Slow drift leaks into the bands", "Recompute with --taper hann."),
    "few electrodes": ("Few electrodes blur the cortex", RECOVERY),
    "threshold": ("FUs say little, as over 90% of pairs are significant", "Use --threshold."),
}
SETTLED_BY_CLEANING = tuple(kind for kind, (_, remedy) in _PROBLEMS.items() if remedy == _CLEAN)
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


def read_warnings(study: Study, recordings: Collection[str]) -> dict[str, list[Notice]]:
    """By recording, the notes that are more than information; the serious first."""
    notes = defaultdict(list)
    for row in study.rows(_NOTES, recordings=list(recordings)):
        notes[row["recording"]].append(note_in(row))
    if unmigrated := [name for name in recordings if name not in notes]:  # on a read-only server
        for row in study.rows(_SENTENCES, recordings=unmigrated):
            notes[row["id"]] += graded(row["notes"].splitlines())
    return {
        name: [note for level in ("serious", "warning") for note in own if note.level == level]
        for name, own in notes.items()
    }


def noted_doubts(
    study: Study, recordings: Collection[str], bands: Collection[str]
) -> Iterator[Doubt]:
    """What ingest warned of in these recordings and bands; the serious first."""
    found = [
        (name, note)
        for name, notes in read_warnings(study, recordings).items()
        for note in notes
        # A copy matters only beside its original, which `comparability` looks for.
        if note.band in (None, *bands) and note.kind != "same samples"
    ]
    holders: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for name, note in found:
        holders[note.kind, note.text][name] = None
    for name, note in sorted(found, key=lambda one: one[1].level != "serious"):
        if note.kind in _PROBLEMS:
            problem, remedy = _PROBLEMS[note.kind]
            shows_channels = note.channels and not note.band
            who = f"{name} ({listing(note.channels, 4)})" if shows_channels else name
        else:
            problem, remedy = "Ingest warned", ""
            who = f"{listing(holders[note.kind, note.text], 4)} ({note.text.removesuffix('.')})"
        doubt = Doubt(note.kind, problem, (who,), remedy, (note.band,) if note.band else ())
        yield replace(doubt, bears_on="fus") if note.kind == "threshold" else doubt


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


def outlier_doubts(
    study: Study, recordings: Collection[str], bands: Collection[str]
) -> Iterator[Doubt]:
    problem = "Some recordings lie far from the others of their condition"
    for one in outlying_recordings(study):
        if one.recording in recordings and one.band in bands:
            who = f"{one.recording} ({one})"
            yield Doubt("outliers", problem, (who,), "Look at their signals.", (one.band,))
