"""`cohgraph exclude`."""

from typing import Annotated

import typer

import cohgraph
import cohgraph_queries
from cohgraph.words.lists import listing
from cohgraph_app.cli.console import show
from cohgraph_app.cli.options import Db


def exclude(
    recordings: Annotated[list[str], typer.Argument(help="Their ids, as in S003:open.")],
    reason: Annotated[str | None, typer.Option(help="Why; results repeat it.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Let them count again.")] = False,
    db: Db = None,
) -> None:
    """Leave recordings out of all tests and summaries of the cohort. Nothing is deleted."""
    if undo == (reason is not None):
        raise typer.BadParameter("give either --reason TEXT or --undo.")
    with cohgraph.open_study(db) as study:
        if reason is None:
            changed = cohgraph.undo_exclusion(study, recordings)
        else:
            changed = cohgraph.exclude(study, recordings, reason)
        results = cohgraph_queries.run_query(study, "results")
    if changed:
        show(f"{'No longer excluded' if undo else 'Excluded'}: {listing(changed, 100)}.")
    if others := [name for name in dict.fromkeys(recordings) if name not in changed]:
        show(f"{'Was not excluded' if undo else 'Excluded already'}: {listing(others, 100)}.")
    if changed and len(outdated := results["name"][results["outdated"].astype(bool)]):
        show(f"Saved results that are outdated: {listing(outdated)}. See cohgraph result --again.")
