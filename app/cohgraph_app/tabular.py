"""Tables as text, CSV, JSON and Parquet. A user's text stays text in each."""

import base64
import json
import math
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_TITLES = {
    "group_name": "Group",
    "p": "p",
    "p_corrected": "Corrected p",
    "fu_count": "Number of major FUs",
    "low": "From (Hz)",
    "high": "To (Hz)",
    "start": "Start (s)",
    "stop": "Stop (s)",
    "power_db": "Power (dB)",
    "n": "Subjects",
    "age_mean": "Mean age",
    "age_sd": "SD of age",
    "min_support": "Least support",
    "max_p": "Largest p",
}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def to_text(frame: pd.DataFrame) -> str:
    """Aligned columns, with nothing cut short."""
    columns = []
    for i, name in enumerate(frame.columns):
        values = frame.iloc[:, i]
        cells = [printable(cell_text(value)).replace("\n", " ") for value in (name, *values)]
        pad = str.rjust if pd.api.types.is_numeric_dtype(values) else str.ljust
        width = max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def to_csv(frame: pd.DataFrame) -> str:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""

    def guarded(value: Any) -> Any:
        text = flattened(value)
        return f"'{text}" if isinstance(text, str) and _FORMULA.match(text) else text

    safe = frame.rename(columns=guarded)
    for place, kind in enumerate(frame.dtypes):
        values = frame.iloc[:, place]
        if kind == "str":  # a long table repeats few texts
            texts = {text: guarded(text) for text in values.unique()}
            safe.isetitem(place, values.map(texts).array)
        elif not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(place, values.astype(object).map(guarded).array)
    return safe.to_csv(index=False, lineterminator="\n")


def to_json(value: Any) -> str:
    """A frame becomes an array of row objects. Missing is null, and bytes are base64."""
    return json.dumps(_plain(value), indent=2, ensure_ascii=False, default=str)


def to_parquet(frame: pd.DataFrame) -> bytes:
    try:
        return frame.to_parquet(index=False)
    except pa.ArrowException:  # a column of mixed types
        return frame.map(to_json).to_parquet(index=False)


def flattened(value: Any) -> Any:
    """Lists, maps and bytes as text, for a table's cell."""
    if isinstance(value, list | dict):
        return json.dumps(_plain(value), ensure_ascii=False, default=str)
    return _plain(value) if isinstance(value, bytes) else value


def printable(text: str) -> str:
    """Without the control characters that would steer a terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def typed(text: str) -> object:
    """A JSON value where the text is one, such as 3, 0.5 or "3"; else the text, such as 007."""
    try:
        return json.loads(text, parse_constant=str)
    except ValueError:
        return text


def column_title(name: str) -> str:
    """A column's name, for people."""
    words = re.sub(r"\bfu(s?)\b", r"FU\1", name.replace("_", " "))
    is_symbol = name in ("g", "dz", "df") or name[1:2] == " "
    return _TITLES.get(name) or (words if is_symbol else words[:1].upper() + words[1:])


def figure_text(value: float) -> str:
    return "n/a" if pd.isna(value) else f"{value:.3g}"


def cell_text(value: Any) -> str:
    if isinstance(value, bytes):
        return f"<{len(value)} bytes>"
    if isinstance(value, list):
        return ", ".join(map(cell_text, value))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {cell_text(item)}" for key, item in value.items()) + "}"
    if pd.isna(value):
        return ""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    value = value.item() if isinstance(value, np.generic) else value
    is_missing = value is pd.NA or (isinstance(value, float) and not math.isfinite(value))
    return None if is_missing else value
