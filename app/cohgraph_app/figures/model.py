"""The graph model as a picture, drawn from its declaration."""

from collections import defaultdict

import numpy as np

from cohgraph import NODES, RELATIONSHIPS
from cohgraph_app.figures.colors import MUTED, PALETTE, WHITE
from cohgraph_app.figures.scene import PAPER, Path, Scene, Shape, Text, box, room, titled, wrapped

_PLACES = {
    "Subject": (70, 300),
    "Attribute": (50, 470),
    "SessionValue": (195, 440),
    "Analysis": (1000, 640),
    "Note": (70, 170),
    "Power": (110, 60),
    "Recording": (290, 300),
    "Trace": (235, 120),
    "Spectra": (330, 30),
    "Electrode": (500, 60),
    "Sensor": (385, 85),
    "Exclusion": (70, 440),
    "Acquisition": (60, 235),
    "Cleaning": (60, 375),
    "Settings": (1000, 130),
    "Result": (1000, 60),
    "Change": (440, 225),
    "Topology": (560, 395),
    "Community": (545, 170),
    "Network": (560, 300),
    "UnitValue": (675, 370),
    "FU": (810, 300),
    "Support": (810, 130),
    "DynamicFU": (640, 520),
    "UnitMatch": (1000, 390),
    "Unit": (1000, 520),
    "Atlas": (820, 560),
    "Place": (820, 660),
    "Bundling": (290, 520),
    "Site": (110, 650),
    "RawEdge": (350, 650),
    "Hyperedge": (600, 600),
}
_TITLE = "The graph's labels and relationships"
_HALF = np.array([48, 16])


def model_figure(_: float) -> Scene:
    return titled(_diagram() if room() >= 1070 else _listed(room()), _TITLE)


def _listed(width: float) -> Scene:
    """A page is too narrow for the diagram."""
    shapes: list[Shape] = []
    y = 8.0
    for label in _PLACES:
        links = (
            f"{name} → {own.target}" for name, own in RELATIONSHIPS.items() if own.source == label
        )
        if lines := wrapped(", ".join(text.replace(" ", "\xa0") for text in links), width - 80, 11):
            shapes.append(Text(0, y, label, anchor="start", bold=True))
            shapes += (Text(80, y + 14 * i, line, anchor="start") for i, line in enumerate(lines))
            y += 14 * len(lines) + 5
    return Scene(width, y, shapes)


def _diagram() -> Scene:
    shapes: list[Shape] = []
    labels: list[Shape] = []
    loops = defaultdict(list)
    for name, link in RELATIONSHIPS.items():
        if link.source == link.target:
            loops[link.source].append(name)
            continue
        start, end = np.array(_PLACES[link.source], float), np.array(_PLACES[link.target], float)
        along = (end - start) / np.linalg.norm(end - start)
        tip = end - along / np.abs(along / (_HALF + 2)).max()
        barbs = tip - 9 * along + np.outer([4, -4], [along[1], -along[0]])
        x, y = (start + end) / 2
        shapes.append(Path([np.array([start, tip])], stroke=MUTED, width=1.3))
        shapes.append(Path([np.vstack([tip, barbs])], fill=MUTED))
        labels.append(Path(box(x - 3.8 * len(name), y - 7, 7.6 * len(name), 14), fill=PAPER))
        labels.append(Text(x, y, name))
    for label, names in loops.items():
        x, y = _PLACES[label]
        turn = np.linspace(-2.6, 2.6, 30)
        loop = np.column_stack([x + 58 + 14 * np.cos(turn), y + 14 * np.sin(turn)])
        shapes.append(Path([loop], stroke=MUTED, width=1.3))
        top = y - 7 * (len(names) - 1)
        for i, name in enumerate(names):
            labels.append(Text(x + 78, top + 14 * i, name, anchor="start", halo=PAPER))
    for label, (x, y) in _PLACES.items():
        about = f"{NODES[label].meaning}\n{', '.join(NODES[label].schema.names)}"
        shapes.append(Path(box(x - 48, y - 16, 96, 32), fill=PALETTE[0], tip=about))
        shapes.append(Text(x, y, label, 12, fill=WHITE, bold=True))
    return Scene(1070, 700, [*shapes, *labels])
