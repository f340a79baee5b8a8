"""What stands beside the timeline: its maps, its legend, and each dynamic FU's signal."""

from collections.abc import Mapping

import numpy as np

from cohgraph import LEVEL, REGIONS, InputError
from cohgraph_app.figures.axes import Axes, color_bar, padded
from cohgraph_app.figures.colors import (
    MUTED,
    REGION_COLORS,
    coherence_scale,
    distinct_colors,
    legible_on,
)
from cohgraph_app.figures.fu_map import HOW_TO_TEST, annotated_scene, cautions, span
from cohgraph_app.figures.scene import (
    INK,
    Circle,
    Path,
    Scene,
    Shape,
    Text,
    box,
    column,
    row,
    sentence,
    titled,
)
from cohgraph_app.figures.timeline import timeline_scene
from cohgraph_queries import Evolution


def dynamic_colors(evolution: Evolution) -> dict[int, str]:
    return distinct_colors(evolution.dynamic, evolution.layout.neighbor_pairs)


def timeline_figure(evolution: Evolution, *, partial_maps: bool = False) -> Scene:
    """The timeline with its legend and title, for a file."""
    colors, first = dynamic_colors(evolution), evolution.views[0]
    timeline = timeline_scene(evolution, colors, partial_maps=partial_maps)
    bar = color_bar(coherence_scale(first.fu_map.threshold), "arcs: inter-FU coherence", 300)
    return titled(
        column([row([timeline, bar]), legend_scene({}, 520)]),
        first.recording,
        f"{first.network.band}, {first.settings.method.upper()}",
        certainty_line(evolution),
        *cautions(first),
    )


def certainty_line(evolution: Evolution) -> str:
    if not evolution.changes:
        return f"The changes were not tested and may all be noise; {HOW_TO_TEST}"
    weak = "; hollow FUs are weak" * (evolution.views[0].support is not None)
    return f"Pale transitions may be noise: their corrected p is over {LEVEL}{weak}"


def change_scene(
    evolution: Evolution, colors: Mapping[int, str], timestep: int, size: float
) -> Scene:
    """The time-annotated map of a timestep and the one before it."""
    if not 2 <= timestep <= len(evolution.views):
        raise InputError(
            f"a time-annotated map shows a timestep from 2 to {len(evolution.views)} against the "
            "one before; choose it with --timestep."
        )
    before, now = evolution.dynamic[timestep - 2 : timestep]
    was, is_now = (span(view.network) for view in evolution.views[timestep - 2 : timestep])
    gaps = sorted({timestep - 1, timestep} & evolution.gaps.keys())
    return titled(
        annotated_scene(evolution.layout, before, now, colors, size),
        f"Timestep {timestep - 1} → {timestep}",
        f"inner cell: {was}; outer cell: {is_now}",
        f"{(before != now).sum()} of {len(now)} electrodes change",
        *(f"{evolution.gaps[k]:g} s left out in or before timestep {k}" for k in gaps),
        _change_line(evolution.changes.get(timestep)),
        *cautions(evolution.views[0]),
    )


def _change_line(p: float | None) -> str:
    if p is None:
        return f"Not tested; {HOW_TO_TEST}"
    return f"{'The network changed' if p <= LEVEL else 'This may be noise'}: corrected p = {p:.2g}"


def legend_scene(colors: Mapping[int, str], width: float) -> Scene:
    """The regions, and the index of dynamic FUs if there are any."""
    shapes: list[Shape] = [Text(0, 12, "Regions", anchor="start", bold=True)]
    for i, region in enumerate(REGIONS):
        x, tag = 92 + 58 * i, f"region:{region}"
        shapes.append(Path(box(x, 6, 20, 12), fill=REGION_COLORS[region], tags=(tag,)))
        shapes.append(Text(x + 24, 12, region, anchor="start", tags=(tag,)))
        shapes.append(Path(box(x - 2, 0, 56, 24), fill="#00000000", hover=tag))
    per_row, y = int(width - 92) // 25, 12.0
    for i, (number, color) in enumerate(colors.items()):
        x, y, tag = 103 + 25 * (i % per_row), 40 + 25 * (i // per_row), f"fu:{number}"
        shapes.append(
            Circle(x, y, 11, fill=color, tags=(tag,), pick=tag, tip=f"Dynamic FU {number}")
        )
        shapes.append(Text(x, y, str(number), 10, fill=legible_on(color), bold=True, tags=(tag,)))
    if colors:
        shapes.append(Text(0, 40, "Dynamic FUs", anchor="start", bold=True))
    return Scene(width, y + 14, shapes)


def trace_scene(
    evolution: Evolution, colors: Mapping[int, str], width: float, height: float
) -> Scene:
    """The mean ERP or spectrum of each dynamic FU's electrodes, weighted by their time in it."""
    trace = evolution.trace
    if trace is None or not colors or trace.samples.shape[1] < 2:
        return sentence("No dynamic FU has a signal to show.", width, height)
    is_erp = trace.kind == "erp"
    weights = np.array([(evolution.dynamic == number).sum(axis=0) for number in colors])
    means = weights @ trace.samples / weights.sum(axis=1, keepdims=True)
    unit = trace.shown_unit
    curves = (
        means * unit.factor if is_erp else 10 * np.log10(np.maximum(means * unit.factor**2, 1e-12))
    )
    x = trace.start + trace.step * np.arange(curves.shape[1])
    axes = Axes(width, height, (x[0], x[-1]), padded(curves))
    shapes: list[Shape] = []
    for (number, color), curve in zip(colors.items(), curves, strict=True):
        tag, points = f"fu:{number}", [axes.points(x, curve)]
        alive = [
            v.network
            for v, held in zip(evolution.views, evolution.dynamic, strict=True)
            if number in held
        ]
        ends = (alive[0].start, alive[-1].stop) if is_erp else (alive[0].low, alive[0].high)
        low, high = np.clip(np.array(ends, dtype=float), x[0], x[-1])
        shade = axes.points([low, high, high, low], np.repeat(axes.y_range, 2))
        shapes.append(Path([shade], fill=MUTED, opacity=0.2, hidden=True, tags=(tag,)))
        shapes.append(
            Path(
                points, stroke=color, opacity=0.6, tags=(tag,), pick=tag, tip=f"Dynamic FU {number}"
            )
        )
        shapes.append(Path(points, stroke=color, width=2.4, hidden=True, tags=(tag,)))
    if is_erp:
        shapes.append(Path([axes.points([x[0], x[-1]], 0)], stroke=INK, width=0.5, opacity=0.4))
        drawn = axes.scene(shapes, "seconds from the event", unit.shown)
        return titled(
            drawn, "Event-related potential", "of each dynamic FU; select one to shade its lifespan"
        )
    drawn = axes.scene(shapes, "Hz", f"dB re 1 {unit.shown_squared}/Hz")
    return titled(drawn, "Spectrum", "of each dynamic FU; select one to shade the band")
