"""A study's settings: those that its recordings have, and that a later ingest inherits.

If some recordings were given others, the study remembers which settings it had first.
"""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from cohgraph.errors import StoreError
from cohgraph.graph.analyses import Analysis
from cohgraph.graph.batch import BatchBuilder, BatchInfo, Kind, batch_id, fingerprint
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.settings.analysis import DEFAULT_P
from cohgraph.settings.bands import DEFAULT_BANDS
from cohgraph.spectra.options import TRAITS, recorded_options
from cohgraph.spectra.stored import spectra_id
from cohgraph.stores import reading
from cohgraph.stores.interface import Store
from cohgraph.words.remedies import Step, run
from cohgraph_ingest.settings import IngestSettings

Row = Mapping[str, Any]

_INHERITED = [name for name, traits in TRAITS.items() if traits.get("inherited")]
_OF_MATRICES = ("p", "threshold", "max_coherence", "edges")
_FIRST = batch_id("settings", "study")


class StudySettings:
    """Of a store as it is now."""

    def __init__(self, store: Store) -> None:
        self.store, self._facts = store, _facts_in(store)
        self.shared = self._shared()

    def _shared(self) -> dict[str, Any]:
        """Those off their default that hold for continuous and event-related recordings alike."""
        held = [_inherited(row) for row in self._leading]
        if _FIRST in self.store.batches():
            (text,) = self.store.read(_FIRST).tables["Settings"]["settings"].to_pylist()
            held = [own for own in held if _as_text(own) == text] or held
        return _commonest(held)

    def inherited_by(self, given: IngestSettings, *, of_matrix: bool = False) -> dict[str, Any]:
        """What an ingest takes from the study, as it does not say otherwise."""
        offered = self.shared | self._of_cuts(given) | self._additions
        if of_matrix:
            offered = {name: offered[name] for name in _OF_MATRICES if name in offered}
        stated = given.stated | ({"p", "threshold"} if given.stated & {"p", "threshold"} else set())
        return {name: value for name, value in offered.items() if name not in stated}

    def applied_to(self, given: IngestSettings, *, of_matrix: bool = False) -> IngestSettings:
        return replace(given, **self.inherited_by(given, of_matrix=of_matrix))

    def analyses_for(self, given: IngestSettings) -> list[Analysis]:
        """The study's, and the one that is asked for; in a new study, that is the default one."""
        own = [
            Analysis(name, reading.analysis_settings(self.store, name))
            for name in self._usual("fus")
        ]
        is_asked = not own or given.stated & {"method", "min_size"}
        asked = [Analysis(given.analysis.name, given.analysis)] if is_asked else []
        return list(dict.fromkeys([*asked, *own]))

    @property
    def parcels(self) -> Parcels | None:
        some = [name for name, row in self._facts.items() if "space" in row["settings"]][:1]
        layouts = reading.layouts(self.store, some).values()
        return next((own for own in layouts if isinstance(own, Parcels)), None)

    @property
    def uncleaned(self) -> list[str]:
        """The recordings of signals that lack some of what cleaning does."""
        return [name for name, row in self._signals.items() if not row["settings"].get("correct")]

    @property
    def cleaning_step(self) -> Step:
        """The one command that gives those today's defaults."""
        stored = self.store.batches()
        if not all(spectra_id(name) in stored for name in self._facts):
            return run("ingest", clean=True, correct=True, replace=True)
        has_no_floor = self.shared.get("p") == DEFAULT_P
        return run("recompute", clean=True, **({"reset": "p"} if has_no_floor else {}))

    def outlast_change(self) -> None:
        """After a change of the store: remember these, if some recordings now have others."""
        held = {_as_text(_inherited(row)) for row in StudySettings(self.store)._leading}
        text = _as_text(self.shared)
        if self._facts and text in held and len(held) > 1:
            builder = BatchBuilder()
            builder.node("Settings", "study", settings=text)
            first = builder.build(BatchInfo(_FIRST, fingerprint(text)))
            if self.store.batches().get(_FIRST) != first.info:
                self.store.commit([first], replace=[_FIRST])
        elif _FIRST in self.store.batches():
            self.store.commit(remove=[_FIRST])

    @cached_property
    def _signals(self) -> dict[str, Row]:
        return {name: row for name, row in self._facts.items() if row["kind"] != "matrix"}

    @property
    def _leading(self) -> list[Row]:
        """Ready-made matrices count only in a study that has nothing else."""
        return list((self._signals or self._facts).values())

    def _of_cuts(self, given: IngestSettings) -> dict[str, Any]:
        """The window around events, or else the length of a segment."""
        kind = "event-related" if given.events else "continuous"
        names = ("tmin", "tmax", "induced") if given.events else ("segment",)
        alike = [row["settings"] for row in self._signals.values() if row["kind"] == kind]
        found = _commonest({name: own[name] for name in names if name in own} for own in alike)
        usual = {"tmin": 0, "tmax": 1, "segment": 1}
        # A record has them in whole samples.
        return {k: v for k, v in found.items() if k not in usual or abs(v - usual[k]) > 0.004}

    @cached_property
    def _additions(self) -> dict[str, Any]:
        infos = self.store.batches().values()
        resamples = [int(info.fingerprint) for info in infos if info.kind == "changes"]
        found: dict[str, Any] = {"measures": tuple(self._usual("measure"))}
        found["resamples"] = max(resamples) if self._usual("changes") else None
        return {name: value for name, value in found.items() if value}

    def _usual(self, kind: Kind) -> Sequence[str]:
        """The names of the parts of a kind that most recordings have."""
        parts = (info for info in self.store.batches().values() if info.kind == kind)
        counts = Counter(info.name.partition("#")[0] for info in parts)
        return sorted(name for name, count in counts.items() if 2 * count > len(self._leading))


def _facts_in(store: Store) -> dict[str, Row]:
    """A damaged recording has no say, so that an ingest can replace it."""
    names, found = reading.names_of(store, "recording"), dict[str, Row]()
    with suppress(StoreError):
        return dict(reading.recording_facts(store, names, "kind"))
    for name in names:
        with suppress(StoreError):
            found |= reading.recording_facts(store, [name], "kind")
    return found


def _inherited(row: Row) -> dict[str, Any]:
    """Of one recording, those that are off their default."""
    own = {**row["settings"], **recorded_options(row["settings"])}
    if own.get("bands") == tuple(map(str, DEFAULT_BANDS)):
        del own["bands"]
    names = _OF_MATRICES if row["kind"] == "matrix" else _INHERITED
    return {
        name: own[name]
        for name in names
        if name in own and own[name] != getattr(IngestSettings, name)
    }


def _as_text(settings: Mapping[str, Any]) -> str:
    return json.dumps(settings, sort_keys=True)


def _commonest(each: Iterable[dict[str, Any]]) -> dict[str, Any]:
    listed = list(each)
    counts = Counter(map(_as_text, listed))
    return max(listed, key=lambda own: counts[_as_text(own)], default={})
