"""Results that are kept in the study. They hold plain data, so every later release opens them."""

import json
import shlex
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from cohgraph.errors import ConflictError
from cohgraph.graph.batch import BatchBuilder, BatchInfo, batch_id, fingerprint
from cohgraph.release import RELEASE
from cohgraph.selection.conditions import listed_in
from cohgraph.selection.inputs import changes_of_saved
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.checking import require_choice, require_name
from cohgraph.settings.declaring import as_flags, shared
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph.words.remedies import Remedy, use
from cohgraph_queries.comparison import Comparison, compare
from cohgraph_queries.models.fitting import model
from cohgraph_queries.models.result import Model
from cohgraph_queries.settings import CompareSettings, ModelSettings, Sides

_EMPTIED = "Only its recipe is left."


@dataclass(frozen=True, eq=False)
class SavedResult:
    """A comparison or a model as it was when it was saved.

    Attributes
    ----------
    name, kind, formula : str
        What it is saved as; ``compare`` or ``model``; and its terms.
    settings : mapping
        The fields of its settings, with the `seed`. A comparison has those of its `Sides` too.
    recordings : tuple of str
        Those that were tested.
    versions : mapping of str to str
        Of cohgraph and the libraries that computed it.
    time : str
        When it was saved, in UTC. A shared copy does not say.
    changes : str
        How its data have changed since; empty unless it is `outdated`.
    shown : mapping
        How it was shown: its `text`, its `data` as in ``--format json``, its `report` and so on.
    """

    name: str
    kind: str
    formula: str
    settings: Mapping[str, Any]
    recordings: tuple[str, ...]
    versions: Mapping[str, str]
    time: str
    changes: str
    shown: Mapping[str, Any]

    @property
    def outdated(self) -> bool:
        return bool(self.changes)


def store_result(
    study: Study,
    name: str,
    result: Comparison | Model,
    shown: Mapping[str, Any],
    *,
    replace: bool = False,
) -> None:
    """Keep a result with what is shown of it. `cohgraph_app.save_result` supplies that."""
    tested = result if isinstance(result, Model) else result.model
    sides = asdict(result.sides) if isinstance(result, Comparison) else {}
    inputs, builder = tested.inputs, BatchBuilder()
    assert inputs
    row = {
        "kind": "compare" if sides else "model",
        "formula": tested.formula,
        "settings": json.dumps(asdict(result.settings) | sides),
        "seed": result.settings.seed,
        "recordings": sorted(tested.terms.variables.recordings["recording"]),
        "versions": json.dumps(versions()),
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "answer": " ".join(tested.summary),
        "command": result_command(result),
        "inputs": json.dumps({"choice": asdict(inputs.choice), "parts": inputs.parts}),
    }
    builder.node("Result", name, **row, presentation=zlib.compress(json.dumps(shown).encode()))
    batch = builder.build(BatchInfo(batch_id("result", name), fingerprint(row)))
    with study.writing():
        require_result_name(study, name, replace=replace)
        study.store.commit([batch], replace=[batch.info.id])


def require_result_name(study: Study, name: str, *, replace: bool = False) -> None:
    """Refuse a name that a result cannot be saved under, as before a long test."""
    require_name(name, "--save")
    if not replace and batch_id("result", name) in study.batches():
        problem = f'a result "{name}" is saved already; choose another name.'
        raise ConflictError(problem, Remedy("Or use {}.", use(replace=True)))


def read_result(study: Study, name: str) -> SavedResult:
    """Open a saved result, without computing anything.

    Parameters
    ----------
    study : Study
        An open study.
    name : str
        Its name; the query ``results`` lists them.

    Returns
    -------
    SavedResult
        Look at its `outdated` first.

    Raises
    ------
    InputError
        If the study has none of that name.
    """
    saved = (info.name for info in study.batches().values() if info.kind == "result")
    require_choice("result", name, sorted(saved))
    (row,) = study.store.read(batch_id("result", name)).tables["Result"].to_pylist()
    shown = json.loads(zlib.decompress(row["presentation"]))
    return SavedResult(
        name,
        row["kind"],
        row["formula"],
        json.loads(row["settings"]),
        tuple(row["recordings"] or ()),
        json.loads(row["versions"]),
        row["time"],
        changes_of_saved(Shelf(study.store), row["inputs"]),
        _at_least(row["formula"], shown.get("answer", [_EMPTIED])) | shown,
    )


def _at_least(formula: str, answer: Sequence[str]) -> dict[str, Any]:
    """For a result that has lost parts with a subject's removal, or in a shared copy."""
    text = "\n".join(answer)
    lists: dict[str, Any] = {name: [] for name in ("warnings", "absences", "table")}
    return lists | {
        "headline": formula,
        "answer": answer,
        "text": text,
        "details": text,
        "data": {},
    }


def rerun(
    study: Study,
    saved: SavedResult,
    *,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Comparison | Model:
    """Run a saved result's test again, with its settings and seed, on the data as they are now.

    Parameters
    ----------
    study : Study
        An open study.
    saved : SavedResult
        As `read_result` gives it. It stays as it is.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    Comparison or Model
        The new result.
    """

    subjects = reading.names_of(study.store, "subject")
    named = listed_in(saved.settings["exclude"], subjects)
    settings = {**saved.settings, "exclude": [name for name in named if name in subjects]}
    if saved.kind == "model":
        return model(study, saved.formula, shared(settings, ModelSettings), progress=progress)
    return compare(
        study, shared(settings, Sides), shared(settings, CompareSettings), progress=progress
    )


def result_command(result: Comparison | Model, db: str | None = None) -> str:
    """Write the command that computes a result."""
    if isinstance(result, Model):
        words = ["model", result.formula, *as_flags(result.settings)]
    else:
        words = ["compare", *as_flags(result.sides, result.settings)]
    return shlex.join(["cohgraph", *words, *(["--db", db] if db else [])])


def versions() -> dict[str, str]:
    """List the software that computes a result."""
    libraries = ("MNE", "NumPy", "SciPy", "igraph")
    return {"cohgraph": RELEASE, **{name: version(name) for name in libraries}}
