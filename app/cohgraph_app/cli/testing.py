"""`cohgraph compare`, `cohgraph model` and `cohgraph result`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cohgraph
import cohgraph_app
import cohgraph_queries
from cohgraph_app.cli.console import progress_bar, show, tell
from cohgraph_app.cli.options import Db, Format, Given, Report, flags
from cohgraph_app.outputs import write_whole
from cohgraph_queries import CompareSettings, ModelSettings, Sides

if TYPE_CHECKING:
    from cohgraph_queries import Comparison, Model, SavedResult

Details = Annotated[bool, typer.Option("--details", help="Also print every warning and table.")]
Save = Annotated[str | None, typer.Option(metavar="NAME", help="Keep the result in the study.")]
Replace = Annotated[bool, typer.Option("--replace", help="Overwrite a saved result of that name.")]


def compare(
    sides: Annotated[Given, flags(Sides)],
    given: Annotated[Given, flags(CompareSettings)],
    details: Details = False,
    form: Format = "table",
    report: Report = None,
    save: Save = None,
    replace: Replace = False,
    db: Db = None,
) -> None:
    """Test the differences between two groups or two conditions."""
    if ("groups" in sides) == ("conditions" in sides):
        raise typer.BadParameter("give either --groups A B or --conditions A B.")
    test = partial(
        cohgraph_queries.compare, sides=Sides(**sides), settings=CompareSettings(**given)
    )
    with cohgraph.open_study(db) as study:
        _run(study, test, details, form, report, save, replace)


def model(
    formula: Annotated[str, typer.Argument(help='The terms, as in "group * condition + age".')],
    given: Annotated[Given, flags(ModelSettings)],
    details: Details = False,
    form: Format = "table",
    report: Report = None,
    save: Save = None,
    replace: Replace = False,
    db: Db = None,
) -> None:
    """Test groups, conditions, sessions, timesteps and covariates in one model."""
    test = partial(cohgraph_queries.model, formula=formula, settings=ModelSettings(**given))
    with cohgraph.open_study(db) as study:
        _run(study, test, details, form, report, save, replace)


def result(
    name: Annotated[str, typer.Argument(help="As it was saved; see cohgraph query results.")],
    again: Annotated[
        bool, typer.Option("--again", help="Run its test on the data as they are now.")
    ] = False,
    details: Details = False,
    form: Format = "table",
    report: Report = None,
    figure: Annotated[
        Path | None, typer.Option(help="Also write its main figure, as .png, .svg or .pdf.")
    ] = None,
    width: Annotated[float | None, typer.Option(help="The figure's width: 85 or 180 mm.")] = None,
    save: Save = None,
    replace: Replace = False,
    db: Db = None,
) -> None:
    """Open a saved result, or run it again."""
    if (again and figure) or (save is not None and not again):
        raise typer.BadParameter("--save goes with --again, and --figure without it.")
    with cohgraph.open_study(db) as study:
        saved = cohgraph_queries.read_result(study, name)
        if again:
            test = partial(cohgraph_queries.rerun, saved=saved)
            _run(study, test, details, form, report, save, replace)
        else:
            _show_saved(saved, details, form)
            _write_saved(saved, report, figure, width)


def _run(
    study: "cohgraph.Study",
    test: Callable[..., "Comparison | Model"],
    details: bool,
    form: str,
    report: Path | None,
    save: str | None,
    replace: bool,
) -> None:
    from cohgraph_app.result_text import as_text
    from cohgraph_app.tabular import to_json
    from cohgraph_queries.saved import require_result_name

    if save is not None:
        require_result_name(study, save, replace=replace)
    with progress_bar("Testing") as progress:
        found = test(study, progress=progress)
        found = found.checked() if report or save is not None else found
    show(to_json(found.to_dict()) if form == "json" else as_text(found, details=details))
    if save is not None:
        cohgraph_app.save_result(study, save, found, replace=replace)
        tell(f'Saved as "{save}".')
    if report:
        write_whole(report, cohgraph_app.html_report(found, study.name).encode())
        tell(f"Wrote {report}.")


def _show_saved(saved: "SavedResult", details: bool, form: str) -> None:
    from cohgraph_app.tabular import to_json

    if saved.outdated:
        tell(f"Warning: this result is outdated. {saved.changes} Run it again with --again.")
    if form == "json":
        facts = {key: value for key, value in vars(saved).items() if key != "shown"}
        show(to_json({**saved.shown["data"], "saved": facts | {"outdated": saved.outdated}}))
        return
    state = "Outdated" if saved.outdated else "Its data have not changed"
    release = saved.versions["cohgraph"]
    when = f" at {saved.time}" if saved.time else ""
    show(f'"{saved.name}", saved{when} by cohgraph {release}. {state}.\n')
    show(saved.shown["details" if details else "text"])


def _write_saved(
    saved: "SavedResult", report: Path | None, figure: Path | None, width: float | None
) -> None:
    if not (report or figure):
        return
    from cohgraph_app.figures.export import figure_format, render
    from cohgraph_app.saving import saved_figure, saved_report

    if figure:
        scene, points, _ = saved_figure(saved, width)
        write_whole(figure, render(scene, figure_format(figure), points=points))
        tell(f"Wrote {figure}.")
    if report:
        write_whole(report, saved_report(saved).encode())
        tell(f"Wrote {report}.")
