"""What stands beside the timeline: its maps, its legend, and each dynamic FU's signal."""

from dataclasses import replace

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection

from cohgraph import LEVEL, REGIONS, InputError
from cohgraph_app.figures.annotated import annotated_scene
from cohgraph_app.figures.charts import Chart
from cohgraph_app.figures.colors import MUTED, REGION_COLORS, WHITE, legible_on
from cohgraph_app.figures.fu_map import SHOWN_LINKS, cautions, fu_map_figure, span
from cohgraph_app.figures.legends import key_scene
from cohgraph_app.figures.scene import (
    Circle,
    Path,
    Scene,
    Shape,
    Text,
    box,
    column,
    sentence,
    titled,
)
from cohgraph_app.figures.timeline import dynamic_colors, timeline_scene
from cohgraph_queries import Evolution

_UNTESTED = "without spectra, they cannot be tested"


def timeline_figure(
    evolution: Evolution, width: float, *, color: str | None, partial_maps: bool, no_links: bool
) -> Scene:
    """The timeline with its key and title, for a file."""
    by_region, links = color == "region", not no_links
    timeline = timeline_scene(
        evolution, width, by_region=by_region, partial_maps=partial_maps, links=links
    )
    drawn = column([timeline, timeline_key(evolution, timeline.width, by_region, links)], 2)
    return of_course(drawn, evolution, certainty_line(evolution), *cautions(evolution.views[0]))


def of_course(scene: Scene, evolution: Evolution, *details: str) -> Scene:
    """Under a title that says whose course it is."""
    first = evolution.views[0]
    how = f"{first.network.band}, {first.settings.method.upper()}"
    return titled(scene, first.recording, how, *details)


def timeline_key(evolution: Evolution, width: float, by_region: bool, links: bool) -> Scene:
    line = "an electrode" if evolution.layout.space == "scalp" else "a parcel"
    remark = f"Each line is {line}" + ("." if by_region else ", in the color of its dynamic FU.")
    if links:
        remark += f" Arcs are the {SHOWN_LINKS} strongest inter-FU links; wider is stronger."
    colors = {region: REGION_COLORS[region] for region in REGIONS if by_region}
    return key_scene(colors, remark, width)


def timestep_figure(
    evolution: Evolution, size: float, *, timestep: int, color: str | None, labels: bool
) -> Scene:
    """A timestep's FU map, in the colors of the timeline."""
    if not 0 <= timestep <= len(evolution.views):
        raise InputError(f"--timestep is {timestep}; give 1 to {len(evolution.views)}.")
    index, colors = (timestep or 1) - 1, dynamic_colors(evolution)
    if color == "region":
        fills = [REGION_COLORS.get(str(region), MUTED) for region in evolution.layout.regions]
    else:
        fills = [colors.get(number, WHITE) for number in evolution.dynamic[index]]
    view = replace(evolution.views[index], dynamic=evolution.dynamic[index])
    return fu_map_figure(view, size, fills, labels=labels)


def certainty_line(evolution: Evolution) -> str:
    if not evolution.changes:
        return f"The changes may all be noise; {_UNTESTED}"
    weak = "; hollow FUs are weak" * (evolution.views[0].support is not None)
    return f"Pale transitions may be noise: their corrected p is over {LEVEL}{weak}"


def change_scene(evolution: Evolution, size: float, *, timestep: int) -> Scene:
    """The time-annotated map of a timestep and the one before it."""
    timestep, colors = timestep or 2, dynamic_colors(evolution)
    if not 2 <= timestep <= len(evolution.views):
        raise InputError(
            f"a time-annotated map shows a timestep from 2 to {len(evolution.views)} against the "
            "one before; choose it with --timestep."
        )
    before, now = evolution.dynamic[timestep - 2 : timestep]
    was, is_now = (span(view.network) for view in evolution.views[timestep - 2 : timestep])
    gaps = sorted({timestep - 1, timestep} & evolution.gaps.keys())
    ended = {f"D{number}": colors[number] for number in sorted({*before} - {*now, 0})}
    fate = "ended" if evolution.changes.get(timestep, 1) <= LEVEL else "not found again"
    drawn = annotated_scene(evolution.layout, before, now, colors, size)
    return titled(
        column([drawn, key_scene(ended, fate if ended else "", size)], 0),
        f"Timestep {timestep - 1} → {timestep}",
        f"{evolution.views[0].recording}, {evolution.views[0].network.band}",
        f"inner cell: {was}; outer cell: {is_now}",
        f"{(before != now).sum()} of {len(now)} {evolution.layout.noun}s change",
        *(f"{evolution.gaps[k]:g} s left out in or before timestep {k}" for k in gaps),
        _change_line(evolution.changes.get(timestep)),
        *cautions(evolution.views[0]),
    )


def _change_line(p: float | None) -> str:
    if p is None:
        return f"This may be noise; {_UNTESTED}"
    return f"{'The network changed' if p <= LEVEL else 'This may be noise'}: corrected p = {p:.2g}"


def legend_scene(colors: dict[int, str] | None, width: float) -> Scene:
    """What is clicked or pointed at: the dynamic FUs, or without their colors the regions."""
    shapes: list[Shape] = []
    for i, region in enumerate(REGIONS if colors is None else ()):
        x, tag = 8 + 58 * i, f"region:{region}"
        shapes.append(Path(box(x, 8, 20, 12), fill=REGION_COLORS[region], tags=(tag,)))
        shapes.append(Text(x + 24, 14, region, anchor="start", tags=(tag,)))
        shapes.append(Path(box(x - 2, 2, 56, 24), fill="#00000000", hover=tag))
    per_row, y = int(width) // 29, 14.0
    for i, (number, color) in enumerate((colors or {}).items()):
        x, y, tag = 14 + 29 * (i % per_row), 14 + 29 * (i // per_row), f"fu:{number}"
        tip = f"Dynamic FU D{number}"
        shapes.append(Circle(x, y, 13.5, fill=color, tags=(tag,), pick=tag, tip=tip))
        shapes.append(Text(x, y, f"D{number}", fill=legible_on(color), tags=(tag,)))
    return Scene(width, y + 15, shapes)


def trace_scene(evolution: Evolution, width: float, height: float) -> Scene:
    """The mean ERP or spectrum of each dynamic FU's electrodes, weighted by their time in it."""
    trace, colors = evolution.trace, dynamic_colors(evolution)
    if trace is None or not colors or trace.samples.shape[1] < 2:
        return sentence("No dynamic FU has a signal to show.", width, height)
    is_erp, unit = trace.kind == "erp", trace.shown_unit
    weights = np.array([(evolution.dynamic == number).sum(axis=0) for number in colors])
    means = weights @ trace.samples / weights.sum(axis=1, keepdims=True)
    if is_erp:
        what = "potential" if evolution.layout.space == "scalp" else "current"
        title, curves = f"Event-related {what}", means * unit.factor
        chart = Chart(width, height, "seconds from the event", unit.shown)
    else:
        title, curves = "Spectrum", 10 * np.log10(np.maximum(means * unit.factor**2, 1e-12))
        chart = Chart(width, height, "Hz", f"dB re 1 {unit.shown_squared}/Hz")
    x = trace.along
    chart.axes.set_xlim(x[0], x[-1])
    urls, hidden, shades = [], [], []
    for number in colors:
        tag, alive = f"fu:{number}", np.flatnonzero((evolution.dynamic == number).any(axis=1))
        first, last = evolution.views[alive[0]].network, evolution.views[alive[-1]].network
        ends = (first.start, last.stop) if is_erp else (first.low, first.high)
        low, high = np.clip(np.array(ends, dtype=float), x[0], x[-1])
        shades.append([(low, 0), (high, 0), (high, 1), (low, 1)])
        urls.append(chart.described(tags=(tag,), pick=tag, tip=f"Dynamic FU D{number}"))
        hidden.append(chart.described(tags=(tag,), hidden=True))
    across = chart.axes.get_xaxis_transform()
    spans = PolyCollection(shades, color=MUTED, alpha=0.2, lw=0, urls=hidden, transform=across)
    chart.axes.add_collection(spans, autolim=False)
    courses = [np.column_stack([x, curve]) for curve in curves]
    chart.axes.add_collection(LineCollection(courses, colors=[*colors.values()], lw=1.4, urls=urls))
    chart.axes.autoscale_view()
    if is_erp:
        chart.axes.axhline(0, color="black", lw=0.5, alpha=0.4)
    return titled(chart.scene(), f"{title} of each dynamic FU")


def trace_figure(evolution: Evolution, width: float) -> Scene:
    """The signals with their key and title, for a file."""
    colors = dynamic_colors(evolution)
    key = key_scene({f"D{number}": color for number, color in colors.items()}, "", width)
    return of_course(column([trace_scene(evolution, width, 0.6 * width), key]), evolution)
