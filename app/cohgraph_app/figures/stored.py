"""A scene as plain data, in which a saved result keeps its figure."""

import base64
from itertools import groupby
from typing import Any

import numpy as np

from cohgraph_app.figures.scene import Circle, Path, Raster, Scene, Shape, Text

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Circle, Path, Raster, Text)}
_TELLING = ("tip", "tags", "pick", "hover")
_PLAIN = vars(Shape())


def to_data(scene: Scene) -> dict[str, Any]:
    layers = [
        [float(x), float(y), list(map(_of_shape, own))] for x, y, own in scene.layers() if own
    ]
    return {"width": float(scene.width), "height": float(scene.height), "layers": layers}


def from_data(data: dict[str, Any]) -> Scene:
    layers = [(x, y, Scene(0, 0, list(map(_to_shape, own)))) for x, y, own in data["layers"]]
    return Scene(data["width"], data["height"], children=layers)


def bare(data: dict[str, Any]) -> dict[str, Any]:
    """Without what its shapes say under the pointer, or by their order, of whom they stand for."""
    layers = []
    for x, y, shapes in data["layers"]:
        runs = groupby(shapes, lambda shape: "pick" in shape)
        ordered = (s for picks, run in runs for s in (sorted(run, key=_place) if picks else run))
        layers.append([x, y, [{k: v for k, v in s.items() if k not in _TELLING} for s in ordered]])
    return data | {"layers": layers}


def _place(shape: dict[str, Any]) -> tuple[float, float]:
    return shape.get("x", 0), shape.get("y", 0)


def _of_shape(shape: Shape) -> dict[str, Any]:
    fields = {k: v for k, v in vars(shape).items() if k not in _PLAIN or v != _PLAIN[k]}
    fields = {k: v.item() if isinstance(v, np.generic) else v for k, v in fields.items()}
    if isinstance(shape, Path):
        fields["parts"] = [np.round(part, 2).tolist() for part in shape.parts]
    if isinstance(shape, Raster):
        pixels = [shape.pixels.shape, base64.b64encode(shape.pixels.tobytes()).decode()]
        fields = {"box": list(map(float, shape.box)), "pixels": pixels}
    return {"kind": type(shape).__name__, **fields}


def _to_shape(data: dict[str, Any]) -> Shape:
    fields = {key: value for key, value in data.items() if key != "kind"}
    if "parts" in fields:
        fields["parts"] = [np.array(part, dtype=float) for part in fields["parts"]]
    if "pixels" in fields:
        size, packed = fields["pixels"]
        fields["pixels"] = np.frombuffer(base64.b64decode(packed), np.uint8).reshape(size)
    shape: Shape = _KINDS[data["kind"]](**fields)
    return shape
