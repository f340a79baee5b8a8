"""Find stored recordings."""

import pandas as pd

from cohgraph.errors import InputError, no_recording
from cohgraph.selection.selection import fitting, having_levels
from cohgraph.selection.shelf import Shelf
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, use
from cohgraph_queries.catalog import run_query
from cohgraph_queries.settings import Sides


def find_recordings(
    study: Study,
    *,
    recording: str | None = None,
    subject: str | None = None,
    group: str | None = None,
    condition: str | None = None,
) -> pd.DataFrame:
    """Find the recordings that fit.

    Parameters
    ----------
    study : Study
        An open study.
    recording, subject, group, condition : str, optional
        What they must have.

    Returns
    -------
    pandas.DataFrame
        Their rows of the query ``recordings``; there is always at least one.

    Raises
    ------
    InputError
        If none fits.
    """
    found = run_query(study, "recordings").rename(columns={"group_name": "group"})
    if found.empty:
        raise no_recording(study.name)
    wanted = {"recording": recording, "subject": subject, "group": group, "condition": condition}
    levels = {key: [name] for key, name in wanted.items() if name is not None}
    return having_levels(found, found, levels).rename(columns={"group": "group_name"})


def one_recording(study: Study, sides: Sides, recording: str | None, subject: str | None) -> str:
    """The only one that fits. It may be excluded."""
    shelf = Shelf(study.store)
    levels = {"recording": [recording], "subject": [subject]}
    named = sides.levels | {key: list(map(str, own)) for key, own in levels.items() if own[0]}
    names = list(fitting(shelf, sides.where, sides.exclude, named)["recording"])
    if len(names) > 1:
        remedy = Remedy("Choose with {}.", use(recording=None))
        raise InputError(f"{len(names)} recordings fit: {listing(names, 6)}.", remedy)
    return str(names[0])
