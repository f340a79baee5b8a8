"""A study is on the scalp or on the cortex, and never on both. So nothing can pool the two."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

from cohgraph.errors import ConflictError, StoreError
from cohgraph.graph.batch import Batch
from cohgraph.settings.declaring import Usual, for_space
from cohgraph.stores import reading
from cohgraph.study import Study

T = TypeVar("T")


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
    some = reading.recording_facts(study.store, reading.names_of(study.store, "recording")[:1])
    return "cortex" if any("space" in row["settings"] for row in some.values()) else "scalp"


def for_study(study: Study, settings: T) -> T:
    """With the defaults that differ on the cortex filled in, such as the measure."""
    given: Any = settings
    usual = {name: value for name, value in vars(given).items() if isinstance(value, Usual)}
    if not usual or study_space(study) == "scalp":
        return settings
    return cast(T, replace(given, **{name: value.on_cortex for name, value in usual.items()}))


def measure_for(study: Study, measure: str) -> str:
    return str(for_space(measure, on_cortex=study_space(study) == "cortex"))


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
