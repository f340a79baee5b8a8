"""What a recording's signal looks like: its spectra, its segments, and one segment's traces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection

from cohgraph import Trace
from cohgraph.words.lists import counted, listing
from cohgraph_app.figures.charts import Chart
from cohgraph_app.figures.colors import LEVEL_COLORS, MUTED, PALETTE, Scale
from cohgraph_app.figures.legends import color_bar, key_scene
from cohgraph_app.figures.scene import (
    INK,
    Path,
    Raster,
    Scene,
    Shape,
    Text,
    box,
    column,
    decluttered,
    row,
    sentence,
    text_width,
    titled,
)
from cohgraph_queries import SignalView

_COLORS = {"used": MUTED, "doubtful": LEVEL_COLORS["warning"], "rejected": LEVEL_COLORS["serious"]}
_MOST_SAMPLES = 600  # of a trace; more are drawn as their least and greatest in each step
_MOST_NAMED = 6
_STRIP = 9


def of_signal(scene: Scene, view: SignalView) -> Scene:
    return titled(scene, view.recording)


def spectra_scene(view: SignalView, width: float) -> Scene:
    if not (trace := view.spectrum):
        return sentence("A ready-made matrix has no signal.", width, 60)
    unit, hertz = trace.shown_unit, trace.along
    decibels = 10 * np.log10(np.where(trace.samples > 0, trace.samples, np.nan) * unit.factor**2)
    chart = Chart(width, max(0.55 * width, 220), "Hz", f"dB re 1 {unit.shown_squared}/Hz")
    across = chart.axes.get_xaxis_transform()
    for band in view.bands:
        chart.axes.axvspan(band.low, band.high, color=PALETTE[2], alpha=0.16, lw=0)
        chart.axes.text(
            (band.low + band.high) / 2, 1.0, band.name, transform=across, size=10, ha="center"
        )
    for status, own in _by_status(view.electrodes):
        curves = [np.column_stack([hertz, decibels[i]]) for i in own.index]
        urls = [chart.described(**_about(view, i), hover=f"electrode:{i}") for i in own.index]
        style = {"lw": 0.7, "alpha": 0.55} if status == "used" else {"lw": 1.4}
        chart.axes.add_collection(
            LineCollection(curves, colors=_COLORS[status], urls=urls, **style)
        )
    chart.axes.autoscale_view()
    chart.axes.set_xlim(0, hertz[-1])
    named = view.electrodes[view.electrodes["status"] != "used"].groupby(["status", "reason"])
    colors = {}
    for (fate, reason), own in named:
        remark = " (rejected)" if fate == "rejected" else ""
        colors[f"{reason}: {listing(own['label'], _MOST_NAMED)}{remark}"] = _COLORS[str(fate)]
    drawn = column([Scene(width, 8), chart.scene(), key_scene(colors, "", width)], 0)
    return titled(drawn, "Each electrode's spectrum")


def segments_scene(view: SignalView, width: float) -> Scene:
    """A click on a segment picks it."""
    if view.segments.empty:
        return sentence("It has no spectra. Running its ingest again adds its segments.", width, 60)
    usual = float(np.median(view.ranges[view.ranges > 0]))
    scale = Scale(0, float(f"{4 * usual:.2g}"), "viridis")
    height = max(0.72 * width, 260)
    bar = color_bar(scale, "peak to peak, µV", height)
    left, top = _margin(view), _STRIP + 3
    across, down = width - left - bar.width - _STRIP - 6, height - top - 36
    step, pitch = across / len(view.segments), down / len(view.electrodes)
    shapes: list[Shape] = [Raster((left, top, across, down), scale.pixels(view.ranges))]
    for number, start, status, reason in view.segments.itertuples():
        x, tag = left + (number - 1) * step, f"segment:{number}"
        if status != "used":
            shapes.append(Path(box(x, 0, max(step, 1), _STRIP), fill=_COLORS[status]))
        whole = box(x, 0, step, top + down)
        tip = f"Segment {number}, at {start:g} s: {reason or status}"
        shapes.append(Path(whole, fill="#00000000", pick=tag, tip=tip, control=True))
        shapes.append(Path(whole, stroke=INK, width=1.6, hidden=True, tags=(tag,)))
    for i, _, status, _ in view.electrodes[view.electrodes["status"] != "used"].itertuples():
        mark = box(left + across + 3, top + i * pitch, _STRIP, max(pitch, 1))
        shapes.append(Path(mark, fill=_COLORS[status], **_about(view, i)))
    every = -(-len(view.segments) * 44 // int(across))
    for number, start, _, _ in view.segments[::every].itertuples():
        middle = left + (number - 0.5) * step
        shapes.append(Text(middle, top + down + 10, f"{start:.0f}", optional=True))
    shapes.append(Text(left + across / 2, height - 9, "start of the segment, s"))
    shapes += _names(view, left, top, pitch)
    odd = view.segments.query("status != 'used'").groupby(["status", "reason"], sort=False)
    colors = {f"{len(own)} {fate}: {why}": _COLORS[str(fate)] for (fate, why), own in odd}
    marked = " ".join(
        f"Not shown: {counted(n, 'segment')} {why}." for why, n in view.marked.items()
    )
    drawn = row([Scene(width - bar.width, height, shapes), bar], 0)
    return titled(column([drawn, key_scene(colors, marked, width)], 0), "Segments by electrodes")


def traces_scene(view: SignalView, number: int, trace: Trace, width: float) -> Scene:
    """Each about its own median, with positive up."""
    unit, left, seconds = trace.shown_unit, _margin(view), trace.along
    samples = pd.DataFrame(trace.samples * unit.factor).where(np.isfinite(trace.samples))
    centered = samples.sub(samples.median(axis=1), axis=0).fillna(0).to_numpy()
    usual = float(f"{np.median(view.ranges[view.ranges > 0]) * unit.factor / 1e6:.1g}")
    height = max(0.8 * width, 300)
    across, down = width - left - 8, height - 46
    pitch = down / len(centered)
    gain = 2.5 * pitch / usual
    shapes: list[Shape] = []
    for status, own in _by_status(view.electrodes):
        for i in own.index:
            along, values = _thinned(centered[i])
            y = (10 + (i + 0.5) * pitch - gain * values).clip(0, down + 20)
            color, weight = (INK, 0.5) if status == "used" else (_COLORS[status], 1.2)
            line = np.column_stack([left + across * along, y])
            shapes.append(
                Path([line], stroke=color, width=weight, hover=f"electrode:{i}", **_about(view, i))
            )
    shapes += _names(view, left, 10, pitch)
    foot, end = height - 8, seconds[-1] + trace.step
    shapes += [
        Text(left, foot, f"{seconds[0]:g} s", anchor="start"),
        Text(left + across, foot, f"{end:g} s", anchor="end"),
    ]
    middle = left + across / 2 - 20
    scale_bar = np.array([(middle, foot + 6), (middle, foot + 6 - gain * usual)])
    shapes.append(Path([scale_bar], stroke=INK, width=2))
    shapes.append(Text(middle + 5, foot, f"{usual:g} {unit.shown}", anchor="start"))
    status, reason = view.segments["status"][number], view.segments["reason"][number]
    told = f"{status}: {reason}" if reason else status
    return titled(Scene(width, height, shapes), f"Segment {number}, as recorded", told)


def worst_segment(view: SignalView) -> int:
    """The largest of those that are doubtful; else of the rejected; else of all."""
    sizes = pd.Series(view.ranges.mean(axis=0), view.segments.index)
    ranks = view.segments["status"].map({"doubtful": 2, "rejected": 1, "used": 0})
    return int(sizes.where(ranks == ranks.max(), -1).argmax()) + 1


def _by_status(electrodes: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """So that the odd ones are drawn on top."""
    return ((status, electrodes[electrodes["status"] == status]) for status in _COLORS)


def _about(view: SignalView, i: int) -> dict[str, Any]:
    label, _, reason = view.electrodes.iloc[i]
    return {"tip": f"{label}: {reason}" if reason else label, "tags": (f"electrode:{i}",)}


def _margin(view: SignalView) -> float:
    return min(max(text_width(label, 10) for label in view.electrodes["label"]), 70) + 6


def _names(view: SignalView, left: float, top: float, pitch: float) -> list[Text]:
    """As many as have room, and first those that are not simply used."""
    names = []
    for i, label, status, _ in view.electrodes.itertuples():
        y, is_odd = top + (i + 0.5) * pitch, status != "used"
        names.append(Text(left - 4, y, label[:12], 10, "end", bold=is_odd, optional=True))
    return decluttered(sorted(names, key=lambda name: not name.bold))


def _thinned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each value's place from 0 to 1, and the values."""
    step = -(-2 * len(values) // _MOST_SAMPLES)
    if step <= 2:
        return np.arange(len(values)) / len(values), values
    starts = np.arange(0, len(values), step)
    ends = [np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
    return starts.repeat(2) / len(values), np.column_stack(ends).ravel()
