"""For `plot`: each kind of input of a figure, read from a study by the user's settings."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import cohgraph_queries as queries
from cohgraph import InputError, Notice, Study
from cohgraph.notices.notice import in_own_words, notice
from cohgraph.selection.selection import select
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.checking import require_choice
from cohgraph.settings.declaring import shared
from cohgraph.spaces import for_study, study_space
from cohgraph.stores import reading
from cohgraph.upkeep.exclusions import made_with_excluded
from cohgraph_app.figure_list import FIGURES
from cohgraph_app.figures import answers, groups, places, signals, timeline
from cohgraph_app.plot_settings import PlotSettings
from cohgraph_app.tabular import typed
from cohgraph_ingest import read_segment
from cohgraph_queries import CompareSettings, ModelSettings, Sides
from cohgraph_queries.answers import drawable
from cohgraph_queries.catalog import answered
from cohgraph_queries.finding import one_recording
from cohgraph_queries.side_by_side import maps_side_by_side, two_maps

_TAKE_A_MEASURE = (
    "map",
    "measure",
    "topology",
    "communities",
    "group-mean",
    "course",
    "reliability",
)
_OF_TESTS = ("comparison", "place", "model")
_OF_THE_STUDY = ("hyperedges", "similarity", "quality", "nothing")


class Read(NamedTuple):
    """A figure's input; with a title if only the settings say what it is."""

    shown: Any
    notices: Sequence[Notice] = ()
    title: str = ""


class Request:
    """`name` is the figure that the settings ask for, which can be a form of the one named."""

    def __init__(self, study: Study, name: str, settings: PlotSettings, sides: Sides) -> None:
        takes_measure = name in _TAKE_A_MEASURE or FIGURES[name].of in _OF_TESTS
        if settings.measure != "coherence" and not takes_measure:
            raise InputError(
                f"{name} does not take --measure; map, topology, group-mean and tests do."
            )
        if FIGURES[name].of in _OF_THE_STUDY and sides != Sides():
            raise InputError(f"{name} is not of chosen recordings; leave out --where and the like.")
        self._study, self._sides = study, sides
        self.settings = for_study(study, settings) if takes_measure else settings
        self.name = self._form_of(name)

    def read(self) -> Read:
        found: Read = getattr(self, f"_{FIGURES[self.name].of}")()
        return found

    def _form_of(self, name: str) -> str:
        settings = self.settings
        if name == "annotated" and settings.against:
            return "two-maps"
        if name != "map":
            return name
        if settings.color and (
            settings.measure == "coherence" or study_space(self._study) == "cortex"
        ):
            if not settings.timestep:
                raise InputError(
                    "--color gives a map the colors of its timeline; choose a --timestep from 1."
                )
            return "timestep"
        return "map" if settings.measure == "coherence" else "measure"

    def _recording(self) -> str:
        if len(self.settings.bands) > 1 or self._sides.factor:
            raise InputError(f"{self.name} shows one recording and band; group-mean shows several.")
        return one_recording(
            self._study, self._sides, self.settings.recording, self.settings.subject
        )

    def _bands_of(self, recording: str) -> list[str]:
        rows = reading.network_facts(self._study.store, [recording], "coherence")[recording]
        stored = list(
            dict.fromkeys(row["band"] for row in sorted(rows, key=lambda r: r["low"] or 0))
        )
        for band in self.settings.bands:
            require_choice("band", band, stored)
        return list(self.settings.bands) or stored

    def _recording_and_band(self) -> tuple[str, str]:
        bands = self._bands_of(recording := self._recording())
        return recording, "alpha" if "alpha" in bands else bands[0]

    def _view(self, recording: str, band: str) -> queries.MapView:
        return queries.read_map(
            self._study, recording, band, self.settings.timestep, self.settings.analysis
        )

    def _map(self) -> Read:
        view = self._view(*self._recording_and_band())
        idle = [notice("idle setting", setting="highlight", figure=self.name)]
        return Read(
            view,
            [*in_own_words(view.warnings), *(idle if self.settings.highlight is not None else ())],
        )

    def _beside_map(self, read: Callable[[Study, str, str, int, str], object]) -> Read:
        recording, band = self._recording_and_band()
        view = self._view(recording, band)
        other = read(self._study, recording, band, self.settings.timestep, self.settings.measure)
        return Read((view, other), in_own_words(view.warnings))

    def _map_and_measure(self) -> Read:
        return self._beside_map(queries.read_network)

    def _map_and_topology(self) -> Read:
        return self._beside_map(queries.read_topology)

    def _topology(self) -> Read:
        (_, topology), notices, _ = self._map_and_topology()
        return Read(topology, notices)

    def _two_maps(self) -> Read:
        if not self.settings.against:
            raise InputError("two-maps needs a second recording; give it with --against.")
        recording, band = self._recording_and_band()
        own = self.settings
        both = str(own.against), recording
        return Read(*two_maps(self._study, both, band, own.timestep, own.analysis, own.as_stored))

    def _many_maps(self) -> Read:
        settings, sides = self.settings, self._sides
        named = {
            key: [name] for key in ("recording", "subject") if (name := getattr(settings, key))
        }
        chosen = select(Shelf(self._study.store), sides.where, sides.exclude, sides.levels | named)
        names = list(chosen.recordings["recording"])
        bands = self._bands_of(names[0])
        how = settings.timestep, settings.analysis, settings.as_stored
        views, notices = maps_side_by_side(self._study, names, bands, *how)
        return Read((views, names, bands), [*notices, *chosen.left_out])

    def _signal(self) -> Read:
        return Read(queries.read_signal(self._study, self._recording()))

    def _segment(self) -> Read:
        view = self._signal().shown
        number = self.settings.segment or (signals.worst_segment(view) if len(view.segments) else 1)
        return Read((view, number, read_segment(self._study, view.recording, number)))

    def _evolution(self) -> Read:
        course = queries.read_evolution(
            self._study, *self._recording_and_band(), self.settings.analysis
        )
        if self.settings.highlight is not None:
            require_choice("dynamic FU", self.settings.highlight, timeline.dynamic_colors(course))
        return Read(course, in_own_words(course.views[0].warnings))

    def _of_sides(self, timestep: int | None) -> str:
        if self.settings.recording or self.settings.subject:
            raise InputError(f"{self.name} shows a cohort; choose its subjects with --where.")
        return groups.whose_maps(
            self._sides, timestep, self.settings.analysis, self.settings.as_stored
        )

    def _group_maps(self) -> Read:
        own, title = self.settings, self._of_sides(self.settings.timestep)
        which = own.bands, own.timestep, own.analysis, own.measure
        rows = queries.group_maps(self._study, self._sides, *which, as_stored=own.as_stored)
        notices = [notice for row in rows for one in row for notice in one.notices]
        return Read(groups.GroupMaps(rows), notices, title)

    def _course(self) -> Read:
        settings, title = self.settings, self._of_sides(None)
        if settings.timestep:
            raise InputError(f"{self.name} shows one band, at all timesteps.")
        if settings.metric and settings.link:
            raise InputError("give either --metric or --link.")
        if settings.link:
            atlas = queries.read_atlas(self._study, self._the_one("atlas"))
            for unit in settings.link:
                require_choice("unit", unit, atlas.units)
            link = atlas.link_names[[set(ends) for ends in atlas.links].index(set(settings.link))]
            self.settings = replace(settings, atlas=atlas.name, metric=link)
        course = queries.group_course(self._study, self._sides, self._in_one_band())
        return Read(course, course.notices, title)

    def _in_one_band(self) -> CompareSettings:
        if self.settings.bands[1:]:
            raise InputError(f"{self.name} shows one band; group-mean and overview show several.")
        return shared(self.settings, CompareSettings, band=next(iter(self.settings.bands), "alpha"))

    def _comparison(self) -> Read:
        self._of_sides(None)
        if self.name == "atlas-links":
            self.settings = replace(self.settings, atlas=self._the_one("atlas"))
        result = queries.compare(self._study, self._sides, self._in_one_band())
        return Read(result, result.model.notices)

    def _place(self) -> Read:
        comparison, notices, _ = self._comparison()
        return Read(places.only_place(comparison), notices)

    def _chosen(self) -> dict[str, object]:
        """For what has no sides."""
        self._of_sides(None)
        if self._sides.levels:
            raise InputError(f"{self.name} chooses its recordings with --where and --exclude.")
        return {"where": self._sides.where, "exclude": self._sides.exclude}

    def _model(self) -> Read:
        settings = self.settings
        if not settings.formula:
            raise InputError(f"{self.name} needs a --formula.")
        steps = settings.timesteps or ((settings.timestep,) if settings.timestep else ())
        robust = settings.robust or self.name == "checks"
        chosen = shared(settings, ModelSettings, timesteps=steps, robust=robust, **self._chosen())
        model = queries.model(self._study, settings.formula, chosen)
        if self.name == "checks" and not model.robustness:
            raise InputError("this model has no finding to check; plot overview gives each p.")
        return Read(model, model.notices)

    def _atlas(self) -> Read:
        settings, sides = self.settings, self._sides
        atlas = queries.read_atlas(self._study, self._the_one("atlas"))
        if sides != Sides() or settings.timestep or set(settings.bands) - {atlas.band}:
            raise InputError(
                "atlas shows all subjects in the atlas's own band; the query atlas_prevalence "
                "gives each group, band and timestep."
            )
        which = {"atlas": atlas.name, "analysis": settings.analysis}
        units, notices = answered(self._study, "atlas_units", which, as_stored=settings.as_stored)
        return Read((atlas, units), notices)

    def _hyperedges(self) -> Read:
        bundling = queries.read_bundling(self._study, self._the_one("bundling"))
        notices = made_with_excluded(self._study, bundling.name)
        return Read((bundling, bundling.labels), notices)

    def _similarity(self) -> Read:
        (bundling, _), notices, _ = self._hyperedges()
        return Read(queries.rebundle(bundling), notices, bundling.graph.description)

    def _nothing(self) -> Read:
        return Read(())

    def _reliability(self) -> Read:
        chosen = shared(self.settings, queries.ReliabilitySettings, **self._chosen())
        found = queries.reliability(self._study, chosen)
        return Read(found, found.notices)

    def _quality(self) -> Read:
        queries.find_recordings(self._study)
        return Read(
            queries.read_quality(self._study), (), f"Quality of {Path(self._study.name).name}"
        )

    def _answer(self) -> Read:
        settings, name, sides = self.settings, self.settings.query, self._sides
        if not name or any("=" not in pair for pair in settings.params):
            raise InputError("give --query, and write each --param as KEY=VALUE.")
        values = dict(pair.split("=", 1) for pair in settings.params)
        if re.fullmatch(r"\w+", name):
            self._chosen()
            query = queries.named_query(name)
            table, notices = answered(
                self._study, name, values, sides.where, sides.exclude, settings.as_stored
            )
            title = answers.query_title(query, query.bind(values))
        elif sides != Sides():
            raise InputError(
                "your own Cypher chooses its own recordings; leave out --where and the like."
            )
        else:
            table = self._study.cypher(name, {key: typed(text) for key, text in values.items()})
            title, notices = "The result of a query", []
        answer = drawable(self._study, table, values.get("recording"))
        if not answers.answer_figures(answer, name):
            raise InputError("this result has no chart, and no nodes, electrodes or pairs to draw.")
        return Read((answer, name), notices, title)

    def _the_one(self, kind: str) -> str:
        name = getattr(self.settings, kind)
        stored = [name] if name else reading.names_of(self._study.store, kind)
        if len(stored) != 1:
            raise InputError(f"choose with --{kind}; the study has {', '.join(stored) or 'none'}.")
        return str(stored[0])
