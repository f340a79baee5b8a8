"""Show scenes in the browser, through a small component in plain JavaScript and SVG."""

import base64
import io
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import streamlit as st
from PIL import Image

from cohgraph_app.figures.scene import DIMMED, Circle, Path, Raster, Scene, Shape, Text

_PLAIN = vars(Shape())


@dataclass(frozen=True)
class Panel:
    """A scene as the component takes it. `name` is that of its downloads."""

    name: str
    drawing: str
    width: float
    zoomable: bool = False


def panel(name: str, scene: Scene, *, zoomable: bool = False) -> Panel:
    layers = [[x, y, [_encoded(s) for s in shapes]] for x, y, shapes in scene.layers() if shapes]
    drawing = {"width": scene.width, "height": scene.height, "layers": layers}
    return Panel(name, json.dumps(drawing, separators=(",", ":")), scene.width, zoomable)


def canvas(
    key: str,
    *columns: Sequence[Panel],
    shares: Sequence[float] = (),
    scope: str = "",
    view: str | None = None,
    on_view: Callable[[str], None] | None = None,
) -> None:
    """Columns of panels whose highlights are linked, without a trip to the server.

    A selection lasts while `scope` does. Only a click on a `view:` tag calls back, to `on_view`.
    """

    def viewed() -> None:
        if on_view and (picked := st.session_state[key].get("view")):
            on_view(str(picked))

    widths = shares or [max(one.width for one in column) for column in columns]
    _component()(
        key=key,
        data={
            "columns": [[vars(one) for one in column] for column in columns],
            "shares": list(widths),
            "scope": scope,
            "view": view,
            "dimmed": DIMMED,
        },
        on_view_change=viewed,
    )


@cache
def _component() -> Any:
    folder = files("cohgraph_app.explorer")
    css, js = (folder.joinpath(f"canvas.{kind}").read_text("utf-8") for kind in ("css", "js"))
    return st.components.v2.component("cohgraph_canvas", css=css, js=js)


def _encoded(shape: Shape) -> dict[str, Any]:
    fields = {
        name: value
        for name, value in vars(shape).items()
        if name not in _PLAIN or value != _PLAIN[name]
    }
    match shape:
        case Path():
            fields["parts"] = [np.round(part, 1).ravel().tolist() for part in shape.parts]
        case Circle() | Text():
            fields |= {"x": round(float(shape.x), 1), "y": round(float(shape.y), 1)}
        case Raster():
            buffer = io.BytesIO()
            Image.fromarray(shape.pixels).save(buffer, "png", compress_level=1)
            fields["pixels"] = base64.b64encode(buffer.getvalue()).decode()
    return fields
