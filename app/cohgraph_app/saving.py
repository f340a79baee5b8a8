"""Save a result with all that is shown of it, so that it opens at once and looks the same."""

import html
import json
from functools import partial
from typing import Any

from cohgraph import InputError, Study
from cohgraph.notices.wording import omission_lines, recordings_in, warning_lines
from cohgraph.words.remedies import Remedy, use
from cohgraph_app import result_text
from cohgraph_app.figure_list import scene_of
from cohgraph_app.figures import paper, stored
from cohgraph_app.report import html_report, nameless_report
from cohgraph_app.tabular import to_json
from cohgraph_queries import Comparison, Model, SavedResult
from cohgraph_queries.nameless import without_subjects
from cohgraph_queries.saved import require_result_name, store_result

_WIDTHS = (None, paper.COLUMN, paper.FULL_WIDTH)


def save_result(
    study: Study, name: str, result: Comparison | Model, *, replace: bool = False
) -> None:
    """Keep a comparison or a model in the study, with its checks, report and main figure.

    `cohgraph_queries.read_result` opens it, and says whether its data have changed since.

    Parameters
    ----------
    study : Study
        The one that it was computed from.
    name : str
        Any text without ``#``.
    result : Comparison or Model
        As `compare` or `model` gives it.
    replace : bool
        Whether to overwrite a result of that name.

    Raises
    ------
    ConflictError
        If the name is taken, and `replace` is false.

    Examples
    --------
    >>> import cohgraph_app, cohgraph_queries
    >>> cohgraph_app.save_result(study, "eyes", cohgraph_queries.model(study, "condition"))
    >>> cohgraph_queries.read_result(study, "eyes").outdated
    False
    """
    require_result_name(study, name, replace=replace)
    result = result.checked()
    model = result_text.model_of(result)
    printed = {
        str(width): paper.for_paper(partial(scene_of, "main", model), width) for width in _WIDTHS
    }
    figures = {key: (stored.to_data(own.scene), own.points) for key, own in printed.items()}
    nameless = _in_words(unnamed := without_subjects(result)) | {
        "report": nameless_report(unnamed, printed[str(paper.FULL_WIDTH)].scene),
        "figures": {key: [stored.bare(data), points] for key, (data, points) in figures.items()},
    }
    shown = _in_words(result) | {
        "table": result_text.answer_table(model).to_dict("records"),
        "data": json.loads(to_json(result.to_dict())),
        "report": html_report(result),
        "figures": figures,
        "nameless": nameless,  # what is shown once its subjects have other ids, or one is gone
    }
    store_result(study, name, result, shown, replace=replace)


def _in_words(result: Comparison | Model) -> dict[str, Any]:
    model = result_text.model_of(result)
    return {
        "headline": result_text.headline(model),
        "answer": model.answer,
        "warnings": warning_lines(model.bearing, most=3),
        "absences": omission_lines(model.bearing, most=3),
        "named": recordings_in(model.bearing),
        "text": result_text.as_text(result, details=False),
        "details": result_text.as_text(result, details=True),
    }


def saved_figure(saved: SavedResult, width: float | None) -> paper.Printed:
    if width not in _WIDTHS:
        raise InputError(f"a saved figure has its --width at {_WIDTHS[1]} or {_WIDTHS[2]} mm.")
    scene, points = _kept(saved, "figures")[str(width and int(width))]
    return paper.Printed(stored.from_data(scene), points, [])


def saved_report(saved: SavedResult) -> str:
    """An outdated one says so at its top."""
    notice = f'<p class="warning">{html.escape(outdated_text(saved))}</p>' * saved.outdated
    return str(_kept(saved, "report")).replace("<h1>", f"{notice}<h1>", 1)


def _kept(saved: SavedResult, part: str) -> Any:
    if part not in saved.shown:
        remedy = Remedy("Run it {}.", use(again=True))
        raise InputError(f'"{saved.name}" has no {part}, which would show single subjects.', remedy)
    return saved.shown[part]


def outdated_text(saved: SavedResult) -> str:
    return f"This result is outdated, since its data have changed. {saved.changes}"
