"""Show scenes in the browser, through a small component in plain JavaScript and SVG."""

import base64
import io
import json
import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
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
from cohgraph_app.figures.scene import DIMMED, Circle, Path, Raster, Scene, Shape, Text

_PLAIN = vars(Shape()) | {"optional": False, "is_name": False}
_WIDTHS = (COLUMN, FULL_WIDTH)


class Panel:
    """A scene as the component takes it. `printed` lays its file out for a width in mm."""

    def __init__(
        self, name: str, scene: Scene, printed: Callable[[float | None], Printed] | None = None
    ) -> None:
        self.name, self.width, self.printed = name, scene.width, printed
        layers = [[x, y, [_encoded(s) for s in own]] for x, y, own in scene.layers() if own]
        drawing = {"width": scene.width, "height": scene.height, "layers": layers}
        text = json.dumps(drawing, separators=(",", ":"), default=float)
        zoomable = name in ("timeline", "group-timelines")
        self.shown = {"name": name, "drawing": text, "zoomable": zoomable, "isFile": bool(printed)}


def figure(
    kind: str,
    shown: object,
    size: float | None = None,
    *,
    name: str = "",
    title: str = "",
    on_screen: Scene | None = None,
    **look: Any,
) -> Panel:
    """One of `FIGURES`, whose download has its `name` and says under a `title` what it shows.

    A page may show a part of it, or a form that only a page has, `on_screen`.
    """
    whole = drawing_of(kind, shown, size, title, **look)
    scene = on_screen or scene_of(kind, shown, size, **look)
    return Panel(name or kind, scene, partial(for_paper, whole))


# For what `data.read` gives: that is the same object until the study changes.
kept_figure = lru_cache(maxsize=200)(figure)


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
