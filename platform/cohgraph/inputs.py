"""What a result rests on, so that a saved one can tell when its data have changed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from cohgraph.errors import InputError
from cohgraph.graph.batch import batch_id, fingerprint
from cohgraph.selection import narrowed, with_attributes
from cohgraph.study import Study
from cohgraph.upkeep.exclusions import exclusion_reasons
from cohgraph.words.lists import listing

_PARTS = "MATCH (b:CohgraphBatch) RETURN b.id AS id, b.fingerprint AS fingerprint"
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
    """Which recordings a test asks for, and what of them. `levels` are by group or condition."""

    where: Sequence[str]
    analysis: str
    measure: str
    atlas: str | None
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    without: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Inputs:
    """The `recordings` that fit a choice or lack a value to tell, each with its subject and why it
    is `excluded`; and the fingerprint of each of the study's `parts` that bears on their test."""

    choice: Choice
    recordings: pd.DataFrame
    parts: dict[str, str]


def read_inputs(study: Study, choice: Choice) -> Inputs:
    """From the graph, as the test reads it: beside an ingest, the batches can be ahead of that."""
    table = narrowed(with_attributes(study), choice.where, keep_lacking=True)[0]
    for key, levels in choice.levels.items():
        table = table[table[key].isin(levels) | table[key].isna()]
    reasons = exclusion_reasons(study)
    table = table[["recording", "subject"]].assign(excluded=table["recording"].map(reasons.get))
    wanted = [batch_id("analysis", choice.analysis), batch_id("atlas", choice.atlas or "")]
    for name, subject in table[["recording", "subject"]].itertuples(index=False):
        if subject in choice.without:
            continue
        wanted.append(batch_id("exclusion", name))
        if name not in reasons:
            wanted += [
                batch_id("subject", subject),
                batch_id("recording", name),
                batch_id("spectra", name),
            ]
            wanted += [
                batch_id("fus", choice.analysis, name),
                batch_id("measure", choice.measure, name),
            ]
    stored = _fingerprints(study)
    return Inputs(choice, table, {name: stored[name] for name in wanted if name in stored})


def data_revision(study: Study) -> str:
    """Give a token that changes whenever a test may get other data.

    Parameters
    ----------
    study : Study
        An open study.

    Returns
    -------
    str
        Unlike `Study.revision`, it stays when a result is saved, and returns with an undo.
    """
    parts = _fingerprints(study)
    return fingerprint({name: own for name, own in parts.items() if not name.startswith("result#")})


def _fingerprints(study: Study) -> dict[str, str]:
    return {row["id"]: row["fingerprint"] for row in study.rows(_PARTS)}


def changes_since(study: Study, choice: Choice, before: Mapping[str, str]) -> str:
    """In a sentence for each kind of change; empty if a test would get the same data."""
    try:
        now = read_inputs(study, choice).parts
    except InputError as error:
        return f"Its recordings can no longer be chosen: {error}"
    return " ".join(f"{what}: {listing(names, 6)}." for what, names in _changed(before, now))


def _changed(before: Mapping[str, str], now: Mapping[str, str]) -> Iterator[tuple[str, list[str]]]:
    """A recording is named once, for the first of its changes."""
    differing = [name for name in sorted({*before, *now}) if before.get(name) != now.get(name)]
    told: dict[str, str] = {}
    for kind in (*_CHANGES, "spectra", "fus", "measure"):
        for part in (part for part in differing if part.startswith(f"{kind}#")):
            how = 0 if part not in before else 1 if part not in now else 2
            if what := _CHANGES.get(kind, _OF_RECORDING)[how]:
                told.setdefault(part.rpartition("#")[2], what)
    for what in dict.fromkeys(told.values()):
        yield what, [name for name, own in told.items() if own == what]
