"""The figures of a model: an overview, each effect with its subjects, and where it lies."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cohgraph import LEVEL, MEASURES, counted
from cohgraph_app.figures.atlases import links_scene, links_verdict
from cohgraph_app.figures.axes import Axes, key_scene, padded
from cohgraph_app.figures.colors import DARK, GROUPS, MUTED, SIDES, WHITE
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.scene import (
    INK,
    Circle,
    Floats,
    Path,
    Scene,
    Shape,
    Text,
    box,
    column,
    row,
    titled,
)
from cohgraph_queries import Model

Row = Mapping[Hashable, Any]

_FAMILIES = {
    "atlas": "Atlas",
    "summary": "Summary measures",
    "scalp": "FU size on the scalp",
    "connections": "Connections",
    "maps": "Whole maps",
}


def overview_figure(model: Model, term: str) -> Scene:
    """For each family, the least corrected p in each band and timestep."""
    tests = pd.concat(
        [
            own
            for own in (model.effects, model.clusters, model.maps.assign(family="maps"))
            if len(own)
        ]
    )
    tests = tests[tests["term"] == term].assign(timestep=lambda own: own["timestep"].fillna(-1))
    least = tests.groupby(["family", "band", "timestep"])["p_corrected"].min()
    bands, steps = list(tests["band"].unique()), sorted(tests["timestep"].unique())
    families = [name for name in _FAMILIES if name != "atlas" or name in least]
    wide, grids = max(42, 126 // len(steps)), []
    for family in families:
        shapes: list[Shape] = [
            Text(
                52 + wide * (j + 0.5), 8, {-1: "all timesteps", 0: "whole"}.get(step, str(step)), 10
            )
            for j, step in enumerate(steps)
        ]
        for (i, band), (j, step) in product(enumerate(bands), enumerate(steps)):
            x, y, p = 52 + wide * j, 18 + 22 * i, least.get((family, band, step), np.nan)
            shapes += [Text(46, y + 10, band, 10, "end")] * (j == 0)
            shapes.append(Path(box(x, y, wide - 2, 20), fill=SIDES[1] if p < LEVEL else "#ececec"))
            text = "-" if np.isnan(p) else "<.001" if p < 0.001 else f"{p:.3f}".removeprefix("0")
            shapes.append(
                Text(x + wide / 2 - 1, y + 10, text, 10, fill=WHITE if p < LEVEL else DARK)
            )
        grids.append(
            titled(Scene(56 + wide * len(steps), 20 + 22 * len(bands), shapes), _FAMILIES[family])
        )
    across = max(1, int(960 // grids[0].width))
    drawn = column([row(grids[at : at + across]) for at in range(0, len(grids), across)])
    return titled(drawn, term, f"least corrected p by band and timestep; blue is under {LEVEL}")


def effect_figure(model: Model, effect: Row, width: float = 400, height: float = 250) -> Scene:
    """A scatter plot if the term has a number; else its cells' means, with each subject."""
    term, variables, metric = (
        _variables(model, effect["term"]),
        model.terms.variables,
        effect["metric"],
    )
    values = model.values[model.values["band"] == effect["band"]]
    if pd.notna(effect["timestep"]):
        values = values[values["timestep"] == effect["timestep"]]
    values = values[values[metric].notna().groupby(values["subject"]).transform("all")]
    values = values.groupby(["subject", *term], as_index=False)[metric].mean()
    factors = [name for name in term if not variables.is_number(name)]
    levels = {name: list(variables.levels(name)) for name in factors}
    values, means = values.astype(dict.fromkeys(factors, str)), model.means_of(effect)
    means = means.assign(
        **dict(zip(factors, zip(*product(*levels.values()), strict=True), strict=True))
    )
    if number := next((name for name in term if name not in factors), None):
        drawn = _scatter(values, means, number, factors, metric, width, height)
    else:
        across = max(factors, key=lambda name: (name in variables.within, len(levels[name])))
        split = [name for name in factors if name != across]
        drawn = cell_plot(values, means, across, split, metric, width, height)
    test = f"F({effect['df1']}, {effect['df2']}) = {effect['F']:.3g}"
    verdict = f"{effect['term']}: {test}, corrected p = {effect['p_corrected']:.2g}"
    return titled(drawn, f"{model.titles[metric]}, {_slot(effect)}", verdict)


def cell_plot(
    values: pd.DataFrame,
    means: pd.DataFrame,
    across: str,
    split: Sequence[str],
    metric: str,
    width: float,
    height: float,
) -> Scene:
    """Each series' `estimate` with its interval at the levels of `across`, over its subjects."""
    places = {level: i for i, level in enumerate(dict.fromkeys(means[across]))}
    reach = [*values[metric], *means["ci_low"], *means["ci_high"]]
    axes = Axes(width, height, (-0.5, len(places) - 0.5), padded(reach))
    series, names = _series(means, split), _series(values, split)
    colors = {name: GROUPS[i % len(GROUPS)] for i, name in enumerate(dict.fromkeys(series))}
    back: list[Shape] = []
    front: list[Shape] = []
    for i, (name, color) in enumerate(colors.items()):
        shift = 0.3 * ((i + 0.5) / len(colors) - 0.5)
        for j, (subject, own) in enumerate(values[names == name].dropna().groupby("subject")):
            own = own.sort_values(across, key=lambda levels: levels.map(places))
            at = own[across].map(places).astype(float) + shift + 0.08 * ((j * 0.618) % 1 - 0.5)
            points = axes.points(at, own[metric])
            back.append(Path([points], stroke=color, width=0.6, opacity=0.2))
            back += [_dot(x, y, color, str(subject)) for x, y in points]
        cells = means[series == name].dropna(subset="estimate")
        at = cells[across].map(places).astype(float) + shift
        middle, low, high = (axes.points(at, cells[k]) for k in ("estimate", "ci_low", "ci_high"))
        bars = [bar for bar in np.stack([low, high], axis=1) if np.isfinite(bar).all()]
        front.append(Path([middle, *bars], stroke=color, width=2))
        front += [Circle(x, y, 4.5, fill=color, stroke=WHITE) for x, y in middle]
    drawn = axes.scene([*back, *front], across, "", {i: str(level) for level, i in places.items()})
    return column([drawn, key_scene(colors, "mean and 95% interval", width)], 0)


def cluster_figure(model: Model, cluster: Row, size: float = 260) -> Scene:
    head, is_scalp = head_of(model.layout, size), cluster["family"] == "scalp"
    place, color = (
        dict(zip(model.layout.labels, head.points, strict=True)),
        _color(cluster["sign"]),
    )
    if is_scalp:
        cells = [
            cell
            for cell, label in zip(head.cells, place, strict=True)
            if label in cluster["members"]
        ]
        shape = Path(cells, fill=color, stroke=WHITE, width=0.5)
    else:
        lines = [
            np.array([place[a], place[b]]) for a, b in cluster["members"] if {a, b} <= place.keys()
        ]
        shape = Path(
            lines, stroke=color, width=0.8, opacity=float(np.clip(6 / len(lines) ** 0.5, 0.08, 0.9))
        )
    what = "FU size" if is_scalp else MEASURES[model.settings.measure].label
    extent = counted(cluster["size"], "electrode" if is_scalp else "pair")
    sign = "positive" if cluster["sign"] > 0 else "negative"
    meaning = [f"{sign}: {model.meanings[cluster['term']]}"] if cluster["sign"] else []
    verdict = f"{cluster['term']}: {extent}, corrected p = {cluster['p_corrected']:.2g}"
    return titled(
        head.scene([shape, head.dots(INK)]), f"{what}, {_slot(cluster)}", verdict, *meaning
    )


def term_figures(model: Model, term: str) -> list[Scene]:
    """Its best effect; and of those that are significant, the next and the best clusters."""
    effects, clusters = (
        own[own["term"] == term].dropna(subset="p") for own in (model.effects, model.clusters)
    )
    effects = effects.sort_values(["p_corrected", "F"], ascending=[True, False]).head(2)
    shown = [
        one
        for i, one in enumerate(effects.to_dict("records"))
        if i == 0 or one["p_corrected"] < LEVEL
    ]
    found = clusters[clusters["p_corrected"] < LEVEL].sort_values(
        ["p_corrected", "size"], ascending=[True, False]
    )
    is_drawn = sum(map(model.terms.variables.is_number, _variables(model, term))) < 2
    return [
        *_atlas_links(model, term),
        *(effect_figure(model, one) for one in shown if pd.notna(one["F"]) and is_drawn),
        *(cluster_figure(model, one) for one in found.groupby("family").head(1).to_dict("records")),
    ]


def _atlas_links(model: Model, term: str) -> list[Scene]:
    """A head for each of the first bands and timesteps in which a link is significant."""
    found = model.effects.query("term == @term and family == 'atlas' and p_corrected < @LEVEL")
    scenes = []
    for _, own in found.groupby(["band", "timestep"], sort=False, dropna=False):
        colors = {
            name: _color(np.sign(value))
            for name, value in zip(own["metric"], own["estimate"], strict=True)
        }
        key = {"positive": SIDES[0], "negative": SIDES[1]} if term in model.meanings else {}
        if model.atlas:
            drawn = column(
                [
                    links_scene(model.atlas, colors),
                    key_scene(key, model.meanings.get(term, ""), 300),
                ],
                0,
            )
            scenes.append(
                titled(
                    drawn,
                    f"{term}, {_slot(own.to_dict('records')[0])}",
                    links_verdict(list(colors)),
                )
            )
    return scenes[:4]


def _scatter(
    values: pd.DataFrame,
    slopes: pd.DataFrame,
    number: str,
    split: Sequence[str],
    metric: str,
    width: float,
    height: float,
) -> Scene:
    axes = Axes(width, height, padded(values[number]), padded(values[metric]))
    series, names = _series(slopes, split), _series(values, split)
    colors = {name: GROUPS[i % len(GROUPS)] for i, name in enumerate(series)}
    shapes: list[Shape] = []
    for name, slope in zip(series, slopes["estimate"], strict=True):
        own = values[names == name]
        points = axes.points(own[number], own[metric])
        shapes += [
            _dot(x, y, colors[name], who, 0.7)
            for (x, y), who in zip(points, own["subject"], strict=True)
        ]
        ends: Floats = own[number].agg(["min", "max"]).to_numpy()
        line = axes.points(ends, own[metric].mean() + slope * (ends - own[number].mean()))
        shapes.append(Path([line], stroke=colors[name] if split else MUTED, width=2))
    return column(
        [axes.scene(shapes, number, ""), key_scene(colors, "line: the model's slope", width)], 0
    )


def _slot(test: Row) -> str:
    """Its band, and its timestep unless that is the whole recording or a term."""
    has_timestep = bool(pd.notna(test["timestep"]) and test["timestep"])
    return f"{test['band']}" + (f", timestep {test['timestep']}" if has_timestep else "")


def _variables(model: Model, term: str) -> list[str]:
    return list(next(own for own in model.terms.terms if ":".join(own) == term))


def _color(sign: float) -> str:
    """A third color is for what has no direction."""
    return {1.0: SIDES[0], -1.0: SIDES[1]}.get(sign, GROUPS[2])


def _series(table: pd.DataFrame, split: Sequence[str]) -> pd.Series:
    return pd.Series(
        [", ".join(map(str, own)) for own in table[list(split)].to_numpy()], table.index
    )


def _dot(x: float, y: float, color: str, subject: str, opacity: float = 0.35) -> Shape:
    return Circle(x, y, 2.8, fill=color, opacity=opacity, tip=subject, pick=f"subject:{subject}")
