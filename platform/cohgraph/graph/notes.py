"""What ingest noted of a recording, as the graph stores it."""

from collections.abc import Mapping
from typing import Any

from cohgraph.notices.notice import Notice, note
from cohgraph.words.remedies import Remedy


def note_row(one: Notice) -> dict[str, Any]:
    """The `text` is whole, for whoever reads it in Cypher."""
    return {
        "level": one.level,
        "kind": one.kind,
        "band": one.band,
        "channels": list(one.channels) or None,
        "text": one.text,
        "finding": one.facts["finding"] if one.remedy else None,
        "remedy": one.remedy.to_json() if one.remedy else None,
    }


def note_in(row: Mapping[str, Any]) -> Notice:
    """Before format 4, a note had its remedy only in its text."""
    remedy = Remedy.from_json(row["remedy"]) if row.get("remedy") else None
    finding = row["finding" if remedy else "text"]
    return note(row["level"], row["kind"], finding, row["channels"] or (), row["band"], remedy)
