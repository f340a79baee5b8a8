"""`cohgraph compare`."""

from typing import TYPE_CHECKING, Annotated

import typer

import cohgraph
import cohgraph_queries
from cohgraph_app.cli.options import Db, Format, Given, Report, flags
from cohgraph_queries import CompareSettings, Sides

if TYPE_CHECKING:
    from cohgraph_queries import Comparison


def compare(
    sides: Annotated[Given, flags(Sides)],
    given: Annotated[Given, flags(CompareSettings)],
    form: Format = "table",
    report: Report = None,
    db: Db = None,
) -> None:
    """Test the differences between two groups or two conditions."""
    from cohgraph_app.cli.console import show, write_report
    from cohgraph_app.tabular import to_json

    if ("groups" in sides) == ("conditions" in sides):
        raise typer.BadParameter("give either --groups A B or --conditions A B.")
    with cohgraph.open_study(db) as study:
        comparison = cohgraph_queries.compare(study, Sides(**sides), CompareSettings(**given))
    show(to_json(comparison.to_dict()) if form == "json" else _text(comparison))
    write_report(comparison, report, study.name)


def _text(comparison: "Comparison") -> str:
    from cohgraph_app.comparison_text import (
        cluster_table,
        headline,
        links_table,
        maps_verdict,
        power_sentence,
        summary_table,
    )
    from cohgraph_app.tabular import to_text

    clusters = cluster_table(comparison)
    outlying = ", ".join(comparison.outliers)
    return "\n".join(
        [
            *(f"Warning: {warning}" for warning in comparison.warnings),
            headline(comparison) + (" (simulated data)" if comparison.cohort.simulated else ""),
            "",
            *([to_text(links_table(comparison)), ""] if comparison.atlas else []),
            to_text(summary_table(comparison)),
            *filter(None, [power_sentence(comparison)]),
            "",
            "No electrode or pair passed the first threshold."
            if clusters.empty
            else to_text(clusters),
            "",
            f"Whole maps: {maps_verdict(comparison)}; outlying: {outlying or 'none'}.",
            *map(str, comparison.cohort.left_out),
        ]
    )
