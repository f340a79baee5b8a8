"""What a query returned: as a graph, on the head, or as a chart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cohgraph import DEFAULT_BANDS, NODES, Node, Relationship, counted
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
from cohgraph_app.figures.head import head_of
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
from cohgraph_queries import Answer, NamedQuery, OnHead

_MOST_NODES = 120
_MOST_POINTS = 2000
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


def answer_figures(
    answer: Answer, query: str | None = None, width: float = 620
) -> dict[str, Scene]:
    """Each way in which it can be drawn, by name."""
    figures = {}
    if query in CHARTS and 0 < len(answer.table) <= _MOST_POINTS:
        figures["chart"] = _chart(answer.table, *CHARTS[str(query)], width)
    if answer.nodes:
        figures["graph"] = _graph(answer.nodes, answer.relationships, 0.85 * width)
    if answer.heads:
        size = width * (0.42 if answer.heads[1:] else 0.6)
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
    places = {
        name: i
        for i, name in enumerate(sorted(set(table[x]), key=lambda v: (_BANDS.get(v, np.inf), v)))
    }
    chart = Chart(width, 0.4 * width, column_title(x), column_title(y))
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
    chart.categories(list(places))
    return column([chart.scene(), key_scene(colors, "A point is a row of the table.", width)], 0)


def _about(row: dict[Any, Any], y: str) -> dict[str, str]:
    who = str(row.get("recording") or row.get("subject") or "")
    tip = {"tip": ": ".join(filter(None, [who, cell_text(row[y])]))}
    return tip | ({"pick": opening(**_whose(row))} if who else {})


def _whose(row: dict[Any, Any]) -> dict[str, object]:
    """What a row says of the map that it is about."""
    keys = ("recording", "subject", "condition", "session", "task", "band", "timestep")
    return {key: row[key] for key in keys if isinstance(row.get(key), str | int)}


def _graph(nodes: list[Node], relationships: list[Relationship], size: float) -> Scene:
    import igraph

    shown = nodes[:_MOST_NODES]
    index = {node.key: i for i, node in enumerate(shown)}
    links = [one for one in relationships if one.source in index and one.target in index]
    edges = sorted({(index[one.source], index[one.target]) for one in links})
    layout = np.array(igraph.Graph(len(shown), edges).layout_kamada_kawai().coords)
    extent = np.ptp(layout, axis=0)
    points = 40 + (size - 80) * np.where(
        extent, (layout - layout.min(axis=0)) / np.maximum(extent, 1e-9), 0.5
    ) * [1, 0.75]
    labels = sorted({node.label for node in shown})
    colors = {label: PALETTE[i % len(PALETTE)] for i, label in enumerate(labels)}
    radius = 13 if len(shown) <= 40 else 6
    shapes = list[Shape]()
    names = list[Shape]()
    for one in {
        (one.source, one.target): one for one in links if one.source != one.target
    }.values():
        start, end = points[index[one.source]], points[index[one.target]]
        along = (end - start) / (np.linalg.norm(end - start) or 1)
        tip = end - (radius + 1) * along
        barbs = tip - 8 * along + np.outer([3, -3], [along[1], -along[0]])
        shapes.append(
            Path([np.array([start, tip])], stroke=MUTED, width=1.4, tip=_told(one.type, one))
        )
        shapes.append(Path([np.vstack([tip, barbs])], fill=MUTED))
    for node, (x, y) in zip(shown, points, strict=True):
        pick = (
            opening(**{node.label.lower(): node["id"]})
            if node.label in ("Subject", "Recording") and "id" in node
            else None
        )
        shapes.append(
            Circle(x, y, radius, fill=colors[node.label], tip=_told(node.label, node), pick=pick)
        )
        if len(shown) <= 40:
            name = next(
                (
                    str(node[key])
                    for key in ("label", "name", "number", "condition", "id")
                    if key in node
                ),
                "",
            )
            inside = len(name) <= 3
            style: dict[str, Any] = (
                {"fill": legible_on(colors[node.label])} if inside else {"halo": PAPER}
            )
            names.append(Text(x, y + (not inside) * (radius + 8), name[:14], **style))
    drawn = column(
        [Scene(size, 0.75 * (size - 80) + 76, [*shapes, *names]), key_scene(colors, "", size)], 0
    )
    count = counted(len(nodes), "node") + f", of which the first {len(shown)} are drawn" * (
        shown != nodes
    )
    return titled(
        drawn,
        "As a graph",
        f"{count}; {counted(len(links), 'relationship')} between them",
        ", ".join(sorted({one.type for one in links})),
    )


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
        shapes.append(
            Path(head.area(rows), fill=color, stroke=DARK, tip=f"{name}: {', '.join(members)}")
        )
        x, y = head.points[rows].mean(axis=0)
        names.append(Text(x, y, name, fill=DARK, halo=WHITE))
    for label, value in one.values.items():
        color, tip = (scale(value), f"{label}: {value:.3g}") if scale else (PALETTE[0], label)
        if scale:
            shapes.append(Path([head.cells[place[label]]], fill=color, stroke=color, tip=tip))
        else:
            x, y = head.points[place[label]]
            shapes.append(Circle(x, y, 4.5, fill=color, tip=tip))
    for (a, b), value in sorted(one.pairs.items(), key=lambda item: item[1]):
        color, tip = (scale(value), f"{a}-{b}: {value:.3g}") if scale else (DARK, f"{a}-{b}")
        shapes.append(Path([head.points[[place[a], place[b]]]], stroke=color, width=1.4, tip=tip))
    named = {*one.values, *(label for pair in one.pairs for label in pair)}
    for label in sorted(named) if len(named) <= 24 else ():
        x, y = head.points[place[label]]
        names.append(Text(x, y - 10, label, 10, fill=DARK, halo=LIGHT))
    return head.scene([*shapes, head.dots(), *names])
