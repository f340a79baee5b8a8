"""A comparison or a model as one HTML file that needs nothing else."""

import base64
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from cohgraph.notices.wording import warning_lines
from cohgraph_app import result_text
from cohgraph_app.figure_list import scene_of
from cohgraph_app.figures import effects, places
from cohgraph_app.figures.export import render
from cohgraph_app.figures.paper import FULL_WIDTH, for_paper
from cohgraph_app.figures.scene import Scene
from cohgraph_app.tabular import to_csv
from cohgraph_queries import Comparison, Model, Verdict, methods_paragraph
from cohgraph_queries.citations import cited_in
from cohgraph_queries.saved import result_command, versions


def html_report(comparison: Comparison | Model, db: str | None = None) -> str:
    """Write a comparison or a model as one HTML page that needs nothing else.

    Parameters
    ----------
    comparison : Comparison or Model
        As `compare` or `model` gives it. Its findings are checked now, if its data are still there.
    db : str, optional
        The study, for the command that the page says made it. Only its folder's name is shown.

    Returns
    -------
    str
        The answer, the main figure, the checks, who was in it and the methods, on two pages of A4.
        All else is folded.
    """
    result = comparison.checked()
    model = result_text.model_of(result)
    figures = {verdict.term: _figures(model, verdict) for verdict in model.verdicts}
    downloads, subjects = model.tables | {"recordings": model.recordings}, model.subjects
    if isinstance(result, Comparison):
        maps = places.marked_maps(result)
        figures["the sides' maps"] = [
            *(scene_of(name, maps) for name in ("group-mean", "group-size", "power")),
            scene_of("distances", result, 300),
        ]
        downloads["summary"], subjects = result.summary, result.subjects
    subjects = result_text.titled_columns(model, subjects).round(3).astype(object).fillna("")
    recordings = result_text.titled_columns(model, model.recordings)
    return _page(
        result,
        main=for_paper(partial(scene_of, "main", model), FULL_WIDTH).scene,
        who=result_text.who_was_in_it(model),
        figures=figures,
        more={"Recordings": recordings, "Subjects": subjects},
        downloads=downloads,
        command=result_command(result, Path(db).name if db and "://" not in db else None),
    )


def nameless_report(result: Comparison | Model, main: Scene) -> str:
    """Of a result `without_subjects`: what lists them or draws them by name is left out."""
    who = result_text.who_was_in_it(result_text.model_of(result))[:1]
    return _page(result, main=main, who=who, figures={}, more={}, downloads={}, command="")


def _page(result: Comparison | Model, **parts: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("cohgraph_app", "reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["png"] = _png
    templates.filters["csv"] = lambda frame: base64.b64encode(to_csv(frame).encode()).decode()
    model, methods = result_text.model_of(result), methods_paragraph(result)
    return templates.get_template("page.html").render(
        model=model,
        title=result_text.headline(model),
        answer=[paragraph.split("\n  ") for paragraph in model.summary],
        holds=result_text.holds_table(model) if model.robustness else None,
        check_notes=result_text.check_notes(model),
        checks=scene_of("checks", model) if model.robustness else None,
        bearing=warning_lines(model.bearing, most=3),
        tests=result_text.answer_table(model),
        footnotes=result_text.footnotes(result),
        remarks=result_text.remarks(model),
        tables=result_text.detail_tables(result) | parts.pop("more"),
        methods=methods,
        references=cited_in(methods),
        versions=", ".join(map(" ".join, versions().items())),
        **parts,
    )


def _png(scene: Scene, dpi: float = 144) -> str:
    return base64.b64encode(render(scene, "png", dpi=dpi)).decode()


def _figures(model: Model, verdict: Verdict) -> list[Scene]:
    term, has_slots = verdict.term, len(model.scalp) > len(model.verdicts)
    overview = [scene_of("overview", model, 900, term=term)] if has_slots else []
    heads = places.place_figures(model, term) if verdict.findings else []
    return [*overview, *effects.term_figures(model, term), *(draw(280) for draw in heads)]
