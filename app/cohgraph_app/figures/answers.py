"""What a query returned: as a graph, on the head, or as a chart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cohgraph import DEFAULT_BANDS, NODES, Node, Relationship
from cohgraph.words.lists import counted
from cohgraph_app.figures.charts import Chart, opening
from cohgraph_app.figures.colors import (
    DARK,
    GROUPS,
    LIGHT,
    MUTED,
    PALETTE,
    WHITE,
    Scale,
    legible_on,
)
from cohgraph_app.figures.head import head_of, name_at
from cohgraph_app.figures.legends import color_bar, key_scene
from cohgraph_app.figures.scene import (
    PAPER,
    Circle,
    Path,
    Scene,
    Shape,
    Text,
    column,
    grid,
    row,
    sentence,
    titled,
)
from cohgraph_app.tabular import cell_text, column_title
from cohgraph_queries import NamedQuery
from cohgraph_queries.answers import Answer, OnHead

_MOST_NODES = 120
_MOST_POINTS = 2000
_NAMES = ("label", "name", "number", "condition", "id")  # a node shows the first that it has
_BANDS = {band.name: band.low for band in DEFAULT_BANDS}
_SERIES = ("group_name", "condition", "session", "task", "band")
# By named query: the columns along the x and the y axis.
CHARTS = {
    "anterior_posterior_links": ("condition", "strongest"),
    "changes": ("timestep", "p_corrected"),
    "dynamic_fu_history": ("timestep", "size"),
    "dynamic_fus": ("first_timestep", "lifespan"),
    "fu_group_summary": ("band", "fu_count"),
    "fu_summary": ("band", "fu_count"),
    "hyperedges": ("hyperedge", "size"),
    "networks": ("timestep", "mean_coherence"),
    "overview": ("condition", "subjects"),
    "pair_coherence": ("condition", "coherence"),
    "shared_fu": ("condition", "share"),
    "transitions": ("timestep", "births"),
}


def answer_figure(answer: Answer, query: str | None, width: float) -> Scene:
    return column([*answer_figures(answer, query, width).values()])


def answer_figures(answer: Answer, query: str | None, width: float = 620) -> dict[str, Scene]:
    """Each way in which it can be drawn, by name."""
    figures = {}
    if query in CHARTS and 0 < len(answer.table) <= _MOST_POINTS:
        figures["chart"] = _chart(answer.table, *CHARTS[str(query)], width)
    if answer.nodes:
        figures["graph"] = _graph(
            answer.nodes, answer.relationships, max(0.85 * width, min(width, 280))
        )
    if answer.heads:
        size = max(width * (0.42 if answer.heads[1:] else 0.6), min(0.7 * width, 150))
        values = [v for one in answer.heads for v in (*one.values.values(), *one.pairs.values())]
        scale = Scale(min(values), max(values), "viridis") if answer.quantity and values else None
        heads = [titled(_head(one, scale, size), one.title) for one in answer.heads]
        drawn = grid(heads, 3)
        if scale:
            drawn = row([drawn, color_bar(scale, column_title(answer.quantity).lower(), size)])
        figures["head"] = titled(drawn, "On the head", answer.remark)
    return figures


def query_title(query: NamedQuery, values: Mapping[str, object]) -> str:
    chosen = ", ".join(f"{column_title(name).lower()} {value}" for name, value in values.items())
    return ": ".join(filter(None, [query.title, chosen]))


def _chart(table: pd.DataFrame, x: str, y: str, width: float) -> Scene:
    """A point per row. Rows that differ only in `x` are joined, if that is a number."""
    split = [name for name in _SERIES if name in table and name != x and table[name].nunique() > 1]
    cells = table[split].fillna({"group_name": "no group"}).to_numpy()
    series = [", ".join(filter(None, dict.fromkeys(map(cell_text, own)))) for own in cells]
    if len(set(series)) > len(GROUPS):
        return sentence("There are too many groups and conditions for a chart.", width, 40)
    is_number = pd.api.types.is_numeric_dtype(table[x])
    levels = sorted(set(table[x]), key=lambda level: (_BANDS.get(level, np.inf), level))
    places = {level: i for i, level in enumerate(levels)}
    chart = Chart(width, max(0.4 * width, 170), column_title(x), column_title(y))
    colors = {name: GROUPS[i % len(GROUPS)] for i, name in enumerate(sorted(set(series)))}
    for i, (name, color) in enumerate(colors.items()):
        own = table[np.array(series) == name]
        at, values = own[x].map(places).to_numpy(float), own[y].astype(float).to_numpy()
        at = at + 0.6 * ((i + 0.5) / len(colors) - 0.5) * (not is_number or not own[x].is_unique)
        if not own[x].is_unique:
            at += 0.4 / len(colors) * ((np.arange(len(own)) * 0.618) % 1 - 0.5)
        elif is_number:
            is_course = (own[x] > 0).to_numpy()  # timestep 0 is the whole, not the start
            chart.axes.plot(at[is_course], values[is_course], color=color, lw=1.2)
        chart.points(at, values, color, (_about(one, y) for one in own.to_dict("records")), s=36)
    chart.categories(levels)
    return column([chart.scene(), key_scene(colors, "A point is a row of the table.", width)], 0)


def _about(row: dict[Any, Any], y: str) -> dict[str, str]:
    who = str(row.get("recording") or row.get("subject") or "")
    tip = {"tip": ": ".join(filter(None, [who, cell_text(row[y])]))}
    keys = ("recording", "subject", "condition", "session", "task", "band", "timestep")
    whose = {key: row[key] for key in keys if isinstance(row.get(key), str | int)}
    return tip | ({"pick": opening(**whose)} if who else {})


def _graph(nodes: list[Node], relationships: list[Relationship], size: float) -> Scene:
    import igraph

    shown = nodes[:_MOST_NODES]
    index = {node.key: i for i, node in enumerate(shown)}
    links = [one for one in relationships if one.source in index and one.target in index]
    edges = {(index[one.source], index[one.target]): one for one in links}
    layout = np.array(igraph.Graph(len(shown), sorted(edges)).layout_kamada_kawai().coords)
    extent = np.ptp(layout, axis=0)
    shares = np.where(extent, (layout - layout.min(axis=0)) / np.maximum(extent, 1e-9), 0.5)
    points = 40 + (size - 80) * shares * [1, 0.75]
    labels = sorted({node.label for node in shown})
    colors = {label: PALETTE[i % len(PALETTE)] for i, label in enumerate(labels)}
    is_named = len(shown) <= 40
    radius = 13 if is_named else 6
    shapes = list[Shape]()
    names = list[Shape]()
    for (a, b), one in edges.items():
        if a == b:
            continue
        along = (points[b] - points[a]) / (np.linalg.norm(points[b] - points[a]) or 1)
        end, tip = points[b] - (radius + 1) * along, _told(one.type, one)
        barbs = end - 8 * along + np.outer([3, -3], [along[1], -along[0]])
        shapes.append(Path([np.array([points[a], end])], stroke=MUTED, width=1.4, tip=tip))
        shapes.append(Path([np.vstack([end, barbs])], fill=MUTED))
    for node, (x, y) in zip(shown, points, strict=True):
        color, has_map = colors[node.label], node.label in ("Subject", "Recording") and "id" in node
        pick = opening(**{node.label.lower(): node["id"]}) if has_map else None
        shapes.append(Circle(x, y, radius, fill=color, tip=_told(node.label, node), pick=pick))
        name = next((str(node[key]) for key in _NAMES if key in node), "")
        if len(name) <= 3:
            names.append(Text(x, y, name, fill=legible_on(color), is_name=True))
        else:
            names.append(Text(x, y + (radius + 8), name[:14], halo=PAPER, is_name=True))
    drawn = Scene(size, 0.75 * (size - 80) + 76, shapes + names if is_named else shapes)
    cut = f", of which the first {len(shown)} are drawn" if shown != nodes else ""
    joined = f"{counted(len(links), 'relationship')} between them"
    count = f"{counted(len(nodes), 'node')}{cut}; {joined}"
    types = ", ".join(sorted({one.type for one in links}))
    return titled(column([drawn, key_scene(colors, "", size)], 0), "As a graph", count, types)


def _told(kind: str, properties: dict[str, Any]) -> str:
    known = NODES[kind].schema.names if kind in NODES else properties
    lines = (f"{key}: {cell_text(properties[key])[:60]}" for key in known if key in properties)
    return "\n".join([kind, *lines])


def _head(one: OnHead, scale: Scale | None, size: float) -> Scene:
    head = head_of(one.layout, size)
    shapes = list[Shape]()
    names = list[Shape]()
    place = {label: i for i, label in enumerate(one.layout.labels)}
    for i, (name, members) in enumerate(one.sets.items()):
        rows = [place[label] for label in members]
        color = WHITE if scale else PALETTE[i % len(PALETTE)]
        tip = f"{name}: {', '.join(members)}"
        shapes.append(Path(head.area(rows), fill=color, stroke=DARK, tip=tip))
        x, y = head.points[rows].mean(axis=0)
        names.append(name_at(x, y, name))
    for label, value in one.values.items():
        if scale:
            color, tip = scale(value), f"{label}: {value:.3g}"
            shapes.append(Path(head.cells[place[label]], fill=color, stroke=color, tip=tip))
        else:
            x, y = head.points[place[label]]
            shapes.append(Circle(x, y, 4.5, fill=PALETTE[0], tip=label))
    for (a, b), value in sorted(one.pairs.items(), key=lambda item: item[1]):
        color, tip = (scale(value), f"{a}-{b}: {value:.3g}") if scale else (DARK, f"{a}-{b}")
        shapes.append(Path([head.points[[place[a], place[b]]]], stroke=color, width=1.4, tip=tip))
    named = {*one.values, *(label for pair in one.pairs for label in pair)}
    for label in sorted(named) if len(named) <= 24 else ():
        x, y = head.points[place[label]]
        names.append(Text(x, y - 10, label, 10, fill=DARK, halo=LIGHT, is_name=True))
    return head.scene([*shapes, head.dots(), *names])
