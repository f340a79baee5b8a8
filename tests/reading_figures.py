"""Read values off a figure as a person does: by its ticks and its color bar."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

from cohgraph_app.figures.scene import Raster, Text


def panels(scene):
    return [shapes for _, _, shapes in scene.layers() if shapes]


def shapes_of(scene, kind=object):
    return [shape for panel in panels(scene) for shape in panel if isinstance(shape, kind)]


def texts(scene):
    return [shape.text for shape in shapes_of(scene, Text)]


def tipped(shapes, start=""):
    return [shape for shape in shapes if shape.tip and shape.tip.startswith(start)]


def x_axis(panel):
    """From pixels to values."""
    return _through([(text.x, value) for text, value in _numbers(panel, "middle")])


def y_axis(panel):
    return _through([(text.y, value) for text, value in _numbers(panel, "end")])


class ColorBar:
    """The first color bar that has this label."""

    def __init__(self, scene, label):
        panel = next(
            panel
            for panel in panels(scene)
            if isinstance(panel[0], Raster) and label in [getattr(s, "text", None) for s in panel]
        )
        ticks = sorted((text.y, value) for text, value in _numbers(panel, "start"))
        (_, top, _, height), self._colors = panel[0].box, panel[0].pixels[:, 0, :3] / 255
        self._values = _through(ticks)(np.linspace(top, top + height, len(self._colors)))
        self.high, self.low = ticks[0][1], ticks[-1][1]
        self.precision = 0.015 * (self.high - self.low)

    def __call__(self, color):
        return self._values[np.linalg.norm(self._colors - to_rgb(color), axis=1).argmin()]


def _numbers(panel, anchor):
    return [
        (shape, float(shape.text))
        for shape in panel
        if isinstance(shape, Text)
        and shape.anchor == anchor
        and shape.text.lstrip("-").replace(".", "").isdigit()
    ]


def _through(ticks):
    return np.poly1d(np.polyfit(*np.transpose(ticks), 1))


def faults_on_paper(figure, millimeters):
    """By matplotlib's own measure of the ink: text that is too small, overlaps or sticks out."""
    faults = [] if abs(figure.get_figwidth() * 25.4 - millimeters) < 0.01 else ["another width"]
    axes, boxes = figure.axes[0], {}
    figure.set_dpi(288)
    renderer = FigureCanvasAgg(figure).get_renderer()
    for text in (text for text in axes.texts if text.get_text().strip()):
        box = text.get_window_extent(renderer)
        line = 0.1 * min(box.width, box.height)  # a line's box is higher than its letters
        boxes[text] = box = box.padded(-line, -1) if text.get_rotation() else box.padded(-1, -line)
        if text.get_fontsize() < 7:
            faults.append(f"{text.get_text()!r} has {text.get_fontsize():.1f} points")
        if not all(figure.bbox.contains(*corner) for corner in box.corners()):
            faults.append(f"{text.get_text()!r} sticks out")
    pairs = (pair for pair in combinations(boxes, 2) if boxes[pair[0]].overlaps(boxes[pair[1]]))
    return faults + [f"{a.get_text()!r} overlaps {b.get_text()!r}" for a, b in pairs]
