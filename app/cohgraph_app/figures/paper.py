"""Lay a figure out for a width on paper. Its text keeps its size, and its panels make room."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cohgraph.notices.notice import Notice, notice
from cohgraph.words.lists import counted
from cohgraph_app.figures.export import LABEL_SIZE, MARGIN
from cohgraph_app.figures.scene import Draw, Scene, Text, apart_from, page

COLUMN, FULL_WIDTH = 85, 180  # mm, as most journals have them
_PAGE_HEIGHT = 260  # mm
JOURNAL_FONT = 8.0
POINTS_PER_MM = 72 / 25.4
_LEAST_TEXT = 9.7  # pixels, which are just over 7 points where a label has 8
_ZOOMS = (0.12, 8.0)
_READABLE = 0.55  # of a panel's usual size; rather than shrink further, panels go under each other
_TALL, _TALLEST = 620, 830  # pixels: 175 mm and a page of 235 mm, where a label has 8 points


class Printed(NamedTuple):
    """`points` is the printed size of one of the scene's pixels."""

    scene: Scene
    points: float
    notices: list[Notice]


def for_paper(draw: Draw, millimeters: float | None, font: float | None = None) -> Printed:
    """Without a width, it has its usual size."""
    if not millimeters:
        return Printed(draw(1), (font or LABEL_SIZE) / LABEL_SIZE, [])
    font = font or JOURNAL_FONT
    whole = millimeters * POINTS_PER_MM
    width = whole * LABEL_SIZE / font - 2 * MARGIN
    drawn = _fitted(draw, width)
    room = max(width, drawn.width)
    scene, dropped = _legible(
        Scene(room, drawn.height, children=[((room - drawn.width) / 2, 0, drawn)])
    )
    points, notices = whole / (room + 2 * MARGIN), []
    if (size := points * LABEL_SIZE) < font - 0.05:
        notices.append(notice("small labels", width=millimeters, size=size, wanted=font))
    height = (scene.height + 2 * MARGIN) * points / POINTS_PER_MM
    if height > _PAGE_HEIGHT >= millimeters:
        notices.append(notice("tall figure", width=millimeters, height=height))
    if dropped:
        notices.append(
            notice("dropped labels", width=millimeters, labels=counted(dropped, "label"))
        )
    return Printed(scene, points, notices)


def _fitted(draw: Draw, width: float) -> Scene:
    """As on the screen if the panels stay readable; else as large as they can be on one page."""
    with page(width, wraps=False):
        zoom, scene = _largest(draw, width, _ZOOMS[1])
    if zoom >= _READABLE and scene.width <= width:
        return scene
    with page(width, wraps=True):
        zoom, scene = _largest(draw, width, 1.0)
        tried = [scene]
        for height, least in ((_TALL, 0.85 * _READABLE), (_TALLEST, 0.6 * _READABLE)):
            while tried[-1].height > height and 0.88 * zoom >= least:
                tried.append(draw(zoom := 0.88 * zoom))
    return min(tried, key=lambda one: (one.width > width, one.height))


def _largest(draw: Draw, width: float, most: float) -> tuple[float, Scene]:
    """The zoom at which it comes nearest to the width from below, if any does."""
    low, high, zoom = _ZOOMS[0], most, 1.0
    best: tuple[float, Scene] | None = None
    for _ in range(8):
        scene = draw(zoom)
        if scene.width <= width:
            low, best = zoom, (zoom, scene)
            if scene.width > 0.97 * width or zoom >= most:
                break
        else:
            high = zoom
        guess = zoom * (0.99 * width / scene.width) ** 1.15
        zoom = guess if low < guess < high else (low * high) ** 0.5
    return best or (_ZOOMS[0], draw(_ZOOMS[0]))


def _legible(scene: Scene) -> tuple[Scene, int]:
    """With no text too small, and without the optional ones that then have no room."""
    layers = [
        (x, y, [_enlarged(s) if isinstance(s, Text) else s for s in shapes if not s.control])
        for x, y, shapes in scene.layers()
    ]

    def texts() -> Iterator[tuple[Text, np.ndarray]]:
        for x, y, shapes in layers:
            yield from (
                (s, s.extent + np.array([x, y, x, y])) for s in shapes if isinstance(s, Text)
            )

    taken = [extent for text, extent in texts() if not (text.optional or text.is_name)]
    limits, dropped = (-MARGIN, -MARGIN, scene.width + MARGIN, scene.height + MARGIN), set()
    for text, extent in (one for one in texts() if one[0].optional or one[0].is_name):
        is_inside = (extent[:2] >= limits[:2]).all() and (extent[2:] <= limits[2:]).all()
        if is_inside and apart_from(extent, taken):
            taken.append(extent)
        else:
            dropped.add(text)
    kept = [(x, y, Scene(0, 0, [s for s in own if s not in dropped])) for x, y, own in layers]
    return Scene(scene.width, scene.height, children=kept), sum(one.is_name for one in dropped)


def _enlarged(text: Text) -> Text:
    return text if text.size >= _LEAST_TEXT else replace(text, size=_LEAST_TEXT)
