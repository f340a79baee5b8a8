"""A comparison or a model as one HTML file that needs nothing else."""

import base64
from functools import partial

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
        The study, for the command that the page says made it.

    Returns
    -------
    str
        The answer, the main figure, the checks, who was in it and the methods, on two pages of A4.
        All else is folded.
    """
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("cohgraph_app", "reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["png"] = _png
    templates.filters["csv"] = lambda frame: base64.b64encode(to_csv(frame).encode()).decode()
    comparison = comparison.checked()
    model = result_text.model_of(comparison)
    figures = {verdict.term: _figures(model, verdict) for verdict in model.verdicts}
    downloads, subjects = model.tables | {"recordings": model.recordings}, model.subjects
    if isinstance(comparison, Comparison):
        maps = places.marked_maps(comparison)
        figures["the sides' maps"] = [
            *(scene_of(name, maps) for name in ("group-mean", "group-size", "power")),
            scene_of("distances", comparison, 300),
        ]
        downloads["summary"], subjects = comparison.summary, comparison.subjects
    subjects = result_text.titled_columns(model, subjects).round(3).astype(object).fillna("")
    recordings = result_text.titled_columns(model, model.recordings)
    methods = methods_paragraph(comparison)
    return templates.get_template("page.html").render(
        model=model,
        title=result_text.headline(model),
        answer=[paragraph.split("\n  ") for paragraph in model.summary],
        main=for_paper(partial(scene_of, "main", model), FULL_WIDTH).scene,
        holds=result_text.holds_table(model) if model.robustness else None,
        check_notes=result_text.check_notes(model),
        checks=scene_of("checks", model) if model.robustness else None,
        bearing=warning_lines(model.bearing, most=3),
        who=result_text.who_was_in_it(model),
        tests=result_text.answer_table(model),
        footnotes=result_text.footnotes(comparison),
        figures=figures,
        remarks=result_text.remarks(model),
        tables=result_text.detail_tables(comparison)
        | {"Recordings": recordings, "Subjects": subjects},
        downloads=downloads,
        methods=methods,
        references=cited_in(methods),
        command=result_command(comparison, db),
        versions=", ".join(map(" ".join, versions().items())),
    )


def _png(scene: Scene, dpi: float = 144) -> str:
    return base64.b64encode(render(scene, "png", dpi=dpi)).decode()


def _figures(model: Model, verdict: Verdict) -> list[Scene]:
    term, has_slots = verdict.term, len(model.scalp) > len(model.verdicts)
    overview = [scene_of("overview", model, 900, term=term)] if has_slots else []
    heads = places.place_figures(model, term) if verdict.findings else []
    return [*overview, *effects.term_figures(model, term), *(draw(280) for draw in heads)]
