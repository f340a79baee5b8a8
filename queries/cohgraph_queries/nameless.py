"""A result whose words name no subject and no recording."""

from dataclasses import replace

from cohgraph.notices.wording import without_names
from cohgraph.selection.conditions import CONDITION, OF_RECORDING
from cohgraph_queries.comparison import Comparison
from cohgraph_queries.models.findings import Checked
from cohgraph_queries.models.result import Model


def without_subjects(result: Comparison | Model) -> Comparison | Model:
    """Its tables of single subjects stay, and must not be shown."""
    if isinstance(result, Comparison):
        return replace(result, model=_of_model(result.model))
    return _of_model(result)


def _of_model(model: Model) -> Model:
    rules = filter(None, map(CONDITION.fullmatch, model.settings.where))
    where = tuple(rule[0] for rule in rules if rule[1] in ("group", *OF_RECORDING))
    return replace(
        model,
        settings=replace(model.settings, where=where, exclude=()),
        notices=tuple(without_names(model.notices)),
        matching=model.matching and replace(model.matching, shortest=()),
        robustness=tuple(
            replace(one, checks=tuple(map(_of_check, one.checks))) for one in model.robustness
        ),
    )


def _of_check(checked: Checked) -> Checked:
    if checked.holds is None:
        return replace(checked, note="it could not run, or would change nothing.")
    return checked if checked.check != "leave-one-out" else replace(checked, note=None)
