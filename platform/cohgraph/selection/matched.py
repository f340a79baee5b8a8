"""A cohort: recordings in the cells of a design, matched, on the electrodes that they share."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.graph.cleaning import Cleaning
from cohgraph.head.references import reference_named
from cohgraph.notices.notice import Notice
from cohgraph.science.arrays import Ints
from cohgraph.science.layout import Layout
from cohgraph.selection.common_layout import COVERAGE, common_layout
from cohgraph.selection.conditions import CELL
from cohgraph.selection.matching import Matching, Member, Plan, matched, one_by_one
from cohgraph.selection.observations import AsStored, Case, Observation, Recomputed
from cohgraph.selection.shared_cap import SharedCap, shared_cap
from cohgraph.selection.shelf import Shelf
from cohgraph.selection.sources import Stored, options_of, pooled, screened
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.spectra.options import Role, having
from cohgraph.stores.reading import Place

_CHUNK_BYTES = 60 << 20  # of stored matrices that are read at once


@dataclass(frozen=True, eq=False)
class Cohort:
    """`recordings` are the rows of a selection, each with its `CELL`.

    The other fields vary it, for a check or for reliability. With `changes` to their settings, even
    none, every recording is computed from its spectra, from a `part` of its segments, and
    `without` some electrodes. A `detector`
    that is not the analysis's own `redetects`. A pair counts if a `coverage` of each cell have it.
    """

    shelf: Shelf
    recordings: pd.DataFrame
    left_out: tuple[Notice, ...]
    measure: str
    analysis: str | None
    detector: AnalysisSettings | None
    as_stored: bool
    changes: Mapping[str, Any] | None = None
    part: slice = field(default_factory=lambda: slice(None))
    without: frozenset[str] = frozenset()
    redetects: bool = False
    coverage: float = COVERAGE

    @property
    def matching(self) -> Matching | None:
        """None if the recordings were alike, or are taken as stored."""
        return self.plan.matching or None

    @cached_property
    def plan(self) -> Plan:
        is_varied = self.changes is not None
        if not self.as_stored:
            return matched(self._members, every=is_varied)
        return one_by_one(self._members) if is_varied else Plan([], None, Matching())

    @cached_property
    def layout(self) -> Layout:
        """The electrodes that enough subjects of each cell have."""
        return common_layout([list(cell.values()) for cell in self._layouts.values()])

    @cached_property
    def shared(self) -> SharedCap | None:
        """Where the FUs are detected again; None if they compare fairly as they are."""
        cap = shared_cap(self.layout, self._layouts)
        for case in self._own_cases:
            if cap.usable(case.cell, case.subject, case.layout) != set(case.mapped.labels):
                return cap
        return cap if cap.given_up else None

    @cached_property
    def cases(self) -> list[Case]:
        if not (cap := self.shared):
            return self._own_cases
        return [
            case._replace(
                mapped=cap.layout.having(cap.usable(case.cell, case.subject, case.layout))
            )
            for case in self._own_cases
        ]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row of `recordings` for each case."""
        names = [case.name for case in self.cases]
        return self.recordings.set_index("recording").loc[names].reset_index()

    @property
    def settings(self) -> list[dict[str, Any]]:
        """Those that each recording was ingested with."""
        return [self.shelf.facts[name]["settings"] for name in self.recordings["recording"]]

    @property
    def cleanings(self) -> list[Cleaning]:
        """Of the recordings that were cleaned and corrected."""
        return list(filter(None, map(self.shelf.cleanings.get, self.recordings["recording"])))

    @property
    def caps(self) -> list[Layout]:
        """The electrodes that each case's networks are computed from."""
        own = ((self.shelf.caps[case.name], case.pool) for case in self.cases)
        return [cap.having(pool.labels) if pool else cap for cap, pool in own]

    @property
    def simulated(self) -> bool:
        return any(self.shelf.facts[name]["simulated"] for name in self.recordings["recording"])

    @property
    def redetection(self) -> str:
        """Where the FUs were detected again, to follow the word "detected"."""
        if not (self.detector and (cap := self.shared)):
            return ""
        text = f"on the {len(cap.layout)} electrodes that the caps share"
        if any(len(case.mapped) < len(cap.layout) for case in self.cases):
            text += ", less those that the recording lacks"
        is_paired = len({frozenset(cell) for cell in self._layouts.values()}) == 1
        other = "the subject's other condition" if is_paired else "its counterpart on another side"
        return f"{text} or that {other} lacks" if cap.given_up else text

    def bridged(self, recordings: Iterable[str]) -> tuple[Ints, Ints]:
        """In a matrix of the layout, the places of the pairs that gel joins in one of these."""
        cleanings, row_of = self.shelf.cleanings, self._row_of
        own = (
            () if self.as_stored else (cleanings[name] for name in recordings if name in cleanings)
        )
        pairs = [
            (row_of[first], row_of[second])
            for cleaning in own
            for first, second in cleaning.bridges
            if first in row_of and second in row_of
        ]
        first, second = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return np.append(first, second), np.append(second, first)

    @cached_property
    def _row_of(self) -> dict[str, int]:
        return {label: row for row, label in enumerate(self.layout.labels)}

    def observe(self, places: Collection[Place]) -> Iterator[Observation]:
        """Each case in turn, to be asked mainly for these networks. Few are held at a time."""
        shelf, analysis = self.shelf, self.analysis or ""
        keeps_fus = not (self.redetects or self.shared)
        for cases in self._chunks():
            stored = Stored(shelf, [case.name for case in cases if not case.pool], places, analysis)
            for case in cases:
                if case.pool:
                    networks = pooled(
                        shelf, case.pool, self.plan.cap, self.changes or {}, self.part
                    )
                    yield Recomputed(case, self.detector, networks, shelf, analysis)
                else:
                    whole = shelf.layouts[case.name]
                    yield AsStored(case, self.detector, stored, whole, keeps_fus)

    def _chunks(self) -> Iterator[Sequence[Case]]:
        """What was read belongs together only if no recording was replaced meanwhile."""
        networks = self.shelf.networks()
        largest = max(8 * len(networks[case.name]) * len(case.layout) ** 2 for case in self.cases)
        size, names = max(1, _CHUNK_BYTES // largest), list(self.recordings["recording"])
        try:
            yield from (self.cases[at : at + size] for at in range(0, len(self.cases), size))
        finally:
            self.shelf.require_unchanged(names)

    @cached_property
    def _members(self) -> list[Member]:
        members = members_of(self.shelf, self.recordings)
        members = [self._changed(one, self.changes) for one in members] if self.changes else members
        if not self.without:
            return members
        labels = (frozenset(one.layout.labels) - self.without for one in members)
        return [
            one._replace(layout=one.layout.having(own))
            for one, own in zip(members, labels, strict=True)
        ]

    def _changed(self, member: Member, changes: Mapping[str, Any]) -> Member:
        chosen = screened(self.shelf, member.recording, changes)
        reference = reference_named(options_of(self.shelf, member.recording, changes).reference)
        return member._replace(
            layout=chosen.layout,
            segments=len(chosen.segments),
            has_reference_of_cap=reference.is_of_cap,
            mains=chosen.mains,
        )

    @cached_property
    def _own_cases(self) -> list[Case]:
        """With the FUs that each has by itself."""
        pools = {name: pool for pool in self.plan.pools for name in pool.recordings}
        caps = {one.recording: one.layout for one in self._members}
        cases = []
        for name, subject, cell in self.recordings[["recording", "subject", CELL]].to_numpy():
            if not (pool := pools.get(name)):
                layouts = self.shelf.with_values(name), self.shelf.layouts[name]
                cases.append(Case((name,), subject, cell, None, *layouts))
            elif name == pool.recordings[0]:
                layout = self.shelf.parcels or caps[name].having(pool.labels)
                cases.append(Case(pool.recordings, subject, cell, pool, layout, layout))
        return cases

    @cached_property
    def _layouts(self) -> dict[str, dict[str, list[Layout]]]:
        """By cell and subject."""
        cells: dict[str, dict[str, list[Layout]]] = defaultdict(lambda: defaultdict(list))
        for case in self._own_cases:
            cells[case.cell][case.subject].append(case.layout)
        return cells


def members_of(shelf: Shelf, recordings: pd.DataFrame) -> list[Member]:
    """As they are stored, with run 2 before run 10."""
    members = []
    for name, cell in recordings[["recording", CELL]].to_numpy():
        facts = shelf.facts[name]
        whose = [facts[key] for key in ("subject", "condition", "session", "task", "sfreq")]
        counts = [row["segments"] for row in shelf.networks()[name] if row["timestep"] == 0]
        reference = reference_named(facts["settings"].get("reference", "none"))
        member = Member(
            recording=name,
            subject=facts["subject"],
            cell=cell,
            run_of=json.dumps(
                [whose, biases(facts["settings"]), facts["settings"].get("bands"), cell]
            ),
            layout=shelf.caps[name],
            segments=max(filter(None, counts), default=None),
            has_spectra=shelf.has_spectra(name),
            has_reference_of_cap=reference.is_of_cap,
            on_cortex=bool(shelf.parcels),
            mains=frozenset(shelf.cleanings.get(name, Cleaning()).mains),
        )
        members.append(((facts["run"] or "").zfill(12), name, member))
    return [member for *_, member in sorted(members)]


def biases(settings: Mapping[str, Any]) -> str:
    """Equal for recordings whose settings compare fairly."""
    return json.dumps([settings.get(name) for name in having(Role.BIASES)])
