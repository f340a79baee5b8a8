"""Find in a query's result what can be drawn: its nodes, and its electrodes, FUs and pairs."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cohgraph.graph.batch import batch_id
from cohgraph.graph.elements import Node, Relationship
from cohgraph.science.layout import Layout
from cohgraph.stores import reading
from cohgraph.study import Study

_MEMBERS = """MATCH (r:Recording)-[:HAS_ELECTRODE]->(e:Electrode)-[:MEMBER_OF]->(f:FU)
WHERE f.id IN $fus
RETURN f.id AS id, r.id AS recording, collect(e.label) AS electrodes"""
_BEST_CAP = """MATCH (r:Recording)-[:HAS_ELECTRODE]->(e:Electrode) WHERE e.label IN $labels
RETURN r.id AS recording, count(*) AS held ORDER BY held DESC, recording LIMIT 1"""
_MOST_ROWS = 5000
_MOST_HEADS = 6
_APART = ("recording", "subject", "group_name", "condition", "session", "task", "band", "timestep")
_NO_QUANTITY = (*_APART, "subjects", "recordings", "edge", "ordinal", "fu", "number", "x", "y")


@dataclass(frozen=True, eq=False)
class OnHead:
    """Part of a result, by the labels of a layout."""

    title: str
    layout: Layout
    values: dict[str, float] = field(default_factory=dict)
    pairs: dict[tuple[str, str], float] = field(default_factory=dict)
    sets: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Answer:
    """A result, with what can be drawn of it."""

    table: pd.DataFrame
    nodes: list[Node]
    relationships: list[Relationship]
    heads: list[OnHead]
    quantity: str = ""
    remark: str = ""
    whose: pd.DataFrame = field(default_factory=pd.DataFrame)


def drawable(study: Study, table: pd.DataFrame, recording: str | None = None) -> Answer:
    """Find a result's nodes and paths, and its electrodes, FUs and pairs.

    Electrodes and FUs count as nodes, or as labels: one column of them is electrodes, two are
    pairs, and a column of lists is FUs.
    """
    rows = table.head(_MOST_ROWS)
    found = list(_elements(rows.select_dtypes("object", exclude="str").to_numpy().tolist()))
    nodes = list({one.key: one for one in found if isinstance(one, Node)}.values())
    links = [one for one in found if isinstance(one, Relationship)]
    links = list({(one.type, one.source, one.target, repr(one)): one for one in links}.values())
    named = _named_plainly(study, table)
    if nodes:
        heads, count, quantity = _of_nodes(study, nodes, links)
    else:
        heads, count, quantity = _of_labels(study, named.head(_MOST_ROWS), recording)
    remarks = [f"the first {_MOST_ROWS:,} rows"] * (len(rows) < len(table))
    remarks += [f"the first {len(heads)} of {count} heads"] * (len(heads) < count)
    return Answer(table, nodes, links, heads, quantity, "; ".join(remarks), named.filter(_APART))


def _named_plainly(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """`r.condition` as `condition`; and ids or nodes as `recording` and `subject`."""
    stored = study.batches()
    columns: dict[str, pd.Series] = {}
    for title, values in table.items():
        name = re.sub(r"\A\w+\.(\w+)\Z", r"\1", str(title))
        if values.dtype == "object":
            values = values.map(
                lambda v: v.get("id") if getattr(v, "label", "") in ("Recording", "Subject") else v
            )
        if name not in _APART and len(first := values.dropna().head(50)):
            for kind in ("recording", "subject"):
                if all(isinstance(v, str) and batch_id(kind, v) in stored for v in first):
                    name = kind
                    break
        if name in _APART and values.head(50).map(lambda v: isinstance(v, list | dict)).any():
            continue
        columns[f"{title} {len(columns)}" if name in columns else name] = values
    return pd.DataFrame(columns)


def _elements(value: Any) -> Iterator[Node | Relationship]:
    if isinstance(value, Node | Relationship):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _elements(item)


def _of_nodes(
    study: Study, nodes: list[Node], links: list[Relationship]
) -> tuple[list[OnHead], int, str]:
    """A head for each map of an FU, or each network of an edge; else for each recording."""
    parts: dict[tuple[str, str], dict[str, dict[Any, Any]]] = defaultdict(lambda: defaultdict(dict))
    electrodes = {n.key: n for n in nodes if n.label == "Electrode" and {"id", "label"} <= n.keys()}
    fus = {node["id"]: node for node in nodes if node.label == "FU" and "id" in node}
    for row in sorted(study.rows(_MEMBERS, fus=list(fus)) if fus else (), key=lambda r: r["id"]):
        fu = fus[row["id"]]
        part = parts[row["recording"], f"{_when(fu)}, {fu['analysis']}"]
        part["sets"][str(fu["number"])] = row["electrodes"]
    joining = [one for one in links if one.source in electrodes and one.target in electrodes]
    for link in joining:
        a, b = electrodes[link.source], electrodes[link.target]
        parts[_owner(a), _when(link)]["pairs"][a["label"], b["label"]] = link.get("coherence", 1)
    has_values = bool(joining) and all("coherence" in link for link in joining)
    for node in electrodes.values() if not has_values else ():
        for key in [key for key in parts if key[0] == _owner(node)] or [(_owner(node), "")]:
            parts[key]["values"][node["label"]] = 1
    heads = [
        OnHead(name + when, reading.layout(study.store, name), **parts[name, when])
        for name, when in list(parts)[:_MOST_HEADS]
    ]
    return heads, len(parts), "coherence" * has_values


def _owner(electrode: Node) -> str:
    return str(electrode["id"]).rpartition("#")[0]


def _when(element: dict[str, Any]) -> str:
    return f", {element['band']}, timestep {element['timestep']}" if "band" in element else ""


def _of_labels(
    study: Study, rows: pd.DataFrame, recording: str | None
) -> tuple[list[OnHead], int, str]:
    """A head for each set of rows that are alike in recording, group, timestep and so on."""
    layout, places = _places(study, rows, recording)
    if not layout:
        return [], 0, ""
    apart = [name for name in _APART if name in rows and rows[name].nunique(dropna=False) > 1]
    rows = rows.dropna(subset=places)
    are_sets = isinstance(rows[places[0]].iloc[0], list)
    if are_sets and rows.explode(places[0]).duplicated([*apart, *places]).any():
        return [], 0, ""  # FUs of several maps, which no column tells apart
    numbers = [str(name) for name in rows.select_dtypes("number") if name not in _NO_QUANTITY]
    is_single = not are_sets and numbers and not rows.duplicated([*apart, *places]).any()
    quantity = min(numbers, key=lambda name: "coherence" not in name) if is_single else ""
    rows = rows.dropna(subset=quantity) if quantity else rows
    groups = list(rows.groupby(apart, dropna=False, sort=False)) if apart else [((), rows)]
    heads = []
    for key, own in groups[:_MOST_HEADS]:
        known = [(name, value) for name, value in zip(apart, key, strict=True) if pd.notna(value)]
        named = [f"timestep {value}" if name == "timestep" else str(value) for name, value in known]
        head = OnHead(", ".join(dict.fromkeys([*filter(None, [recording]), *named])), layout)
        has_numbers = "fu" in own and own["fu"].map(str).is_unique
        for i, row in enumerate(own.to_dict("records"), 1):
            given = row[places[0]] if are_sets else [row[name] for name in places]
            labels = [label for label in given if label in layout.labels]
            if are_sets and labels:
                head.sets[str(row["fu"]) if has_numbers else f"row {i}"] = labels
            elif len(labels) == len(places) == 2:
                head.pairs[labels[0], labels[1]] = float(row.get(quantity, 1))
            elif len(labels) == len(places):
                head.values[labels[0]] = float(row.get(quantity, 1))
        heads.append(head)
    return heads, len(groups), quantity


def _places(
    study: Study, rows: pd.DataFrame, recording: str | None
) -> tuple[Layout | None, list[str]]:
    """The columns that name electrodes (one of lists, or up to two of labels), and their layout."""
    texts = {}
    for title, values in rows.select_dtypes(["str", "object"]).items():
        items = values.explode().dropna()
        if title not in _APART and len(items) and all(isinstance(v, str) for v in items):
            texts[str(title)] = set(items)
    offered = [text for own in texts.values() for text in own if len(text) < 60]
    best = study.rows(_BEST_CAP, labels=offered) if offered else []
    if not best:
        return None, []
    layout = reading.layout(study.store, recording or best[0]["recording"])
    columns = [name for name, own in texts.items() if len(own & {*layout.labels}) > 0.8 * len(own)]
    lists = [name for name in columns if isinstance(rows[name].dropna().iloc[0], list)]
    places = lists[:1] or columns[:2]
    return (layout, places) if places and len(rows.dropna(subset=places)) else (None, [])
