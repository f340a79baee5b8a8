"""The named queries: the `.cypher` files, and those that summarize a cohort."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice
from cohgraph.notices.wording import lines, told_with
from cohgraph.selection.inputs import changes_of_saved
from cohgraph.selection.quality import outlying_recordings
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.checking import require_choice
from cohgraph.settings.declaring import USUAL_MEASURE
from cohgraph.spaces import measure_for
from cohgraph.study import Study
from cohgraph_queries.named import of_atlases, of_fus, of_networks
from cohgraph_queries.named.asking import Asked, NothingFoundError
from cohgraph_queries.named.blind_spots import blind_spots
from cohgraph_queries.named.declaring import NamedQuery, Parameter

_ATTRIBUTE_COLUMNS = ["attribute", "attribute_text", "attribute_number"]
_NETWORKS = "MATCH (:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})"
_CHOICES = {
    "recording": "MATCH (:Subject)-[:HAS_RECORDING]->(r:Recording) RETURN r.id",
    "band": f"{_NETWORKS} RETURN DISTINCT n.band",
    "timestep": f"{_NETWORKS} RETURN DISTINCT n.timestep",
    "analysis": "MATCH (a:Analysis) WHERE a.method IS NOT NULL RETURN a.id",
    "electrode": "MATCH (:Recording)-[:HAS_ELECTRODE]->(e:Electrode) RETURN DISTINCT e.label",
    "bundling": "MATCH (b:Bundling) RETURN b.id",
    "measure": "MATCH (n:Network) RETURN DISTINCT n.measure",
    "atlas": "MATCH (a:Atlas) RETURN a.id",
}


@cache
def named_queries() -> Mapping[str, NamedQuery]:
    """List the named queries.

    Returns
    -------
    mapping of str to NamedQuery
        By name.
    """
    texts = (f for f in files("cohgraph_queries.cypher").iterdir() if f.name.endswith(".cypher"))
    queries = [_parse(f.name.removesuffix(".cypher"), f.read_text("utf-8")) for f in texts]
    for module in (of_atlases, of_fus, of_networks):
        queries += (one for one in vars(module).values() if isinstance(one, NamedQuery))
    return {query.name: query for query in sorted(queries, key=lambda query: query.name)}


def catalog_table() -> pd.DataFrame:
    """List the named queries as a table."""
    rows = []
    for query in named_queries().values():
        parameters = ("=".join(filter(None, [p.name, p.default])) for p in query.parameters)
        rows.append(
            (
                query.name,
                " ".join(parameters),
                "Cypher" if query.cypher else "matched data",
                query.question,
            )
        )
    return pd.DataFrame(rows, columns=["name", "parameters", "from", "question"])


def named_query(name: str) -> NamedQuery:
    """Look up one named query.

    Parameters
    ----------
    name : str
        Its name.

    Returns
    -------
    NamedQuery
        The query.

    Raises
    ------
    InputError
        If there is none of that name.
    """
    require_choice("query", name, named_queries())
    return named_queries()[name]


def run_query(
    study: Study,
    name: str,
    /,
    *,
    where: Sequence[str] = (),
    exclude: Sequence[str] = (),
    as_stored: bool = False,
    **parameters: object,
) -> pd.DataFrame:
    """Run a named query, and log the warnings that go with it.

    Parameters
    ----------
    study : Study
        An open study.
    name : str
        One of `named_queries`.
    where, exclude : sequence of str
        For a query that summarizes a cohort: as in `Study.select`.
    as_stored : bool
        For such a query: whether to take the stored values, without matching the recordings.
    **parameters
        Its parameters, such as ``band="theta"``.

    Returns
    -------
    pandas.DataFrame
        The same rows on either store. Its `attrs` keep its ``warnings`` and its ``matching``.

    Raises
    ------
    InputError
        If the study lacks the band, the analysis or whatever else a parameter names.

    Examples
    --------
    >>> import cohgraph_queries
    >>> rows = cohgraph_queries.run_query(study, "networks", recording="S001:closed")
    >>> rows.query("band == 'alpha' and timestep == 0")["mean_coherence"].round(2).item()
    0.36
    """
    return told_with(*answered(study, name, parameters, where, exclude, as_stored))


def query_warnings(study: Study, name: str, /, **parameters: object) -> list[str]:
    """Say what a named query mixes or leaves out, which its rows do not show.

    Parameters
    ----------
    study : Study
        An open study.
    name : str
        One of `named_queries`.
    **parameters
        Its parameters.

    Returns
    -------
    list of str
        The warnings that `run_query` logs.
    """
    return lines(answered(study, name, parameters)[1])


def answered(
    study: Study,
    name: str,
    parameters: Mapping[str, object],
    where: Sequence[str] = (),
    exclude: Sequence[str] = (),
    as_stored: bool = False,
) -> tuple[pd.DataFrame, list[Notice]]:
    """As `run_query`, with its notices as values."""
    query = named_query(name)
    values = _bound(study, query, parameters)
    if query.compute:
        asked = Asked(study.select(where, exclude), as_stored)
        try:
            rows = query.compute(asked, **values)
        except NothingFoundError:
            rows = pd.DataFrame()
        named = [column for column in query.columns if column != "..."]
        others = rows.columns.difference(named, sort=False) if "..." in query.columns else ()
        return rows.reindex(columns=[*named, *others]).reset_index(drop=True), asked.notices
    if where or exclude:
        raise InputError(f"{name} lists what is stored, and takes no --where or --exclude.")
    return _from_cypher(study, query, values), list(blind_spots(study, name, values))


def _from_cypher(study: Study, query: NamedQuery, values: Mapping[str, Any]) -> pd.DataFrame:
    frame = study.frame(query.cypher, **values)
    if frame.empty:  # only then, since listing the choices costs more in a larger study
        for parameter in query.parameters:
            if (kind := parameter.type) in _CHOICES:
                require_choice(kind, values[parameter.name], choices(study, kind))
    for column in frame.columns[frame.dtypes == "object"]:  # collect() has no fixed order
        frame[column] = frame[column].map(lambda v: sorted(v) if isinstance(v, list) else v)
    finish = {"quality": _with_outliers, "results": _with_changes, "subjects": _with_attributes}
    return finish[query.name](frame, study) if query.name in finish else frame


def _bound(study: Study, query: NamedQuery, given: Mapping[str, object]) -> dict[str, str | float]:
    takes_measure = "measure" not in given and any(p.name == "measure" for p in query.parameters)
    usual = {"measure": measure_for(study, USUAL_MEASURE)} if takes_measure else {}
    return query.bind({**usual, **given})


def choices(study: Study, kind: str) -> list[str | int]:
    """List the values that a type of parameter can have in a study.

    Parameters
    ----------
    study : Study
        An open study.
    kind : str
        A parameter's `type`, such as ``band``, ``electrode`` or ``recording``.

    Returns
    -------
    list
        In order; empty for ``integer``.
    """
    rows = study.rows(_CHOICES[kind]) if kind in _CHOICES else []
    return sorted(value for row in rows for value in row.values())


def _parse(name: str, text: str) -> NamedQuery:
    stated = dict(re.findall(r"^// (title|question): (.+)$", text, re.MULTILINE))
    declared = re.findall(r"^// param (\w+): (\w+)(?: = (\S+))? \| (.+)$", text, re.MULTILINE)
    takes = tuple(Parameter(key, kind, value or None, says) for key, kind, value, says in declared)
    return NamedQuery(name, stated["title"], stated["question"], takes, text.strip())


def _with_outliers(quality: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Cypher that runs on both stores has no median."""
    far = defaultdict(list)
    for outlier in outlying_recordings(Shelf(study.store)):
        far[outlier.recording].append(str(outlier))
    outlying = quality["recording"].map(lambda name: "; ".join(far[name]))
    is_raised = (outlying != "") & (quality["level"] == "information")
    return quality.assign(level=quality["level"].mask(is_raised, "warning"), outlying=outlying)


def _with_changes(results: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Choosing each one's recordings again is beyond Cypher."""
    shelf = Shelf(study.store)
    changes = [changes_of_saved(shelf, inputs) for inputs in results.pop("inputs")]
    results.insert(2, "outdated", list(map(bool, changes)))
    results.insert(3, "changes", changes)
    return results


def _with_attributes(frame: pd.DataFrame, _: Study) -> pd.DataFrame:
    """Cypher cannot name columns after data, so a query returns a row per attribute."""
    wide = frame.drop(columns=_ATTRIBUTE_COLUMNS).drop_duplicates(ignore_index=True)
    cells = frame.dropna(subset="attribute").drop_duplicates(["subject", "attribute"])
    for name, of_name in cells.set_index("subject").groupby("attribute"):
        numbers, texts = of_name["attribute_number"], of_name["attribute_text"]
        is_numeric = numbers.notna().all() and not texts.str.match(r"0\d").any()  # 007 is a code
        column = f"subject_{name}" if name in wide else str(name)
        wide[column] = wide["subject"].map(numbers if is_numeric else texts)
    return wide
