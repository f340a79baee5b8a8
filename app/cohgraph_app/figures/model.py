"""The graph model as a picture, drawn from its declaration."""

from collections import defaultdict

import numpy as np

from cohgraph import NODES, RELATIONSHIPS
from cohgraph_app.figures.colors import MUTED, PALETTE, WHITE
from cohgraph_app.figures.scene import INK, PAPER, Path, Scene, Shape, Text, box

_PLACES = {
    "Subject": (70, 190),
    "Attribute": (70, 320),
    "Analysis": (70, 60),
    "Recording": (290, 190),
    "Trace": (290, 60),
    "Electrode": (540, 60),
    "Network": (540, 190),
    "FU": (780, 190),
    "DynamicFU": (620, 310),
    "Bundling": (290, 400),
    "Site": (290, 520),
    "RawEdge": (540, 520),
    "Hyperedge": (780, 400),
}
_HALF = np.array([48, 16])


def model_figure() -> Scene:
    shapes: list[Shape] = []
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
        shapes += [
            Path([np.array([start, tip])], stroke=MUTED, width=1.3),
            Path([np.vstack([tip, barbs])], fill=MUTED),
            Path(box(x - 3.5 * len(name), y - 7, 7 * len(name), 14), fill=PAPER),
            Text(x, y, name, 10),
        ]
    for label, names in loops.items():
        x, y = _PLACES[label]
        turn = np.linspace(-2.6, 2.6, 30)
        loop = np.column_stack([x + 58 + 14 * np.cos(turn), y + 14 * np.sin(turn)])
        shapes.append(Path([loop], stroke=MUTED, width=1.3))
        top = y - 7 * (len(names) - 1)
        shapes += [
            Text(x + 78, top + 14 * i, name, 10, "start", fill=INK) for i, name in enumerate(names)
        ]
    for label, (x, y) in _PLACES.items():
        about = f"{NODES[label].meaning}\n{', '.join(NODES[label].schema.names)}"
        shapes.append(Path(box(x - 48, y - 16, 96, 32), fill=PALETTE[0], tip=about))
        shapes.append(Text(x, y, label, 12, fill=WHITE, bold=True))
    return Scene(930, 560, shapes)
