"""Where an effect lies in one band and timestep: on the scalp, in connections, and in an atlas."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np
import pandas as pd

from cohgraph import LEVEL, MEASURES, InputError
from cohgraph.science.arrays import Floats
from cohgraph.words.lists import counted
from cohgraph_app.figures.atlases import links_scene
from cohgraph_app.figures.colors import DARK, GROUPS, SIDES, WHITE
from cohgraph_app.figures.effects import term_of
from cohgraph_app.figures.groups import GroupMaps, diverging_scale
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.legends import color_bar, key_scene
from cohgraph_app.figures.scene import Circle, Path, Scene, Shape, column, grid, row, titled
from cohgraph_app.figures.values import value_map
from cohgraph_app.result_text import Place, capital, place_title
from cohgraph_queries import Comparison, Finding, Model

_COLORS = {1: SIDES[0], -1: SIDES[1], 0: GROUPS[2]}  # by sign


def scalp_figure(model: Model, place: Place, size: float) -> Scene:
    """The statistic of FU size, with the electrodes of significant clusters marked."""
    layout, found = model.layout, _significant(model, place, "scalp")
    values = model.scalp[place].reindex(layout.labels).to_numpy()
    p = {label: one["p_corrected"] for _, one in found.iterrows() for label in one["members"]}
    marks = [
        Circle(x, y, size / 85, fill=DARK, stroke=WHITE, tip=f"{label}: p = {p[label]:.3g}")
        for label, (x, y) in zip(layout.labels, head_of(layout, size).points, strict=True)
        if label in p and layout.space == "scalp"
    ]
    drawn = _statistic_map(model, place, values, size, _rows(model, p), marks)
    return _titled(drawn, "FU size", place, len(p), layout.noun)


def parcels_figure(model: Model, place: Place, size: float) -> Scene:
    """Which parcels take most part in an effect on the connections."""
    if not model.strengths:
        raise InputError("parcels needs a study on the cortex; plot connections or group-mean.")
    values = model.strengths[place].reindex(model.layout.labels).to_numpy()
    title = f"Each parcel's mean {MEASURES[model.settings.measure].label}"
    when = place_title(place.band, place.timestep)
    return titled(_statistic_map(model, place, values, size), f"{title}, {when}", "not tested")


def _statistic_map(
    model: Model,
    place: Place,
    values: Floats,
    size: float,
    found: Collection[int] | None = None,
    marks: Sequence[Shape] = (),
) -> Scene:
    is_signed = place.term in model.meanings and not model.settings.equal_variance
    scale = diverging_scale([values.clip(-10, 10) if is_signed else values])
    drawn = value_map(model.layout, values, scale, size, found).with_shapes(*marks)
    bar = color_bar(scale, f"t, {model.meanings[place.term]}" if is_signed else "F", size)
    return row([drawn, bar], 0)


def connections_figure(model: Model, place: Place, size: float) -> Scene:
    """The pairs of the network-based statistic's significant components."""
    head, found = head_of(model.layout, size), _significant(model, place, "connections")
    points = dict(zip(model.layout.labels, head.points, strict=True))
    total = int(found["size"].sum())
    opacity = float(np.clip(6 / max(total, 1) ** 0.5, 0.08, 0.9))
    lines = [
        Path([np.array([points[a], points[b]])], stroke=_COLORS[sign], width=0.8, opacity=opacity)
        for members, sign in zip(found["members"], found["sign"], strict=True)
        for a, b in members
        if {a, b} <= points.keys()
    ]
    drawn = column([head.scene([*lines, head.dots()]), _key(model, place, found, size)], 0)
    return _titled(drawn, capital(MEASURES[model.settings.measure].label), place, total, "pair")


def links_figure(model: Model, place: Place, size: float) -> Scene:
    assert model.atlas
    found = _significant(model, place, "atlas")
    colors = dict(zip(found["metric"], found["sign"].map(_COLORS), strict=True))
    drawn = column([links_scene(model.atlas, colors, size), _key(model, place, found, size)], 0)
    return _titled(drawn, f"Atlas {model.atlas.name}", place, len(colors), "link")


def place_figures(
    model: Model, term: str, at: Finding | None = None
) -> list[Callable[[float], Scene]]:
    """A head for each kind of finding, in each band and timestep where one is strongest; or only
    `at` those of one finding. Each is drawn at the size that it is given."""
    draw = {"atlas": links_figure, "connections": connections_figure, "scalp": scalp_figure}
    found = (one for one in model.strongest(term) if one.p_corrected < LEVEL)
    found = (one for one in found if not at or (one.band, one.timestep) == (at.band, at.timestep))
    places = dict.fromkeys((one.family, Place(term, one.band, one.timestep)) for one in found)
    heads = [(draw[family], place) for family, place in places if family in draw]
    if model.strengths:
        of_pairs = (place for family, place in places if family in ("summary", "connections"))
        heads = [*((parcels_figure, place) for place in dict.fromkeys(of_pairs)), *heads]
    return [partial(figure, model, place) for figure, place in heads]


def clusters_figure(model: Model, size: float, *, term: str | None) -> Scene:
    term = term_of(model, term)
    if not (heads := place_figures(model, term)):
        raise InputError(
            f"no cluster or link is significant for {term}; plot overview gives each p."
        )
    return grid([draw(size) for draw in heads], 3)


def only_place(comparison: Comparison) -> tuple[Model, Place]:
    (place,) = map(Place._make, comparison.model.scalp)
    return comparison.model, place


def marked_maps(comparison: Comparison) -> GroupMaps:
    """Their differences are pale where no test found them."""
    model, place = only_place(comparison)
    pairs, cells = (_significant(model, place, own)["members"] for own in ("connections", "scalp"))
    linked = {label for members in pairs for pair in members for label in pair}
    clustered = {label for members in cells for label in members}
    return GroupMaps([comparison.maps], _rows(model, linked), _rows(model, clustered))


def _significant(model: Model, place: Place, family: str) -> pd.DataFrame:
    tests = model.tests
    is_then = tests["timestep"].isna() | (tests["timestep"] == (place.timestep or 0))
    is_there = (tests["term"] == place.term) & (tests["band"] == place.band) & is_then
    return tests[is_there & (tests["family"] == family) & (tests["p_corrected"] < LEVEL)]


def _rows(model: Model, labels: Collection[str]) -> set[int]:
    return {i for i, label in enumerate(model.layout.labels) if label in labels}


def _key(model: Model, place: Place, found: pd.DataFrame, width: float) -> Scene:
    term = model.terms.named(place.term)
    signs = [sign for sign in (1, -1) if sign in set(found["sign"])]
    colors = {model.terms.direction(term, sign): _COLORS[sign] for sign in signs}
    return key_scene(colors, model.meanings[place.term] if signs and term[1:] else "", width)


def _titled(drawn: Scene, what: str, place: Place, count: int, thing: str) -> Scene:
    found = f"{counted(count, thing) if count else f'no {thing}'} at a corrected p < {LEVEL}"
    return titled(drawn, f"{what}, {place_title(place.band, place.timestep)}", found)
