"""The figures of a model: an overview, each effect with its subjects, and where it lies."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection

from cohgraph import LEVEL, MEASURES, counted, listing
from cohgraph_app.figures.atlases import links_scene, links_verdict
from cohgraph_app.figures.charts import Chart, opening
from cohgraph_app.figures.colors import DARK, GROUPS, MUTED, SIDES, WHITE
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.legends import key_scene
from cohgraph_app.figures.scene import (
    Path,
    Scene,
    box,
    column,
    grid,
    sentence,
    titled,
)
from cohgraph_app.model_text import FAMILIES, model_headline, term_title, tests_of
from cohgraph_queries import LIFESPAN, Model

Row = Mapping[Hashable, Any]


def of_model(scene: Scene, model: Model) -> Scene:
    """Under a title that says which model it is."""
    return titled(scene, model_headline(model))


def overview_figure(model: Model, term: str, width: float = 900) -> Scene:
    """For each family, the least corrected p in each band and timestep."""
    tests = tests_of(model, term).assign(timestep=lambda own: own["timestep"].fillna(-1))
    least = tests.groupby(["family", "band", "timestep"])["p_corrected"].min()
    bands = list(tests["band"].unique())
    steps = sorted(tests["timestep"].unique())
    families = [name for name in FAMILIES if name != "atlas" or name in least]
    wide, grids = 58 + max(110, 28 * len(steps)), []
    for family in families:
        chart = Chart(
            wide, 50 + 20 * len(bands), "timestep (0 is the whole)" * (steps != [-1]), left=44
        )
        cells, colors, urls, tags = [], [], [], []
        for (i, band), (j, step) in product(enumerate(bands), enumerate(steps)):
            p = least.get((family, band, step), np.nan)
            tags.append(f"view:{max(step, 0):.0f}/{quote(band, safe='')}")
            text = (
                "-"
                if np.isnan(p)
                else "<" * bool(p < 0.001)
                + f"{max(p, 0.001):.{2 if p >= 0.1 else 3}f}".removeprefix("0")
            )
            text = text.replace("1.00", "1")
            cells.append(box(j - 0.48, i - 0.46, 0.96, 0.92)[0])
            colors.append(SIDES[1] if p < LEVEL else "#ececec")
            when = {-1: "all timesteps", 0: "whole recording"}.get(step, f"timestep {step:.0f}")
            urls.append(
                chart.described(pick=tags[-1], tip=f"{band}, {when}: corrected p = {p:.2g}")
            )
            chart.axes.text(
                j, i, text, size=10.5, ha="center", va="center", color=WHITE if p < LEVEL else DARK
            )
        chart.axes.add_collection(PolyCollection(cells, facecolors=colors, lw=0, urls=urls))
        marks = [chart.described(hidden=True, control=True, tags=(tag,)) for tag in tags]
        chart.axes.add_collection(PolyCollection(cells, fc="none", ec=SIDES[0], lw=2.5, urls=marks))
        chart.categories(["all" if step < 0 else int(step) for step in steps])
        chart.axes.set(yticks=range(len(bands)), yticklabels=bands, ylim=(len(bands) - 0.5, -0.5))
        chart.axes.tick_params(length=0)
        chart.axes.spines[:].set_visible(False)
        grids.append(titled(chart.scene(), FAMILIES[family]))
    drawn = grid(grids, max(1, int((width + 40) // (wide + 8))))
    key = f"the least corrected p; blue is under {LEVEL}, and a dash means no cluster or no test"
    return titled(drawn, f"Tests of {term_title(term)}", key)


def effect_figure(model: Model, effect: Row, width: float = 400, height: float = 250) -> Scene:
    """A scatter plot if the term has a number; else its cells' means, with each subject."""
    term = _variables(model, effect["term"])
    variables = model.terms.variables
    metric = effect["metric"]
    if sum(map(variables.is_number, term)) > 1 or pd.isna(effect["F"]):
        is_tested = not np.isnan(effect["F"])
        why = "A term of two numbers has no figure." if is_tested else "Too few subjects have it."
        return titled(sentence(why, width, 60), f"{model.titles[metric]}, {_slot(effect)}")
    values = model.values[model.values["band"] == effect["band"]]
    if pd.notna(effect["timestep"]):
        values = values[values["timestep"] == effect["timestep"]]
    values = values[values[metric].notna().groupby(values["subject"]).transform("all")]
    values = values.groupby(["subject", *term], as_index=False)[metric].mean()
    factors = [name for name in term if not variables.is_number(name)]
    levels = {name: list(variables.levels(name)) for name in factors}
    values = values.astype(dict.fromkeys(factors, str))
    means = model.means_of(effect)
    keys = {name: f"{name} " for name in factors}  # a factor may be named like a column of `means`
    cells = zip(*product(*levels.values()), strict=True)
    means = means.assign(**dict(zip(keys.values(), cells, strict=True)))
    values = values.assign(**{key: values[name] for name, key in keys.items()})
    values["pick"] = [
        opening(
            **{
                "band": effect["band"],
                "timestep": effect["timestep"] if pd.notna(effect["timestep"]) else 0,
            }
            | own
        )
        for own in values[
            ["subject", *(name for name in term if name in variables.within)]
        ].to_dict("records")
    ]
    adjustment = _adjustment(model, tuple(term))
    if number := next((name for name in term if name not in factors), None):
        values = values.rename(columns={number: (axis := variables.unit(number))})
        remark = f"A point is a subject; a line has the fitted slope{adjustment}."
        drawn = _scatter(values, means, axis, [*keys.values()], metric, remark, width, height)
    else:
        across = max(factors, key=lambda name: (name in variables.within, len(levels[name])))
        split = [keys[name] for name in factors if name != across]
        drawn = cell_plot(values, means, keys[across], split, metric, width, height, adjustment)
    test = f"F({effect['df1']}, {effect['df2']}) = {effect['F']:.3g}"
    verdict = f"{term_title(effect['term'])}: {test}, corrected p = {effect['p_corrected']:.2g}"
    verdict += f", {effect['n']} subjects" * (effect["n"] < len(variables.between))
    return titled(drawn, f"{model.titles[metric]}, {_slot(effect)}", verdict)


def cell_plot(
    values: pd.DataFrame,
    means: pd.DataFrame,
    across: str,
    split: Sequence[str],
    metric: str,
    width: float,
    height: float,
    adjustment: str = "",
) -> Scene:
    """Each series' `estimate` with its interval at the levels of `across`, over its subjects."""
    places = {level: i for i, level in enumerate(dict.fromkeys(means[across]))}
    chart = Chart(width, height, term_title(across).strip())
    series = _series(means, split)
    names = _series(values, split)
    colors = {name: GROUPS[i % len(GROUPS)] for i, name in enumerate(dict.fromkeys(series))}
    for i, (name, color) in enumerate(colors.items()):
        shift = 0.3 * ((i + 0.5) / len(colors) - 0.5)
        own = values[names == name].dropna()
        jitter = 0.08 * ((own.groupby("subject").ngroup() * 0.618) % 1 - 0.5)
        own = own.assign(x=own[across].map(places).astype(float) + shift + jitter).sort_values("x")
        courses = [
            one[["x", metric]].to_numpy() for _, one in own.groupby("subject") if len(one) > 1
        ]
        chart.axes.add_collection(LineCollection(courses, colors=color, lw=0.6, alpha=0.25))
        chart.points(own["x"], own[metric], color, _about(own, metric), s=36, alpha=0.6)
        cells = means[series == name].dropna(subset="estimate")
        at = cells[across].map(places).astype(float) + shift
        chart.axes.vlines(at, cells["ci_low"], cells["ci_high"], color=color, lw=2, zorder=4)
        chart.axes.plot(at, cells["estimate"], "o-", color=color, lw=2, ms=9, mec=WHITE, zorder=5)
    chart.categories(list(places))
    remark = f"Small points are subjects; large ones are means with 95% intervals{adjustment}."
    return column([chart.scene(), key_scene(colors, remark, width)], 0)


def cluster_figure(model: Model, cluster: Row, size: float = 260) -> Scene:
    head = head_of(model.layout, size)
    is_scalp = cluster["family"] == "scalp"
    place = dict(zip(model.layout.labels, head.points, strict=True))
    color = _color(cluster["sign"])
    if is_scalp:
        cells = [
            cell
            for cell, label in zip(head.cells, place, strict=True)
            if label in cluster["members"]
        ]
        shapes = [Path(cells, fill=color, stroke=WHITE, width=0.5)]
    else:
        lines = [
            np.array([place[a], place[b]]) for a, b in cluster["members"] if {a, b} <= place.keys()
        ]
        opacity = float(np.clip(6 / len(lines) ** 0.5, 0.08, 0.9))
        shapes = [Path([line], stroke=color, width=0.8, opacity=opacity) for line in lines]
    what = "FU size" if is_scalp else MEASURES[model.settings.measure].label
    extent = counted(cluster["size"], "electrode" if is_scalp else "pair")
    sign = "positive" if cluster["sign"] > 0 else "negative"
    meaning = [f"{sign}: {model.meanings[cluster['term']]}"] if cluster["sign"] else []
    verdict = f"{term_title(cluster['term'])}: {extent}, corrected p = {cluster['p_corrected']:.2g}"
    return titled(
        head.scene([*shapes, head.dots()]), f"{what}, {_slot(cluster)}", verdict, *meaning
    )


def term_figures(model: Model, term: str) -> list[Scene]:
    """Its best effect; and of those that are significant, the next and the best clusters."""
    effects = enumerate(effects_of(model, term).head(2).to_dict("records"))
    shown = [one for i, one in effects if i == 0 or one["p_corrected"] < LEVEL]
    return [*(effect_figure(model, one) for one in shown), *place_figures(model, term)]


def effects_of(model: Model, term: str) -> pd.DataFrame:
    """The strongest first."""
    effects = model.effects[model.effects["term"] == term].dropna(subset="p")
    return effects.sort_values(["p_corrected", "F"], ascending=[True, False])


def place_figures(model: Model, term: str, size: float = 280) -> list[Scene]:
    """Where the term is significant: the atlas's links, and the best cluster of each kind."""
    found = model.clusters[
        (model.clusters["term"] == term) & (model.clusters["p_corrected"] < LEVEL)
    ]
    best = (
        found.sort_values(["p_corrected", "size"], ascending=[True, False])
        .groupby("family")
        .head(1)
    )
    return [
        *_atlas_links(model, term, size),
        *(cluster_figure(model, one, size) for one in best.to_dict("records")),
    ]


def _atlas_links(model: Model, term: str, size: float) -> list[Scene]:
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
                    links_scene(model.atlas, colors, size),
                    key_scene(key, model.meanings.get(term, ""), size),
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
    remark: str,
    width: float,
    height: float,
) -> Scene:
    chart = Chart(width, height, term_title(number))
    series, names = _series(slopes, split), _series(values, split)
    colors = {name: GROUPS[i % len(GROUPS)] for i, name in enumerate(series)}
    for name, slope in zip(series, slopes["estimate"], strict=True):
        own = values[names == name]
        chart.points(own[number], own[metric], colors[name], _about(own, metric), alpha=0.7)
        ends = own[number].agg(["min", "max"]).to_numpy()
        line = own[metric].mean() + slope * (ends - own[number].mean())
        chart.axes.plot(ends, line, color=colors[name] if split else MUTED, lw=2)
    return column([chart.scene(), key_scene(colors, remark, width)], 0)


def _adjustment(model: Model, term: tuple[str, ...]) -> str:
    parts = {"adjusted": model.terms.adjusted(term), "not adjusted": model.terms.unadjusted(term)}
    return "".join(f", {how} for {listing(names)}" for how, names in parts.items() if names)


def _slot(test: Row) -> str:
    """Its band, and its timestep unless that is the whole recording or a term."""
    has_timestep = bool(pd.notna(test["timestep"]) and test["timestep"])
    has_timestep &= test.get("metric") != LIFESPAN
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


def _about(values: pd.DataFrame, metric: str) -> list[dict[str, str]]:
    rows = values[["subject", metric, "pick"]].itertuples(index=False)
    return [{"tip": f"{who}: {value:.4g}", "pick": pick} for who, value, pick in rows]
