"""A comparison or a model as one HTML file that needs nothing else."""

import base64
import shlex
from importlib.metadata import version
from typing import Any

import jinja2
import pandas as pd

from cohgraph import LEVEL, RELEASE, as_flags
from cohgraph_app import comparison_text, model_text
from cohgraph_app.figures import atlases, comparisons, effects
from cohgraph_app.figures.export import render
from cohgraph_app.tabular import to_csv
from cohgraph_queries import Comparison, Model, cited_in, methods_paragraph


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
    if isinstance(comparison, Model):
        page, parts = "model.html", _of_model(comparison)
        words = ["model", comparison.formula, *as_flags(comparison.settings)]
    else:
        page, parts = "comparison.html", _of_comparison(comparison)
        words = ["compare", *as_flags(comparison.sides, comparison.settings)]
    methods = methods_paragraph(comparison)
    libraries = (f"{name} {version(name)}" for name in ("MNE", "NumPy", "SciPy"))
    return templates.get_template(page).render(
        parts,
        result=comparison.to_dict(),
        methods=methods,
        references=cited_in(methods),
        command=shlex.join(["cohgraph", *words, *(["--db", db] if db else [])]),
        versions=", ".join([f"cohgraph {RELEASE}", *libraries]),
    )


def _of_comparison(comparison: Comparison) -> dict[str, Any]:
    result = comparison.to_dict()
    titles = comparison.titles | {"map_distance": "Map distance", "power_db": "Power (dB)"}
    return {
        "title": comparison_text.headline(comparison),
        "level": LEVEL,
        "summary": comparison_text.summary_table(comparison),
        "links": comparison_text.links_table(comparison),
        "power": comparison_text.power_sentence(comparison),
        "clusters": comparison_text.cluster_table(comparison),
        "maps": comparison_text.maps_verdict(comparison),
        "subjects": _rounded(comparison.subjects.rename(columns=titles)),
        "figures": {
            "links": atlases.compared_links_figure(comparison),
            "subjects": comparisons.subjects_figure(comparison),
            **dict(zip(("means", "sizes"), comparisons.marked_maps(comparison), strict=True)),
            "scalp": comparisons.scalp_figure(comparison),
            "connections": comparisons.connections_figure(comparison),
            "distances": comparisons.distances_figure(comparison),
        },
        "left_out": comparison.cohort.left_out,
        "downloads": {
            name: pd.DataFrame(result[name])
            for name in ("summary", "clusters", "connections", "subjects", "links")
            if result[name]
        },
    }


def _of_model(model: Model) -> dict[str, Any]:
    titles = {"group": "Group", "age_mean": "Mean age", "age_sd": "SD of age", "sex": "Sex"}
    return {
        "title": model_text.model_headline(model),
        "subjects": _rounded(model.subjects.rename(columns=titles), 1),
        "figures": {
            term: [effects.overview_figure(model, term), *effects.term_figures(model, term)]
            for term in model.relabelings
        },
        "tables": {
            "Effects": model_text.effects_table(model),
            "Means and slopes": model_text.means_table(model),
            "Pairwise contrasts": model_text.contrasts_table(model),
            "Clusters and whole maps": model_text.wholes_table(model),
        },
        "left_out": model.left_out,
        "downloads": model.tables,
    }


def _rounded(table: pd.DataFrame, digits: int = 3) -> pd.DataFrame:
    return table.round(digits).astype(object).fillna("")
