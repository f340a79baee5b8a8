"""A comparison as one HTML file that needs nothing else."""

import base64
from importlib.metadata import version
from importlib.resources import files

import jinja2
import pandas as pd

from cohgraph_app.figures import groups
from cohgraph_app.figures.export import render
from cohgraph_queries.comparison import METRICS, Comparison
from cohgraph_queries.methods import methods_paragraph


def html_report(comparison: Comparison) -> str:
    figures = {
        "subjects": groups.subjects_figure(comparison),
        "means": groups.mean_maps_figure([comparison.maps]),
        "sizes": groups.size_maps_figure([comparison.maps]),
        "scalp": groups.scalp_figure(comparison),
        "connections": groups.connections_figure(comparison),
        "distances": groups.distances_figure(comparison),
    }
    source = files("cohgraph_app").joinpath("report.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    return template.render(
        result=comparison.to_dict(),
        title=headline(comparison),
        summary=summary_table(comparison),
        clusters=cluster_table(comparison),
        subjects=comparison.subjects.rename(columns=METRICS).round(3).fillna(""),
        figures={name: base64.b64encode(render(s, "png")).decode() for name, s in figures.items()},
        methods=methods_paragraph(comparison),
        version=version("cohgraph"),
    )


def headline(comparison: Comparison) -> str:
    sides, settings = comparison.sides, comparison.settings
    within = f" within {name}" if (name := sides.group or sides.condition) else ""
    return (
        f"{' against '.join(comparison.names)}{within}: {settings.band}, "
        f"timestep {settings.timestep}, analysis {settings.analysis}"
    )


def summary_table(comparison: Comparison) -> pd.DataFrame:
    """The summary measures, as text for people to read."""
    first, second = comparison.names
    return pd.DataFrame(
        {
            "Measure": METRICS[test["metric"]],
            "Subjects": f"{test['n_first']}, {test['n_second']}",
            f"Mean {first}": _figure(test["mean_first"]),
            f"Mean {second}": _figure(test["mean_second"]),
            "Difference": _figure(test["difference"]),
            "95% interval": f"{_figure(test['ci_low'])} to {_figure(test['ci_high'])}",
            "dz" if comparison.design.paired else "g": _figure(test["effect_size"]),
            "p": _figure(test["p"]),
            "p (Holm)": _figure(test["p_holm"]),
        }
        for test in comparison.summary.to_dict("records")
    )


def cluster_table(comparison: Comparison) -> pd.DataFrame:
    """The significant clusters and components; and of each kind, at least the strongest."""
    result, rows = comparison.to_dict(), []
    for test, key, members in (
        ("FU size", "clusters", "electrodes"),
        ("Coherence", "connections", "pairs"),
    ):
        for i, found in enumerate(result[key]):
            if i == 0 or found["p"] < groups.LEVEL:
                extent = f"{len(found[members])} {members}"
                rows.append((test, found["higher"], extent, _figure(found["p"])))
    return pd.DataFrame(rows, columns=["Test", "Higher in", "Extent", "Corrected p"])


def _figure(value: float) -> str:
    return "n/a" if pd.isna(value) else f"{value:.3g}"
