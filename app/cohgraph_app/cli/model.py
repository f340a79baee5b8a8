"""`cohgraph model`."""

from typing import TYPE_CHECKING, Annotated

import typer

import cohgraph
import cohgraph_queries
from cohgraph_app.cli.options import Db, Format, Given, Report, flags
from cohgraph_queries import ModelSettings

if TYPE_CHECKING:
    from cohgraph_queries import Model


def model(
    formula: Annotated[str, typer.Argument(help='The terms, as in "group * condition + age".')],
    given: Annotated[Given, flags(ModelSettings)],
    form: Format = "table",
    report: Report = None,
    db: Db = None,
) -> None:
    """Test groups, conditions, sessions, timesteps and covariates in one model."""
    from cohgraph_app.cli.console import progress_bar, show, write_report
    from cohgraph_app.tabular import to_json

    with cohgraph.open_study(db) as study, progress_bar("Testing") as progress:
        result = cohgraph_queries.model(study, formula, ModelSettings(**given), progress=progress)
    show(to_json(result.to_dict()) if form == "json" else _text(result))
    write_report(result, report, study.name)


def _text(result: "Model") -> str:
    from cohgraph_app import model_text
    from cohgraph_app.tabular import to_text

    tables = (
        model_text.effects_table,
        model_text.means_table,
        model_text.contrasts_table,
        model_text.wholes_table,
    )
    paragraphs = [
        [
            model_text.model_headline(result) + " (simulated data)" * result.simulated,
            f"Terms: {', '.join(result.relabelings)}",
        ],
        result.summary,
        [*(f"Warning: {warning}" for warning in result.warnings), *map(str, result.left_out)],
        *([to_text(own)] for table in tables if len(own := table(result))),
        [f"The estimate of {term} is {text}." for term, text in result.meanings.items()],
        ["Long tables list only the significant rows and the best; --format json has them all."],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)
