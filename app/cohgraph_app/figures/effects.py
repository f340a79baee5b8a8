"""The figures of a model: an overview, and each effect with its subjects."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from scipy.special import stdtrit

from cohgraph import LEVEL
from cohgraph.settings.checking import require_choice
from cohgraph.words.lists import counted, listing
from cohgraph_app.figures.charts import Chart, opening
from cohgraph_app.figures.colors import DARK, GROUPS, MUTED, SIDES, WHITE
from cohgraph_app.figures.legends import key_scene
from cohgraph_app.figures.scene import (
    Scene,
    box,
    column,
    grid,
    room,
    sentence,
    text_width,
    titled,
)
from cohgraph_app.result_text import families, headline, model_of, place_title, term_title
from cohgraph_queries import Comparison, Finding, Model

Row = Mapping[Hashable, Any]

PICK = "on click"  # a column that no attribute can be named like
_POINTS = "Small points are subjects; large ones are means with 95% intervals"


def of_model(scene: Scene, result: Comparison | Model) -> Scene:
    """Under a title that says which model it is."""
    return titled(scene, headline(model_of(result)))


def overview_figure(model: Model, width: float, *, term: str | None) -> Scene:
    """For each family, the least corrected p in each band and timestep."""
    term = term_of(model, term)
    tests = model.tests[model.tests["term"] == term].fillna({"timestep": -1})
    least = tests.groupby(["family", "band", "timestep"])["p_corrected"].min()
    bands = list(tests["band"].unique())
    steps = sorted(tests["timestep"].unique())
    titles = families(model)
    shown = [
        name for name in titles if name not in ("outcome", "atlas", "topology") or name in least
    ]
    left = max(44, *(text_width(band, 11) + 8 for band in bands))
    wide, grids = min(left + 14 + max(110, 32 * len(steps)), room()), []
    x_label = "" if steps == [-1] else "timestep (0 is the whole)"
    for family in shown:
        chart = Chart(wide, 50 + 20 * len(bands), x_label, left=left)
        cells, colors, urls, tags = [], [], [], []
        for (i, band), (j, step) in product(enumerate(bands), enumerate(steps)):
            p = least.get((family, band, step), np.nan)
            tags.append(f"view:{max(step, 0):.0f}/{quote(band, safe='')}")
            cells.append(box(j - 0.48, i - 0.46, 0.96, 0.92)[0])
            colors.append(SIDES[1] if p < LEVEL else "#ececec")
            when = {-1: "all timesteps", 0: "whole recording"}.get(step, f"timestep {step:.0f}")
            tip, ink = f"{band}, {when}: corrected p = {p:.2g}", WHITE if p < LEVEL else DARK
            urls.append(chart.described(pick=tags[-1], tip=tip))
            chart.axes.text(j, i, _short(p), size=10.5, ha="center", va="center", color=ink)
        chart.axes.add_collection(PolyCollection(cells, facecolors=colors, lw=0, urls=urls))
        marks = [chart.described(hidden=True, control=True, tags=(tag,)) for tag in tags]
        chart.axes.add_collection(PolyCollection(cells, fc="none", ec=SIDES[0], lw=2.5, urls=marks))
        chart.categories(["all" if step < 0 else int(step) for step in steps])
        chart.axes.set(yticks=range(len(bands)), yticklabels=bands, ylim=(len(bands) - 0.5, -0.5))
        chart.axes.tick_params(length=0)
        chart.axes.spines[:].set_visible(False)
        grids.append(titled(chart.scene(), titles[family]))
    drawn = grid(grids, max(1, int((width + 40) // (wide + 8))))
    key = f"the least corrected p; blue is under {LEVEL}, and a dash means no cluster or no test"
    return titled(drawn, f"Tests of {term_title(term)}", key)


def effect_figure(
    model: Model, effect: Row, width: float = 400, height: float = 250, *, key: bool = True
) -> Scene:
    """A scatter plot if the term has a number; else its cells' means, with each subject."""
    term, variables = model.terms.named(effect["term"]), model.terms.variables
    metric = effect["metric"]
    title = f"{model.titles[metric]}, {place_title(effect['band'], effect['timestep'], metric)}"
    if sum(map(variables.is_number, term)) > 1 or pd.isna(effect["F"]):
        is_tested = not np.isnan(effect["F"])
        why = "A term of two numbers has no figure." if is_tested else "Too few subjects have it."
        return titled(sentence(why, width, 60), title)
    values = model.values[model.values["band"] == effect["band"]]
    if pd.notna(effect["timestep"]):
        values = values[values["timestep"] == effect["timestep"]]
    values = values[values[metric].notna().groupby(values["subject"]).transform("all")]
    if variables.change:
        is_later = values["session"] == variables.levels("session")[0]
        values = values.assign(**{metric: values[metric] * np.where(is_later, 2, -2)})
        title += f", {variables.change}"
    values = values.groupby(["subject", *term], as_index=False)[metric].mean()
    factors = [name for name in term if not variables.is_number(name)]
    levels = {name: list(variables.levels(name)) for name in factors}
    values = values.astype(dict.fromkeys(factors, str))
    means = model.means_of(effect)
    keys = {name: f"{name} " for name in factors}  # a factor may be named like a column of `means`
    cells = zip(*product(*levels.values()), strict=True)
    means = means.assign(**dict(zip(keys.values(), cells, strict=True)))
    values = values.assign(**{key: values[name] for name, key in keys.items()})
    slot = {"band": effect["band"], "timestep": 0}
    if pd.notna(effect["timestep"]):
        slot["timestep"] = effect["timestep"]
    whose = values[["subject", *(name for name in term if name in variables.within)]]
    values[PICK] = [opening(**slot | who) for who in whose.to_dict("records")]
    adjustment = _adjustment(model, term)
    if number := next((name for name in term if name not in factors), None):
        values = values.rename(columns={number: (axis := variables.unit(number))})
        remark = f"A point is a subject; a line has the fitted slope{adjustment}." if key else ""
        drawn = _scatter(values, means, axis, [*keys.values()], metric, remark, width, height)
    else:
        across = max(factors, key=lambda name: (name in variables.within, len(levels[name])))
        split = [keys[name] for name in factors if name != across]
        remark = f"{_POINTS}{adjustment}." if key else ""
        drawn = cell_plot(values, means, keys[across], split, metric, width, height, remark)
    test = f"F({effect['df1']}, {effect['df2']}) = {effect['F']:.3g}"
    verdict = f"{term_title(effect['term'])}: " if key else ""
    p = effect["p_corrected"]
    verdict += f"{test}, {'outside the verdict' if pd.isna(p) else f'corrected p = {p:.2g}'}"
    if effect["n"] < len(variables.between):
        verdict += f", {effect['n']} subjects"
    return titled(drawn, title, verdict)


def cell_plot(
    values: pd.DataFrame,
    means: pd.DataFrame,
    across: str,
    split: Sequence[str],
    metric: str,
    width: float,
    height: float,
    remark: str = f"{_POINTS}.",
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
        # By their values, since the order of their ids would give those away in a shared copy.
        ranks = own.groupby("subject")[metric].transform("mean").rank(method="dense")
        jitter = 0.08 * ((ranks * 0.618) % 1 - 0.5)
        own = own.assign(x=own[across].map(places).astype(float) + shift + jitter).sort_values("x")
        subjects = own.groupby("subject", sort=False)
        courses = [one[["x", metric]].to_numpy() for _, one in subjects if len(one) > 1]
        chart.axes.add_collection(LineCollection(courses, colors=color, lw=0.6, alpha=0.25))
        chart.points(own["x"], own[metric], color, _about(own, metric), s=36, alpha=0.6)
        cells = means[series == name].dropna(subset="estimate")
        at = cells[across].map(places).astype(float) + shift
        chart.axes.vlines(at, cells["ci_low"], cells["ci_high"], color=color, lw=2, zorder=4)
        style = "o-" if courses else "o"  # a line joins only what the same subjects have
        chart.axes.plot(at, cells["estimate"], style, color=color, lw=2, ms=9, mec=WHITE, zorder=5)
    chart.categories(list(places))
    return column([chart.scene(), key_scene(colors, remark, width)], 0)


def whole_figure(model: Model, term: str, finding: Finding, width: float, height: float) -> Scene:
    """A finding that is no single measure: each subject's mean in its cluster, or for whole maps
    its place on the axis along which they differ."""
    variables, values = model.terms.variables, model.values
    is_then = values["timestep"] == finding.timestep if finding.timestep is not None else True
    values = values[(values["band"] == finding.band) & is_then]
    key = term, finding.family, finding.band, finding.timestep, finding.size
    values = values.assign(value=model.cluster_means[key].ravel())
    title = "Maps, along the axis on which they differ"
    if finding.size:
        thing, what = ("pair", model.titles[f"mean_{model.settings.measure}"])
        if finding.family == "scalp":
            thing, what = model.layout.noun, "Mean FU size"
        title = f"{what} in {counted(finding.size, thing)}"
    names = model.terms.named(term)
    values = values.groupby(["subject", *names], as_index=False, sort=False)[["value"]].mean()
    values[PICK] = [opening(subject=name, band=finding.band) for name in values["subject"]]
    values = values.astype(dict.fromkeys(names, str))
    across = max(names, key=lambda name: name in variables.within)
    split = [name for name in names if name != across]
    means = plain_means(values, list(names), "value")
    drawn = cell_plot(values, means, across, split, "value", width, height)
    when = place_title(finding.band, finding.timestep)
    return titled(
        drawn, f"{title}, {when}", f"{term_title(term)}: corrected p = {finding.p_corrected:.2g}"
    )


def measures_figure(result: Comparison | Model, width: float) -> Scene:
    """Every summary and graph measure of a model that has one term, band and timestep."""
    model = model_of(result)
    rows = model.effects[model.effects["family"] != "atlas"].to_dict("records")
    height = max(0.7 * width, 140)
    drawn = grid([effect_figure(model, row, width, height, key=False) for row in rows], 3)
    return column([drawn, key_scene({}, f"{_POINTS}.", drawn.width)], 0)


def distances_figure(comparison: Comparison, size: float) -> Scene:
    values = comparison.subjects
    who = values[["subject", "side"]].to_numpy()
    values = values.assign(**{PICK: [opening(subject=name, side=side) for name, side in who]})
    means = plain_means(values, ["side"], "map_distance")
    drawn = cell_plot(values, means, "side", [], "map_distance", size, size, "")
    p = comparison.model.maps["p_corrected"][0]
    found = "they differ" if p < LEVEL else "no significant difference"
    return titled(
        drawn,
        "Whole maps",
        "outside the verdict" if np.isnan(p) else f"{found} (corrected p = {p:.3g})",
        "how unlike the rest of its side each map is, in nats",
        f"outlying: {listing(comparison.outliers, 6) or 'none'}",
    )


def plain_means(values: pd.DataFrame, cells: list[str], metric: str) -> pd.DataFrame:
    """Each cell's mean with its 95% t interval, as `cell_plot` takes them."""
    own = values.groupby(cells, sort=False)[metric]
    mean, margin = own.mean(), stdtrit(own.count() - 1, 0.975) * own.sem()
    ends = {"estimate": mean, "ci_low": mean - margin, "ci_high": mean + margin}
    return pd.DataFrame(ends).reset_index()


def term_figures(model: Model, term: str) -> list[Scene]:
    """Its measures with their subjects: those that the answer tells of, or else the best."""
    if len(model.scalp) == 1 and model.terms.sides:
        return [measures_figure(model, 300)]
    effects = effects_of(model, term)
    found = effects[effects["p_corrected"] < LEVEL]
    means = found[found["metric"] == next(iter(model.titles))]
    shown = pd.concat([means.drop_duplicates("band"), effects.head(1), found.head(2)])
    return [effect_figure(model, one) for one in shown.drop_duplicates().to_dict("records")]


def term_of(model: Model, term: str | None) -> str:
    """By default its last."""
    require_choice("term", term := term or list(model.relabelings)[-1], model.relabelings)
    return term


def best_effect_figure(
    model: Model, width: float, *, term: str | None, metric: str | None, bands: Sequence[str]
) -> Scene:
    """The strongest of a term's tests; of one measure, and in one band, if those are named."""
    tested = effects_of(model, term_of(model, term))
    if metric:
        require_choice("measure", metric, tested["metric"].unique())
        tested = tested[tested["metric"] == metric]
    in_band = tested[tested["band"].isin(bands)]
    best = (in_band if len(in_band) else tested).to_dict("records")[0]
    return effect_figure(model, best, width, max(0.58 * width, 200))


def effects_of(model: Model, term: str) -> pd.DataFrame:
    """The strongest first."""
    effects = model.effects[model.effects["term"] == term].dropna(subset="p")
    return effects.sort_values(["p_corrected", "F"], ascending=[True, False])


def _short(p: float) -> str:
    if np.isnan(p):
        return "-"
    text = f"{p:.2f}" if p >= 0.1 else f"{p:.3f}"
    return "<.001" if p < 0.001 else text.removeprefix("0").replace("1.00", "1")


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


def _series(table: pd.DataFrame, split: Sequence[str]) -> pd.Series:
    return pd.Series(
        [", ".join(map(str, own)) for own in table[list(split)].to_numpy()], table.index
    )


def _about(values: pd.DataFrame, metric: str) -> list[dict[str, str]]:
    rows = values[["subject", metric, PICK]].itertuples(index=False)
    return [{"tip": f"{who}: {value:.4g}", "pick": pick} for who, value, pick in rows]
