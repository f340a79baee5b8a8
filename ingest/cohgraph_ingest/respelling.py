"""One spelling for each answer in an ingest's groups and attributes, as the study has it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from cohgraph.errors import CohgraphError
from cohgraph.graph.subjects import name_and_session
from cohgraph.selection.shelf import Shelf
from cohgraph.stores.interface import Store
from cohgraph.words.levels import meanings
from cohgraph.words.lists import listing

_MOST_LEVELS = 50  # a column with more holds names or remarks


class Spellings:
    """From all that an ingest says of people: each a `group` and `attributes`."""

    def __init__(self, store: Store, described: Iterable[Any]) -> None:
        offered: dict[str, Counter[str]] = defaultdict(Counter)
        for one in described:
            for key, text in {"group": one.group, **one.attributes}.items():
                offered[name_and_session(key)[0]].update(filter(None, [text]))
        stored: Mapping[Any, Any] = {}
        with suppress(CohgraphError):  # the study may be empty, or damaged
            stored = dict(Shelf(store).table.items()) if any(offered.values()) else {}
        self._chosen = {
            name: _chosen(counts, set(stored[name].dropna()) if name in stored else set())
            for name, counts in offered.items()
        }

    def respelled(self, one: Any) -> dict[str, Any]:
        """Its `group` and its `attributes`."""
        values = {
            key: self._chosen[name_and_session(key)[0]].get(text, text)
            for key, text in {"group": one.group, **one.attributes}.items()
        }
        return {"group": values.pop("group"), "attributes": values}

    def notices(self) -> Iterator[str]:
        for name, chosen in self._chosen.items():
            each = listing((f"{old} as {new}" for old, new in sorted(chosen.items())), 8)
            yield from [f"Spelled alike in {name}: {each}."] if chosen else []


def _chosen(offered: Counter[str], stored: set[str]) -> dict[str, str]:
    """The study's spelling; else a word before its initial, and the commoner of two words."""
    if len(levels := stored | offered.keys()) > _MOST_LEVELS:
        return {}
    meaning = meanings(levels)
    ranked = sorted(levels, key=lambda x: (x in stored, len(x) > 1, offered[x], x))
    best = {meaning[level]: level for level in ranked}
    return {x: best[meaning[x]] for x in offered if x not in stored and best[meaning[x]] != x}
