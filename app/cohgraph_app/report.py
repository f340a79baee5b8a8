"""A comparison as one HTML file that needs nothing else."""

import base64
from importlib.resources import files

import jinja2

from cohgraph import LEVEL, RELEASE
from cohgraph_app.comparison_text import (
    cluster_table,
    headline,
    maps_verdict,
    power_sentence,
    summary_table,
)
from cohgraph_app.figures import groups
from cohgraph_app.figures.export import render
from cohgraph_queries import Comparison, methods_paragraph


def html_report(comparison: Comparison) -> str:
    """Write a comparison as one HTML page that needs nothing else.

    Parameters
    ----------
    comparison : Comparison
        As `compare` gives it.

    Returns
    -------
    str
        The page, with its figures, tables and methods.
    """
    figures = {
        "subjects": groups.subjects_figure(comparison),
        "means": groups.mean_maps_figure([comparison.maps]),
        "sizes": groups.size_maps_figure([comparison.maps]),
        "scalp": groups.scalp_figure(comparison),
        "connections": groups.connections_figure(comparison),
        "distances": groups.distances_figure(comparison),
    }
    source = files("cohgraph_app").joinpath("report.html").read_text("utf-8")
    templates = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return templates.from_string(source).render(
        result=comparison.to_dict(),
        level=LEVEL,
        title=headline(comparison),
        summary=summary_table(comparison),
        power=power_sentence(comparison),
        clusters=cluster_table(comparison),
        subjects=comparison.subjects.rename(columns=comparison.titles)
        .round(3)
        .astype(object)
        .fillna(""),
        figures={name: base64.b64encode(render(s, "png")).decode() for name, s in figures.items()},
        methods=methods_paragraph(comparison),
        maps=maps_verdict(comparison),
        left_out=comparison.cohort.left_out,
        version=RELEASE,
    )
