"""Give a cohort's recordings the networks that their spectra give when they are matched."""

import json
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from cohgraph import reading
from cohgraph.errors import InputError
from cohgraph.graph.analyses import map_network
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.head.references import reference_named
from cohgraph.progress import Share, unheard
from cohgraph.science.arrays import Ints
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.spectra.chosen import Chosen
from cohgraph.spectra.networks import Networks
from cohgraph.spectra.options import IngestOptions, Role, having, recorded_options
from cohgraph.spectra.screening import screen
from cohgraph.spectra.stored import spectra_id, spectra_in
from cohgraph.spectra.values import Spectra
from cohgraph.study import Study
from cohgraph_queries.cohorts.cohort import Observation, Side
from cohgraph_queries.cohorts.matching import Matching, Member, Plan, Pool, matched, very_short
from cohgraph_queries.cohorts.observing import without_void

_FACTS = """MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_NETWORK]->(n:Network)
WHERE n.measure = 'coherence' AND n.timestep = 0 AND r.id IN $recordings
RETURN r.id AS recording, s.id AS subject, r.condition AS condition, r.session AS session,
       r.task AS task, r.run AS run, r.sfreq AS sfreq, r.settings AS settings,
       max(n.segments) AS segments"""
_SHELF_BYTES = 200 << 20  # of spectra that are kept at hand; a larger cohort's are read each time


class Shelf:
    """Some recordings, each in a cell of a design, and their spectra."""

    def __init__(self, study: Study, cells: Mapping[str, Hashable]) -> None:
        self._study, self._cells = study, cells
        rows = study.rows(_FACTS, recordings=list(cells))
        self._facts = {row["recording"]: row for row in sorted(rows, key=_in_time)}
        self._settings = {name: json.loads(row["settings"]) for name, row in self._facts.items()}
        self._held: dict[str, Spectra] = {}
        self._room = _SHELF_BYTES

    @cached_property
    def parcels(self) -> Parcels | None:
        """A study has one set of them, or none."""
        names = [name for name, own in self._settings.items() if "space" in own]
        return cast(Parcels, reading.read_layout(self._study, names[0])) if names else None

    @cached_property
    def members(self) -> list[Member]:
        """As they are stored."""
        stored, found = self._study.batches(), []
        read = reading.read_each_cap if self.parcels else reading.read_each_layout
        layouts = read(self._study, list(self._facts))
        for name, row in self._facts.items():
            settings = self._settings[name]
            whose = [row[key] for key in ("subject", "condition", "session", "task", "sfreq")]
            run_of = json.dumps([whose, self.biases(name), settings.get("bands")])
            is_of_cap = reference_named(settings.get("reference", "none")).is_of_cap
            held = layouts[name], row["segments"], spectra_id(name) in stored, is_of_cap
            found.append(
                Member(name, row["subject"], self._cells[name], run_of, *held, bool(self.parcels))
            )
        return found

    def members_with(self, changes: Mapping[str, Any]) -> Iterator[Member]:
        """As they would be with some changes to their settings."""
        for one in self.members:
            chosen, options = (
                self.chosen(one.recording, changes),
                self.options(one.recording, changes),
            )
            yield one._replace(
                layout=chosen.layout,
                segments=len(chosen.segments),
                has_reference_of_cap=reference_named(options.reference).is_of_cap,
            )

    def biases(self, recording: str) -> str:
        """Equal for recordings whose settings compare fairly."""
        return json.dumps([self._settings[recording].get(key) for key in having(Role.BIASES)])

    def options(self, recording: str, changes: Mapping[str, Any]) -> IngestOptions:
        return IngestOptions(**recorded_options(self._settings[recording]) | dict(changes))

    def chosen(self, recording: str, changes: Mapping[str, Any]) -> Chosen:
        spectra, options = self._spectra(recording), self.options(recording, changes)
        if spectra.channels.is_laplacian and options.reference != "laplacian":
            raise InputError(f"{recording} holds a Laplacian, which takes no other reference.")
        try:
            return replace(screen(spectra, options).chosen, parcels=self.parcels)
        except InputError as error:
            raise InputError(f"{recording}: {error}") from error

    def too_short(self) -> dict[str, str]:
        return very_short(self.members)

    def holds(self, recording: str) -> bool:
        return recording in self._held

    def _spectra(self, recording: str) -> Spectra:
        if recording in self._held:
            return self._held[recording]
        batch = self._study.store.read(spectra_id(recording))
        spectra = spectra_in(batch)
        self._room -= sum(table.nbytes for table in batch.tables.values())
        if self._room > 0:
            self._held[recording] = spectra
        return spectra


@dataclass(frozen=True, eq=False)
class Matcher:
    """Carries out a plan. A check also `changes` settings, or takes another `measure`.

    Of the segments that the plan gives a pool, it uses only a `part`.
    """

    shelf: Shelf
    plan: Plan
    detector: AnalysisSettings
    changes: Mapping[str, Any] = field(default_factory=dict)
    measure: str | None = None
    part: slice = field(default_factory=lambda: slice(None))
    _at_hand: dict[Pool, Networks] = field(default_factory=dict)

    def of_part(self, part: slice) -> "Matcher":
        return replace(self, part=part, _at_hand={})

    def applied(self, sides: Sequence[Side], progress: Share = unheard) -> list[Side]:
        """Each run of a pool gets the pool's network, so the mean over a subject's runs is that."""
        pools = {name: pool for pool in self.plan.pools for name in pool.recordings}
        total, done = sum(len(side.observations) for side in sides), 0

        def changed(one: Observation) -> Observation:
            nonlocal done
            progress((done := done + 1) / total)
            return self._observed(one, pools[one.recording]) if one.recording in pools else one

        return [side.with_each(changed) for side in sides]

    def _observed(self, one: Observation, pool: Pool) -> Observation:
        networks, stored = self._networks(pool), one.network
        measure = self.measure or stored.measure
        found = {
            name: networks.named(name, stored.band, stored.timestep)
            for name in dict.fromkeys([measure, "coherence"])
        }
        if not (coherence := found["coherence"]):
            raise InputError(
                f"the {pool.segments} segments that all recordings have are too few for timestep "
                f"{stored.timestep} of {one.recording}. Test timestep 0, or use --as-stored."
            )
        observed = replace(
            one,
            layout=networks.layout,
            network=found[measure] or coherence,
            coherence=coherence,
            fu_map=map_network(coherence, networks.layout, self.detector),
            redetected=True,
            recomputed=lambda: self._networks(pool),
        )
        return without_void(observed)

    def _networks(self, pool: Pool) -> Networks:
        if pool in self._at_hand:
            return self._at_hand[pool]
        runs = [self.shelf.chosen(name, self.changes) for name in pool.recordings]
        labels = [x for x in runs[0].layout.labels if x in pool.labels]
        counts = [len(run.segments) for run in runs]
        taken, first, narrowed = spread(sum(counts), pool.segments)[self.part], 0, []
        for run, count in zip(runs, counts, strict=True):
            own = taken[(taken >= first) & (taken < first + count)] - first
            rows = np.array(list(map(run.spectra.channels.labels.index, labels)))
            narrowed.append(replace(run, segments=run.segments[own], rows=rows, cap=self.plan.cap))
            first += count
        options = self.shelf.options(pool.recordings[0], self.changes)
        networks = Networks([run for run in narrowed if len(run.segments)], options)
        if all(map(self.shelf.holds, pool.recordings)):
            self._at_hand[pool] = networks
        return networks


def matcher_for(shelf: Shelf, detector: AnalysisSettings, *, as_stored: bool) -> Matcher:
    return Matcher(
        shelf, Plan([], None, Matching()) if as_stored else matched(shelf.members), detector
    )


def spread(count: int, wanted: int) -> Ints:
    """So many of `count` places: the middle one of each of as many equal parts."""
    wanted = min(wanted, count)
    return (2 * np.arange(wanted) + 1) * count // (2 * wanted)


def _in_time(row: Mapping[str, Any]) -> tuple[str, str]:
    """Run 2 comes before run 10."""
    return (row["run"] or "").zfill(12), row["recording"]
