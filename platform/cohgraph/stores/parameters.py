"""The values of a statement's parameters, in the plain types that both stores take."""

from collections.abc import Mapping
from datetime import date, time, timedelta

import numpy as np
import pandas as pd

from cohgraph.errors import QueryError

_SCALARS = (type(None), bool, int, float, bytes, bytearray, date, time, timedelta)
_LISTS = (list, tuple, range, np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)


def sendable(parameters: Mapping[str, object]) -> dict[str, object]:
    """NumPy's and pandas's values become Python's. Raises a QueryError for what Cypher lacks."""
    return {name: _plain(name, value) for name, value in parameters.items()}


def _plain(name: str, value: object) -> object:
    if isinstance(value, str):
        return _text(name, value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Series([value]).iloc[0]
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if isinstance(value, _LISTS):
        return [_plain(name, item) for item in value]
    if isinstance(value, Mapping):
        if not all(isinstance(key, str) for key in value):
            raise QueryError(f"${name} is a dict with a key that is no text; convert its keys.")
        return {key: _plain(name, item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        raise QueryError(f"${name} is a set, which Cypher lacks; give a list, as sorted() makes.")
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise QueryError(f"${name} passes Cypher's integers of 64 bits; give a float or a text.")
    if not isinstance(value, _SCALARS) and not type(value).__module__.startswith("neo4j."):
        raise QueryError(
            f"${name} holds a {type(value).__name__}, which Cypher lacks; give a text, a number, "
            "a boolean, or a list or dict of those."
        )
    return value


def _text(name: str, value: str) -> str:
    try:
        return value.encode().decode()
    except UnicodeEncodeError:
        raise QueryError(f"${name} is a text with bytes that are no UTF-8; retype it.") from None
