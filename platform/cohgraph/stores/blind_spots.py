"""What a user's statement can get wrong without a sign, because Cypher sees what is stored."""

import re
from collections.abc import Iterator

from cohgraph.graph.model import NODES, RELATIONSHIPS
from cohgraph.notices.notice import Notice, notice
from cohgraph.stores import reading
from cohgraph.stores.interface import Every, Rows, Store
from cohgraph.stores.read_only import words_of

# The labels whose nodes belong to no one recording.
_COMMON = {
    "Subject", "Attribute", "SessionValue", "Analysis", "Atlas", "Place", "Unit", "Bundling",
    "Site", "RawEdge", "Hyperedge", "Result", "Meta", "CohgraphBatch",
}  # fmt: skip
_OF_RECORDINGS = (NODES.keys() - _COMMON) | {
    name for name, link in RELATIONSHIPS.items() if not {link.source, link.target} <= _COMMON
}
_AGGREGATES = {
    "avg", "collect", "count", "max", "min", "percentilecont", "percentiledisc", "stdev", "stdevp",
    "sum",
}  # fmt: skip


def blind_spots(store: Store, statement: str, rows: Rows) -> Iterator[Notice]:
    words = [word.strip("`") for word in words_of(statement)]
    if "COHERENT" in statement.upper():
        thinned = reading.rows_by_recording(
            store, "Recording", Every("recording"), [], edges=["significant"]
        )
        if thinned:
            yield notice("thinned", *sorted(thinned))
    if _reaches_recordings(words) and not _minds_exclusions(words):
        excluded = reading.exclusion_reasons(store)
        recordings = reading.names_of(store, "recording") if excluded else ()
        named = _named_in(rows.values).intersection(recordings) if excluded else set()
        is_named_in_full = named and _AGGREGATES.isdisjoint(map(str.lower, words))
        for name in excluded:
            if name in named or not is_named_in_full:
                yield notice("sees excluded", name)


def _reaches_recordings(words: list[str]) -> bool:
    """By a label or a type that belongs to them, or by a node or a step that has none."""
    is_match = "MATCH" in map(str.upper, words)
    is_untyped = _COMMON.isdisjoint(words) or re.search(r"- -|- \[[^:\]]*]", " ".join(words))
    return not _OF_RECORDINGS.isdisjoint(words) or bool(is_match and is_untyped)


def _minds_exclusions(words: list[str]) -> bool:
    """A condition on an OPTIONAL MATCH is easily put where it filters nothing."""
    keywords = set(map(str.upper, words))
    is_named = not {"Exclusion", "HAS_EXCLUSION"}.isdisjoint(words)
    return is_named and ("NOT" in keywords or "OPTIONAL" not in keywords)


def _named_in(value: object) -> set[str]:
    """The texts in a result. The id of a recording's node begins with the recording's."""
    if isinstance(value, str):
        return {value.partition("#")[0]}
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return set[str]().union(*map(_named_in, items))
