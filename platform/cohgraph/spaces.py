"""A study is on the scalp or on the cortex, and never on both. So nothing can pool the two."""

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar, cast

from cohgraph.errors import ConflictError, StoreError
from cohgraph.graph.batch import Batch
from cohgraph.settings.declaring import Usual
from cohgraph.study import Study

T = TypeVar("T")
_ANY_SETTINGS = "MATCH (:Subject)-[:HAS_RECORDING]->(r:Recording) RETURN r.settings AS text LIMIT 1"


def study_space(study: Study) -> str:
    """Tell what a study's networks are between.

    Parameters
    ----------
    study : Study
        An open study.

    Returns
    -------
    {"scalp", "cortex"}
        Electrodes, or parcels. An empty study counts as on the scalp.
    """
    rows = study.rows(_ANY_SETTINGS)
    return str(json.loads(rows[0]["text"]).get("space", "scalp")) if rows else "scalp"


def for_study(study: Study, settings: T) -> T:
    """Fill in the defaults that differ on the cortex, such as the measure.

    Parameters
    ----------
    study : Study
        An open study.
    settings : object
        Of a settings class.

    Returns
    -------
    object
        The same settings on the scalp. What was given stays as it is.
    """
    given: Any = settings
    values = {field.name: getattr(given, field.name) for field in fields(given)}
    usual = {name: value.on_cortex for name, value in values.items() if isinstance(value, Usual)}
    return replace(given, **usual) if usual and study_space(study) == "cortex" else settings


def measure_for(study: Study, measure: str) -> str:
    is_default = isinstance(measure, Usual) and study_space(study) == "cortex"
    return str(cast(Usual, measure).on_cortex if is_default else measure)


def parcellation_in(recording: Batch) -> str | None:
    (text,) = recording.tables["Recording"]["settings"].to_pylist()
    settings: Mapping[str, str] = json.loads(text)
    return settings.get("parcellation")


def require_same_space(study: Study, parcellation: str | None) -> None:
    """Before recordings are added. It reads no graph, which a damaged recording can prevent."""
    for info in (info for info in study.store.batches().values() if info.kind == "recording"):
        try:
            held = parcellation_in(study.store.read(info.id))
        except StoreError:
            continue
        if held == parcellation:
            return
        raise ConflictError(
            f"{study.name} holds networks {_between(held)}, and these would be "
            f"{_between(parcellation)}. Those cannot be pooled or compared, so nothing was "
            "changed. Use another study, or the same --space and --parcels as before."
        )


def _between(parcellation: str | None) -> str:
    return f"on the cortex ({parcellation})" if parcellation else "on the scalp"
