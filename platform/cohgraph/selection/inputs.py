"""What a result rests on, so that a saved one can tell when its data have changed."""

import json
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from cohgraph.errors import InputError
from cohgraph.graph.batch import batch_id, fingerprint
from cohgraph.selection.conditions import OF_RECORDING, narrowed
from cohgraph.selection.shelf import Shelf
from cohgraph.stores.interface import Store
from cohgraph.words.lists import listing

# By the kind of a part: what it means that it came, that it went, and that it differs.
_CHANGES = {
    "exclusion": ("Excluded", "No longer excluded", "Excluded for another reason"),
    "recording": ("New", "Removed", "Replaced"),
    "subject": ("", "", "Corrected"),
    "atlas": ("", "Removed, the atlas", "Made anew, the atlas"),
    "analysis": ("", "Removed, the analysis", "Made anew, the analysis"),
}
_OF_RECORDING = ("Has gained spectra, FUs or a measure", "Has lost spectra, FUs or a measure", "")


@dataclass(frozen=True)
class Choice:
    """Which recordings a test asks for, and what of them. `levels` are by group or condition.

    `variables` are those of its subjects that it tests. Before format 4, a result did not say.
    """

    where: Sequence[str]
    analysis: str
    measure: str
    atlas: str | None
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    without: Sequence[str] = ()
    variables: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class Inputs:
    """The `recordings` that fit a choice or lack a value to tell, each with its subject and why it
    is `excluded`; and the fingerprint of each of the study's `parts` that bears on their test."""

    choice: Choice
    recordings: pd.DataFrame
    parts: dict[str, str]


def read_inputs(shelf: Shelf, choice: Choice) -> Inputs:
    table = narrowed(shelf.table, choice.where, keep_lacking=True)[0]
    for key, levels in choice.levels.items():
        table = table[table[key].isin(levels) | table[key].isna()]
    asked = table[["recording", "subject"]].assign(
        excluded=table["recording"].map(shelf.exclusions.get)
    )
    table = table[~table["subject"].isin(choice.without)]
    wanted = [batch_id("analysis", choice.analysis), batch_id("atlas", choice.atlas or "")]
    wanted += (batch_id("exclusion", name) for name in table["recording"])
    table = table[~table["recording"].isin(list(shelf.exclusions))]
    for name, subject in table[["recording", "subject"]].to_numpy():
        wanted += [
            batch_id("subject", subject),
            batch_id("recording", name),
            batch_id("spectra", name),
        ]
        wanted += [
            batch_id("fus", choice.analysis, name),
            batch_id("measure", choice.measure, name),
        ]
    parts = {name: shelf.stored[name].fingerprint for name in wanted if name in shelf.stored}
    if choice.variables is not None:
        parts |= _tested_values(table, choice.variables)
    return Inputs(choice, asked, parts)


def data_revision(store: Store) -> str:
    """A token that changes whenever a test may get other data, and not when a result is saved."""
    stored = store.batches().values()
    return fingerprint({info.id: info.fingerprint for info in stored if info.kind != "result"})


def changes_of_saved(shelf: Shelf, text: str) -> str:
    """From a saved result's `inputs`."""
    inputs = json.loads(text)
    return str(
        inputs.get("lost") or changes_since(shelf, Choice(**inputs["choice"]), inputs["parts"])
    )


def changes_since(shelf: Shelf, choice: Choice, before: Mapping[str, str]) -> str:
    """In a sentence for each kind of change; empty if a test would get the same data."""
    try:
        now = read_inputs(shelf, choice).parts
    except InputError as error:
        return f"Its recordings can no longer be chosen: {error}"
    changes = _changed(before, now, shelf.stored)
    return " ".join(f"{what}: {listing(names, 6)}." for what, names in changes)


def _tested_values(table: pd.DataFrame, variables: Sequence[str]) -> dict[str, str]:
    """A subject counts as corrected only if one of these has changed, in one of its sessions."""
    of_subjects = [name for name in variables if name not in OF_RECORDING]
    values: dict[str, list[object]] = defaultdict(list)
    for subject, *own in table.reindex(columns=["subject", *of_subjects]).to_numpy(
        object, na_value=""
    ):
        if own not in values[subject]:
            values[subject].append(own)
    return {batch_id("subject", subject): fingerprint(own) for subject, own in values.items()}


def _changed(
    before: Mapping[str, str], now: Mapping[str, str], stored: Container[str]
) -> Iterator[tuple[str, list[str]]]:
    """A recording is named once, for the first of its changes."""
    differing = [name for name in sorted({*before, *now}) if before.get(name) != now.get(name)]
    told: dict[str, str] = {}
    for kind in (*_CHANGES, "spectra", "fus", "measure"):
        for part in (part for part in differing if part.startswith(f"{kind}#")):
            how = 0 if part not in before else 1 if part not in now else 2
            is_unchosen = kind == "recording" and part not in now and part in stored
            if (
                what := "No longer chosen"
                if is_unchosen
                else _CHANGES.get(kind, _OF_RECORDING)[how]
            ):
                told.setdefault(part.rpartition("#")[2], what)
    for what in dict.fromkeys(told.values()):
        yield what, [name for name, own in told.items() if own == what]
