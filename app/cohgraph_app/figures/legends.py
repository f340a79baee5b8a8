"""What says what a color means: color bars and keys."""

from collections.abc import Mapping

import numpy as np
from matplotlib.ticker import MaxNLocator

from cohgraph_app.figures.colors import Scale
from cohgraph_app.figures.scene import (
    INK,
    Path,
    Raster,
    Scene,
    Shape,
    Text,
    box,
    text_width,
    wrapped,
)


def color_bar(scale: Scale, label: str, height: float) -> Scene:
    """Its two ends are labelled, so that it shows where the scale starts."""
    height = max(height, 60)
    top, length, span = 0.12 * height, 0.76 * height, scale.high - scale.low or 1
    locator = MaxNLocator(5 if height > 150 else 2, steps=[1, 2, 5, 10])
    ticks = locator.tick_values(scale.low, scale.high)
    apart = (v for v in ticks if 13 < length * (v - scale.low) / span < length - 13)
    inner = [round(float(v), 10) + 0.0 for v in apart]
    widest = max(text_width(f"{value:.3g}", 11) for value in (scale.low, scale.high, *inner))
    pixels = scale.pixels(np.linspace(scale.high, scale.low, 128)[:, None])
    bar = Raster((4, top, 12, length), pixels)
    lines = wrapped(label, height, 11)
    names = (
        Text(31 + widest + 13 * i, height / 2, line, upright=True) for i, line in enumerate(lines)
    )
    shapes: list[Shape] = [bar, *names]
    for value in (scale.low, *inner, scale.high):
        y = top + length * (1 - (value - scale.low) / span)
        shapes.append(Path([np.array([(16, y), (19, y)])], stroke=INK, width=0.8))
        shapes.append(Text(21, y, f"{value:.3g}", anchor="start"))
    return Scene(27 + widest + 13 * len(lines), height, shapes, clings=True)


def key_scene(colors: Mapping[str, str], remark: str, width: float) -> Scene:
    """A swatch and a name for each series, and a remark; in as many lines as they need."""
    shapes: list[Shape] = []
    x, y = 8.0, 9.0
    named = (
        (line, None if i else color)
        for name, color in colors.items()
        for i, line in enumerate(wrapped(name, width - 24, 11))
    )
    entries = [*named, *((text, None) for text in wrapped(remark, width - 16, 11))]
    for text, color in (entry for entry in entries if entry[0]):
        swatch = 15 if color else 0
        if x > 8 and x + swatch + text_width(text, 11) > width:
            x, y = 8, y + 15
        shapes += [Path(box(x, y - 5, 10, 10), fill=color)] if color else []
        shapes.append(Text(x + swatch, y, text, anchor="start"))
        x += swatch + text_width(text, 11) + 12
    return Scene(width, y + 10, shapes)
