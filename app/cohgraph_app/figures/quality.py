"""A study's quality at a glance: its recordings by level, what they kept, and their spectra."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from cohgraph.words.lists import counted
from cohgraph_app.figures.charts import Chart, opening
from cohgraph_app.figures.colors import LEVEL_COLORS, MUTED, PALETTE
from cohgraph_app.figures.legends import key_scene
from cohgraph_app.figures.scene import Scene, column, room, row, sentence, titled
from cohgraph_queries import Quality

_FAR = PALETTE[6]


def quality_figure(quality: Quality, width: float) -> Scene:
    height = max(0.2 * width, 140)
    widths = (min(max(share * width, 200), room()) for share in (0.33, 0.29, 0.36))
    charts = zip((_levels, _kept, _spectra), widths, strict=True)
    return row([draw(quality, own, height) for draw, own in charts], top=True)


def _levels(quality: Quality, width: float, height: float) -> Scene:
    chart = Chart(width, height, "", "recordings", left=48)
    counts = quality.recordings["level"].value_counts()
    for i, (level, color) in enumerate(LEVEL_COLORS.items()):
        count = int(counts.get(level, 0))
        chart.axes.bar(i, count, color=color, url=chart.described(tip=f"{level}: {count:,}"))
        chart.axes.text(i, count, f"{count:,}", size=11, ha="center", va="bottom")
    chart.axes.set_ylim(0, 1.15 * counts.max())
    chart.axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    chart.categories(list(LEVEL_COLORS))
    return titled(chart.scene(), "Recordings by their worst note")


def _kept(quality: Quality, width: float, height: float) -> Scene:
    """Recordings that kept the same are one point, in the color of the worst of them."""
    chart = Chart(width, height, "segments kept", "electrodes kept")
    alike = quality.recordings.groupby(["segments", "electrodes"], sort=False)
    points = alike.agg(
        level=("level", "first"), worst=("recording", "first"), n=("level", "size")
    ).reset_index()
    if points.empty:
        return sentence("No recording states its segments.", width, height)
    for level, own in points.groupby("level"):
        about = []
        for segments, electrodes, _, name, n in own.itertuples(index=False):
            who = f"{name} and {n - 1} more" if n > 1 else name
            tip = f"{who}: {segments} segments, {electrodes} electrodes"
            about.append({"tip": tip, "pick": opening(recording=name)})
        sizes = 45 + 40 * np.log2(own["n"].to_numpy())
        chart.points(own["segments"], own["electrodes"], LEVEL_COLORS[str(level)], about, s=sizes)
    for axis, limit, values in (
        (chart.axes.xaxis, chart.axes.set_xlim, points["segments"]),
        (chart.axes.yaxis, chart.axes.set_ylim, points["electrodes"]),
    ):
        axis.set_major_locator(MaxNLocator(4, integer=True))
        margin = max(1.2, 0.12 * (values.max() - values.min()))
        limit(values.min() - margin, values.max() + margin)
    remark = "A larger point holds more recordings, and has the color of the worst."
    drawn = column([chart.scene(), key_scene({}, remark, width)], 0)
    return titled(drawn, "What each recording kept")


def _spectra(quality: Quality, width: float, height: float) -> Scene:
    if not quality.spectra:
        return sentence("No recording has a spectrum.", width, height)
    chart = Chart(width, height, "Hz", f"dB re 1 {quality.unit}")
    table = quality.recordings
    far = set(table["recording"][table["outlying"] != ""])
    for is_far, color, lw in ((False, MUTED, 0.9), (True, _FAR, 1.8)):
        names = sorted(name for name in quality.spectra if (name in far) == is_far)
        urls = [chart.described(tip=name, pick=opening(recording=name)) for name in names]
        curves = [quality.spectra[name] for name in names]
        chart.axes.add_collection(LineCollection(curves, colors=color, lw=lw, alpha=0.7, urls=urls))
    chart.axes.autoscale_view()
    shown = f"{len(quality.spectra)} of {counted(len(table), 'recording')}"
    key = key_scene({"far from its condition": _FAR, "the others": MUTED}, shown, width)
    return titled(column([chart.scene(), key], 0), "Each recording's mean spectrum")
