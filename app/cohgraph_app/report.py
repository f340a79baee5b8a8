"""A comparison or a model as one HTML file that needs nothing else."""

import base64
import shlex
from importlib.metadata import version

import jinja2

from cohgraph import RELEASE, as_flags
from cohgraph_app import result_text
from cohgraph_app.figures import effects, places
from cohgraph_app.figures.checks import checks_figure
from cohgraph_app.figures.export import render
from cohgraph_app.figures.scene import Scene
from cohgraph_app.tabular import to_csv
from cohgraph_queries import Comparison, Model, Verdict, cited_in, methods_paragraph


def html_report(comparison: Comparison | Model, db: str | None = None) -> str:
    """Write a comparison or a model as one HTML page that needs nothing else.

    Parameters
    ----------
    comparison : Comparison or Model
        As `compare` or `model` gives it.
    db : str, optional
        The study, for the command that the page says made it.

    Returns
    -------
    str
        The page, with its figures, tables and methods. It prints on A4.
    """
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("cohgraph_app", "reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["png"] = lambda scene: base64.b64encode(
        render(scene, "png", dpi=144)
    ).decode()
    templates.filters["csv"] = lambda frame: base64.b64encode(to_csv(frame).encode()).decode()
    model = result_text.model_of(comparison)
    figures = {verdict.term: _figures(model, verdict) for verdict in model.verdicts}
    downloads, subjects = dict(model.tables), model.subjects
    if isinstance(comparison, Model):
        words = ["model", model.formula, *as_flags(model.settings)]
    else:
        words = ["compare", *as_flags(comparison.sides, comparison.settings)]
        figures["Maps"] = [*places.marked_maps(comparison), effects.distances_figure(comparison)]
        downloads["summary"], subjects = comparison.summary, comparison.subjects
    subjects = result_text.titled_columns(model, subjects).round(3).astype(object).fillna("")
    methods = methods_paragraph(comparison)
    libraries = (f"{name} {version(name)}" for name in ("MNE", "NumPy", "SciPy"))
    return templates.get_template("page.html").render(
        model=model,
        title=result_text.headline(model),
        sentences=result_text.answer(model),
        holds=result_text.holds_table(model) if model.robustness else None,
        check_notes=result_text.check_notes(model),
        checks=checks_figure(model) if model.robustness else None,
        answer=result_text.answer_table(model),
        footnotes=result_text.footnotes(comparison),
        figures=figures,
        remarks=result_text.remarks(model),
        tables=result_text.detail_tables(comparison) | {"Subjects": subjects},
        downloads=downloads,
        methods=methods,
        references=cited_in(methods),
        command=shlex.join(["cohgraph", *words, *(["--db", db] if db else [])]),
        versions=", ".join([f"cohgraph {RELEASE}", *libraries]),
    )


def _figures(model: Model, verdict: Verdict) -> list[Scene]:
    term, has_slots = verdict.term, len(model.scalp) > len(model.verdicts)
    overview = [effects.overview_figure(model, term)] if has_slots else []
    heads = places.place_figures(model, term) if verdict.findings else []
    return [*overview, *effects.term_figures(model, term), *heads]
