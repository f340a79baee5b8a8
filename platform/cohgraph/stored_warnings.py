"""The warnings that ingest stored with recordings, for whoever uses their results."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from cohgraph.errors import listing
from cohgraph.study import Study

_NOTES = """MATCH (:Subject)-[:HAS_RECORDING]->(r:Recording)
RETURN r.id AS recording, r.notes AS notes ORDER BY recording"""

_BRIDGE = re.compile(r"Gel bridge \(.*?\): (.*)\.")
_CROWDED = re.compile(r"(Warning: over 90% of pairs are significant in )(.*?)(, so FUs say .*)")


def stored_warnings(
    study: Study, recordings: Collection[str] | None = None, band: str | None = None
) -> list[str]:
    """Each warning once, with the recordings that it is about; by default those of all."""
    bridges, holders = [], defaultdict(list)
    for row in study.rows(_NOTES):
        name = row["recording"]
        if recordings is None or name in recordings:
            bridges += [f"{name} ({pairs})" for pairs in _BRIDGE.findall(row["notes"])]
            for warning in _warnings(row["notes"], band):
                holders[warning].append(name)
    found = [f"Ingest warned of {listing(names, 16)}: {text}" for text, names in holders.items()]
    if bridges:
        found.append(
            f"Gel bridges, which raise coherence and join FUs, are in {listing(bridges, 16)}."
        )
    return found


def _warnings(notes: str, band: str | None) -> Iterator[str]:
    for note in notes.splitlines():
        if band and (crowded := _CROWDED.fullmatch(note)):
            note = f"{crowded[1]}{band}{crowded[3]}" if band in crowded[2].split(", ") else ""
        if note.startswith("Warning: "):
            yield note.removeprefix("Warning: ")
