"""Show scenes in the browser, through a small component in plain JavaScript and SVG."""

import base64
import io
import json
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files
from typing import Any

import numpy as np
import streamlit as st
from PIL import Image

from cohgraph.notices.wording import lines
from cohgraph_app.explorer.words import file_name
from cohgraph_app.figure_list import drawing_of, scene_of
from cohgraph_app.figures.export import FORMATS, render
from cohgraph_app.figures.paper import COLUMN, FULL_WIDTH, Printed, for_paper
from cohgraph_app.figures.scene import DIMMED, Circle, Draw, Path, Raster, Scene, Shape, Text
from cohgraph_app.plot_settings import PlotSettings

_PLAIN = vars(Shape()) | {"optional": False, "is_name": False}
_WIDTHS = (COLUMN, FULL_WIDTH)


@dataclass(frozen=True)
class Panel:
    """A scene as the component takes it; and for a file, laid out for a width in mm."""

    name: str
    width: float
    printed: Callable[[float | None], Printed] | None
    shown: Mapping[str, object]


def panel(name: str, on_screen: Scene, for_file: Draw, *, zoomable: bool = False) -> Panel:
    """For a part of a figure, or a form of it that only a page has."""
    return _panel(name, on_screen, partial(for_paper, for_file), zoomable)


def figure(
    kind: str,
    shown: object,
    size: float | None = None,
    *,
    name: str = "",
    title: str = "",
    **look: Any,
) -> Panel:
    """One of `FIGURES`, whose download has its `name` and says under a `title` what it shows."""
    whole = drawing_of(kind, shown, PlotSettings(**look), size, title)
    return _panel(name or kind, scene_of(kind, shown, size, **look), partial(for_paper, whole))


def printed_panel(name: str, printed: Callable[[float | None], Printed]) -> Panel:
    return _panel(name, printed(None).scene, printed)


def legend_panel(scene: Scene) -> Panel:
    return _panel("legend", scene, None)


def _panel(
    name: str,
    scene: Scene,
    printed: Callable[[float | None], Printed] | None,
    zoomable: bool = False,
) -> Panel:
    layers = [[x, y, [_encoded(s) for s in shapes]] for x, y, shapes in scene.layers() if shapes]
    drawing = {"width": scene.width, "height": scene.height, "layers": layers}
    text = json.dumps(drawing, separators=(",", ":"), default=float)
    shown = {"name": name, "drawing": text, "zoomable": zoomable, "isFile": bool(printed)}
    return Panel(name, scene.width, printed, shown)


def canvas(
    key: str,
    *columns: Sequence[Panel],
    about: Sequence[object] = (),
    is_shared: bool = False,
    view: str | None = None,
    on: Mapping[str, Callable[[str], None]] | None = None,
) -> None:
    """Columns of panels whose highlights are linked, without a trip to the server.

    `about` names the downloads, and a selection lasts while it does; if `is_shared`, the address
    holds that too. A click on a tag calls back only if its kind is in `on`.
    """
    wholes = {one.name: one.printed for column in columns for one in column if one.printed}
    key, callbacks = f"canvas {key}", on or {}

    def picked() -> None:
        kind, _, value = str(st.session_state[key].get("pick")).partition(":")
        if kind in callbacks:
            callbacks[kind](value)

    def asked() -> None:
        wanted = st.session_state[key].get("download") or {}
        if wanted.get("name") in wholes and wanted.get("form") in FORMATS:
            width = wanted.get("width") if wanted.get("width") in _WIDTHS else None
            scene, points, notices = wholes[wanted["name"]](width)
            contents = render(scene, wanted["form"], wanted["focus"], points)
            for warning in lines(notices):
                st.toast(warning)
            name = file_name(*about, wanted["name"], width and f"{width}mm")
            st.session_state[f"{key} file"] = {
                "name": f"{name}.{wanted['form']}",
                "contents": base64.b64encode(contents).decode(),
                "id": uuid.uuid4().hex,
            }

    data = {
        "columns": [[one.shown for one in column] for column in columns],
        "shares": [max(one.width for one in column) for column in columns],
        "scope": repr(about),
        "isShared": is_shared,
        "view": view,
        "calls": list(callbacks),
        "widths": _WIDTHS,
        "dimmed": DIMMED,
        "file": st.session_state.pop(f"{key} file", None),
    }
    _component()(key=key, data=data, on_pick_change=picked, on_download_change=asked)


@cache
def _component() -> Any:
    folder = files("cohgraph_app.explorer")
    css, js = (folder.joinpath(f"canvas.{kind}").read_text("utf-8") for kind in ("css", "js"))
    return st.components.v2.component("cohgraph_canvas", css=css, js=js)


def _encoded(shape: Shape) -> dict[str, Any]:
    fields = {k: v for k, v in vars(shape).items() if k not in _PLAIN or v != _PLAIN[k]}
    match shape:
        case Path():
            fields["parts"] = [np.round(part, 1).ravel().tolist() for part in shape.parts]
        case Circle() | Text():
            fields |= {"x": round(float(shape.x), 1), "y": round(float(shape.y), 1)}
        case Raster():
            buffer = io.BytesIO()
            Image.fromarray(shape.pixels).save(buffer, "png", compress_level=1)
            fields["pixels"] = base64.b64encode(buffer.getvalue()).decode()
            if shape.values is not None:  # in ten-thousandths, with the least integer for none
                steps = np.nan_to_num(np.round(shape.values * 1e4), nan=-32768).astype("<i2")
                fields["values"] = base64.b64encode(steps.tobytes()).decode()
    return fields
