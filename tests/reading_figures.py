"""Read values off a figure as a person does: by its ticks and its color bar."""

import numpy as np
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
