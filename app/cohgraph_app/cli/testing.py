"""`cohgraph compare` and `cohgraph model`."""

from typing import TYPE_CHECKING, Annotated

import typer

import cohgraph
import cohgraph_queries
from cohgraph_app.cli.console import progress_bar, show, tell
from cohgraph_app.cli.options import Db, Format, Given, Report, flags
from cohgraph_queries import CompareSettings, ModelSettings, Sides

if TYPE_CHECKING:
    from cohgraph_queries import Comparison, Model

Details = Annotated[bool, typer.Option("--details", help="Also print every warning and table.")]


def compare(
    sides: Annotated[Given, flags(Sides)],
    given: Annotated[Given, flags(CompareSettings)],
    details: Details = False,
    form: Format = "table",
    report: Report = None,
    db: Db = None,
) -> None:
    """Test the differences between two groups or two conditions."""
    if ("groups" in sides) == ("conditions" in sides):
        raise typer.BadParameter("give either --groups A B or --conditions A B.")
    asked = Sides(**sides), CompareSettings(**given)
    with cohgraph.open_study(db) as study, progress_bar("Testing") as progress:
        result = cohgraph_queries.compare(study, *asked, progress=progress)
    _tell(result, details, form, report, study.name)


def model(
    formula: Annotated[str, typer.Argument(help='The terms, as in "group * condition + age".')],
    given: Annotated[Given, flags(ModelSettings)],
    details: Details = False,
    form: Format = "table",
    report: Report = None,
    db: Db = None,
) -> None:
    """Test groups, conditions, sessions, timesteps and covariates in one model."""
    with cohgraph.open_study(db) as study, progress_bar("Testing") as progress:
        result = cohgraph_queries.model(study, formula, ModelSettings(**given), progress=progress)
    _tell(result, details, form, report, study.name)


def _tell(result: "Comparison | Model", details: bool, form: str, report: Report, db: str) -> None:
    from cohgraph_app.result_text import as_text
    from cohgraph_app.tabular import to_json

    show(to_json(result.to_dict()) if form == "json" else as_text(result, details=details))
    if report:
        from cohgraph_app.report import html_report

        report.write_text(html_report(result, db), encoding="utf-8")
        tell(f"Wrote {report}.")
