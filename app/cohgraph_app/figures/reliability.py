"""Each measure's reliability, and how it grows with the length of a recording."""

import numpy as np
import pandas as pd

from cohgraph_app.figures.charts import Chart
from cohgraph_app.figures.colors import MUTED, PALETTE
from cohgraph_app.figures.legends import key_scene
from cohgraph_app.figures.scene import Scene, column, grid, room, sentence, titled
from cohgraph_queries import POOR_ICC, Reliability


def reliability_figure(result: Reliability, width: float = 900) -> Scene:
    bands = result.table["band"].unique()
    colors = {band: PALETTE[i % len(PALETTE)] for i, band in enumerate(bands)}
    width = min(width, room())
    across = max(1, int(width // 280)) if room() == np.inf else int(np.clip(width // 135, 1, 3))
    panels = [
        titled(_panel(result, rows, colors, width / across - 8), result.titles[str(metric)])
        for metric, rows in result.table.groupby("metric", sort=False)
        if rows["icc"].notna().any()
    ]
    drawn = grid(panels or [sentence("No measure varies in these recordings.", width, 60)], across)
    remark = (
        "Points are measured between the halves of each recording; the last has its 95% interval. "
        "The pale end is the estimate for whole recordings. Under the gray line is poor."
    ) + " Diamonds are between sessions." * bool(result.sessions)
    drawn = column([drawn, key_scene(colors, remark, drawn.width)], 0)
    return titled(drawn, "Reliability, by the length of a recording")


def _panel(result: Reliability, rows: pd.DataFrame, colors: dict[str, str], width: float) -> Scene:
    chart = Chart(width, min(190, max(140, 0.8 * width)), "segments", "ICC(A,1)", left=48)
    half = int(rows["segments"].iloc[0])
    for place, row in enumerate(rows.to_dict("records")):
        band, color = row["band"], colors[row["band"]]
        own = result.growth[
            (result.growth[["metric", "band"]] == [row["metric"], band]).all(axis=1)
        ]
        shift = 0.04 * half * (place - (len(rows) - 1) / 2)
        x, y = own["segments"].to_numpy() + shift, own["icc"].to_numpy().clip(min=-0.25)
        tips = [
            {"tip": f"{band}, {n} segments: {icc:.2f}"}
            for n, icc in zip(own["segments"], own["icc"], strict=True)
        ]
        chart.axes.plot(x, y, color=color, lw=1.5)
        chart.points(x, y, color, tips, s=26)
        chart.axes.vlines(x[-1], max(row["ci_low"], -0.25), row["ci_high"], color=color, lw=1)
        chart.axes.plot(
            [x[-1], 2 * half + shift], [y[-1], row["whole_icc"]], color=color, alpha=0.35
        )
        if result.sessions:
            tip = {"tip": f"{band}, between sessions: {row['sessions_icc']:.2f}"}
            chart.points([2 * half + shift], [row["sessions_icc"]], color, [tip], marker="D", s=22)
    chart.axes.axhline(POOR_ICC, color=MUTED, lw=0.6)
    chart.axes.set(xlim=(0, 2.2 * half), ylim=(-0.25, 1.02), yticks=[0, 0.5, 1])
    return chart.scene()
