"""Whether findings hold: each one's estimate and interval under each check."""

import numpy as np

from cohgraph.words.lists import counted
from cohgraph_app.figures.charts import Chart
from cohgraph_app.figures.colors import MUTED, SIDES
from cohgraph_app.figures.legends import key_scene
from cohgraph_app.figures.scene import Scene, column, grid, room, titled
from cohgraph_app.result_text import CHECK_TITLES, families, place_title, term_title
from cohgraph_queries import Checked, Model, Robustness

_MOST = 12  # panels, and three rows of them on a page; the tables have all
_COLORS = {"as tested": MUTED, "holds": SIDES[1], "does not hold": SIDES[0]}
_KEY = (
    "Estimates with 95% intervals, and the uncorrected p. The check without zero lag is in "
    "debiased wPLI², so its size does not compare with the others'."
)


def checks_figure(model: Model, width: float = 900) -> Scene:
    """Findings without an estimate, such as whole maps, are drawn only if there are no others."""
    every = model.robustness
    shown = [one for one in every if one.as_tested.estimate is not None] or every
    width = min(width, room())
    across = max(1, int(width // 290))
    shown = shown[: _MOST if room() == np.inf else 3 * across]
    height = 50 + 19 * (1 + max(len(one.checks) for one in shown))
    drawn = grid(
        [_panel(model, one, min(width / across - 8, 380), height) for one in shown], across
    )
    more = f" The table has {len(every) - len(shown)} more." * (len(every) > len(shown))
    return column([drawn, key_scene(_COLORS, _KEY + more, drawn.width)], 0)


def _panel(model: Model, checked: Robustness, width: float, height: float) -> Scene:
    rows, finding = [checked.as_tested, *checked.checks], checked.finding
    has_estimate = checked.as_tested.estimate is not None
    meaning = model.meanings.get(checked.term, "") if has_estimate else ""
    chart = Chart(width, height, meaning, left=112)
    axes, beside = chart.axes, chart.axes.get_yaxis_transform()
    for place, one in enumerate(rows):
        color = MUTED if not place or one.holds is None else SIDES[one.holds]
        text = "not run" if one.p is None else f"p = {one.p:.2g}"
        axes.text(1, place, text, transform=beside, size=10, ha="right", va="center", color=color)
        if one.estimate is not None:
            axes.plot(np.array([one.ci_low, one.ci_high]), [place, place], color=color, lw=2)
            style = {"marker": "o" if one.holds else "X", "alpha": 1}
            chart.points([one.estimate], [place], color, [{"tip": _tip(one)}], **style)
    names = [CHECK_TITLES.get(one.check, "As tested") for one in rows]
    axes.set(yticks=range(len(rows)), yticklabels=names, ylim=(len(rows) - 0.5, -0.5))
    if has_estimate:
        ends = [0, *(end for one in rows for end in (one.ci_low, one.ci_high) if end is not None)]
        low, span = min(ends), max(ends) - min(ends)
        axes.axvline(0, color=MUTED, lw=0.6)
        axes.set_xlim(low - 0.06 * span, low + 1.65 * span)  # with room for each p
    else:
        axes.set_xticks([])
    name = model.titles.get(finding.metric) or families(model)[finding.family]
    size = counted(finding.size or 0, model.layout.noun if finding.family == "scalp" else "pair")
    where = [place_title(finding.band, finding.timestep, finding.metric)]
    where += [size] * bool(finding.size) + [term_title(checked.term)] * (len(model.verdicts) > 1)
    return titled(chart.scene(), name, ", ".join(where))


def _tip(one: Checked) -> str:
    name = CHECK_TITLES.get(one.check, one.check)
    told = f"{name}: {one.estimate:.3g} ({one.ci_low:.3g} to {one.ci_high:.3g})"
    return f"{told}, {one.note}" if one.note else told
