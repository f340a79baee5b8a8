"""The named queries: one `.cypher` file each, whose opening comments describe it."""

import json
import logging
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from cohgraph.doubts import as_warnings
from cohgraph.errors import InputError, QueryError
from cohgraph.gaps import gap_doubts
from cohgraph.inputs import Choice, changes_since
from cohgraph.quality import outlying_recordings
from cohgraph.science.measures import MEASURES
from cohgraph.settings.checking import require_choice
from cohgraph.settings.declaring import USUAL_MEASURE
from cohgraph.spaces import measure_for, study_space
from cohgraph.study import Study, thinned_recordings
from cohgraph.words.lists import listing
from cohgraph_queries.cypher.omissions import (
    atlas_warnings,
    cohort_warnings,
    excluded_origins,
    exclusion_warnings,
    topology_warnings,
    untested_warnings,
)

log = logging.getLogger(__name__)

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


@dataclass(frozen=True)
class Parameter:
    """`type` is `integer`, `share` (from 0 to 1), or a thing that the study has: see `choices`."""

    name: str
    type: str
    default: str | None
    description: str

    def convert(self, value: object) -> str | float:
        text, wrong = str(value), f'the parameter {self.name} is "{value}"'
        if self.type == "share":
            if not re.fullmatch(r"1(\.0*)?|0(\.\d*)?|\.\d+|\d(\.\d+)?e-\d+", text.strip()):
                raise InputError(f"{wrong}; give a number from 0 to 1.")
            return float(text)
        if self.type not in ("integer", "timestep"):
            return text
        if not re.fullmatch(r"-?\d{1,15}", text.strip()):
            raise InputError(f"{wrong}; give a whole number.")
        return int(text)


@dataclass(frozen=True)
class NamedQuery:
    """A Cypher statement that runs on both stores, with its description.

    Attributes
    ----------
    name, title, question : str
        What `run_query` knows it by, its heading, and the question that it answers.
    parameters : tuple
        Each with its `name`, `type`, `default` and `description`.
    needs_all_pairs : bool
        Whether it refuses a study in which only significant edges are stored.
    source : str
        The whole file, with the comments that describe it.
    """

    name: str
    title: str
    question: str
    parameters: tuple[Parameter, ...]
    needs_all_pairs: bool
    source: str

    @property
    def cypher(self) -> str:
        """The statement, without the comments that describe it."""
        return re.sub(r"\A(//.*\n)+", "", self.source).strip()

    def bind(self, given: Mapping[str, object]) -> dict[str, str | float]:
        """Check the values of its parameters, and fill in the defaults.

        Parameters
        ----------
        given : mapping
            Values by parameter name.

        Returns
        -------
        dict
            Every parameter, in its type.

        Raises
        ------
        InputError
            If a parameter is unknown, lacking or no whole number where it must be.
        """
        for name in given:
            require_choice(f"parameter of {self.name}", name, [p.name for p in self.parameters])
        values = {p.name: given.get(p.name, p.default) for p in self.parameters}
        if lacking := [f"--param {name}=..." for name, value in values.items() if value is None]:
            raise InputError(f"the query {self.name} needs {listing(lacking)}")
        return {p.name: p.convert(values[p.name]) for p in self.parameters}


@cache
def named_queries() -> Mapping[str, NamedQuery]:
    """List the named queries.

    Returns
    -------
    mapping of str to NamedQuery
        By name.
    """
    found = sorted(files("cohgraph_queries.cypher").iterdir(), key=lambda f: f.name)
    texts = (f for f in found if f.name.endswith(".cypher"))
    queries = (_parse(f.name.removesuffix(".cypher"), f.read_text("utf-8")) for f in texts)
    return {query.name: query for query in queries}


def catalog_table() -> pd.DataFrame:
    """List the named queries as a table.

    Returns
    -------
    pandas.DataFrame
        Each query's name, its parameters with their defaults, and its question.
    """
    rows = []
    for query in named_queries().values():
        parameters = ("=".join(filter(None, [p.name, p.default])) for p in query.parameters)
        rows.append((query.name, " ".join(parameters), query.question))
    return pd.DataFrame(rows, columns=["name", "parameters", "question"])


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


def run_query(study: Study, name: str, /, **parameters: object) -> pd.DataFrame:
    """Run a named query, and log the warnings that go with it.

    Parameters
    ----------
    study : Study
        An open study.
    name : str
        One of `named_queries`.
    **parameters
        Its parameters, such as ``band="theta"``.

    Returns
    -------
    pandas.DataFrame
        The same rows on either store.

    Raises
    ------
    InputError
        If the study lacks the band, the analysis or whatever else a parameter names.
    QueryError
        If it needs every pair, and only significant edges are stored.

    Examples
    --------
    >>> import cohgraph_queries
    >>> rows = cohgraph_queries.run_query(study, "networks", recording="S001:closed")
    >>> rows.query("band == 'alpha' and timestep == 0")["mean_coherence"].round(2).item()
    0.36
    """
    query = named_query(name)
    values = _bound(study, query, parameters)
    if query.needs_all_pairs and (thinned := thinned_recordings(study)):
        raise QueryError(
            f"{query.name} needs every pair, but {listing(thinned, 3)} keep only "
            "significant edges, whose mean is too high. Ingest with --edges all --replace, or use "
            "cohgraph compare, which reads the matrices."
        )
    frame = study.frame(query.cypher, **values)
    if frame.empty:  # only then, since listing the choices costs more in a larger study
        for parameter in query.parameters:
            if (kind := parameter.type) in _CHOICES:
                require_choice(kind, values[parameter.name], choices(study, kind))
    for warning in query_warnings(study, name, **values):
        log.warning("Warning: %s", warning)
    for column in frame.columns[frame.dtypes == "object"]:  # collect() has no fixed order
        frame[column] = frame[column].map(lambda v: sorted(v) if isinstance(v, list) else v)
    if name == "quality":
        frame = _with_outliers(frame, study)
    if name == "results":
        frame = _with_changes(frame, study)
    return _attributes_as_columns(frame) if "attribute" in frame else frame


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
    query = named_query(name)
    values = _bound(study, query, parameters)
    excluded = (
        exclusion_warnings(study, name) if "NOT EXISTS { (r)-[:HAS_EX" in query.cypher else []
    )
    if excluded and "atlas" in values:
        excluded += as_warnings(excluded_origins(study, str(values["atlas"])))
    return excluded + _leakage(study, query, values) + _omitted(study, query, values)


def _bound(study: Study, query: NamedQuery, given: Mapping[str, object]) -> dict[str, str | float]:
    takes_measure = "measure" not in given and any(p.name == "measure" for p in query.parameters)
    usual = {"measure": measure_for(study, USUAL_MEASURE)} if takes_measure else {}
    return query.bind({**usual, **given})


def _leakage(study: Study, query: NamedQuery, values: Mapping[str, Any]) -> list[str]:
    """Of one that gives coherence or FUs, and not only a list of what is stored."""
    by_default = "analysis" in values or "COHERENT" in query.cypher
    measure = MEASURES.get(values.get("measure", "coherence" * by_default))
    if not (measure and measure.includes_zero_lag and study_space(study) == "cortex"):
        return []
    return [f"On the cortex, FUs and {measure.label} mostly show how parcels leak into each other."]


def _omitted(study: Study, query: NamedQuery, values: Mapping[str, Any]) -> list[str]:
    name = query.name
    if re.search(r"Topology|Community", query.cypher):
        return topology_warnings(study, name, values)
    over_time = bool(re.search(r"DynamicFU|NEXT", query.cypher))
    untested = list(untested_warnings(study, name, values))
    if "recording" in values:
        gaps = gap_doubts(study, [str(values["recording"])]) if over_time else ()
        return [*untested, *as_warnings(gaps)]
    if "atlas" in values:
        return atlas_warnings(study, name, values)
    if not values.keys() & {"band", "analysis"}:
        return []
    return cohort_warnings(study, name, values, over_time=over_time or name == "changes") + untested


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
    stated = dict(re.findall(r"^// (title|question|needs): (.+)$", text, re.MULTILINE))
    declared = re.findall(r"^// param (\w+): (\w+)(?: = (\S+))? \| (.+)$", text, re.MULTILINE)
    takes = tuple(Parameter(key, kind, value or None, says) for key, kind, value, says in declared)
    all_pairs = stated.get("needs") == "all pairs"
    return NamedQuery(name, stated["title"], stated["question"], takes, all_pairs, text.strip())


def _with_outliers(quality: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Cypher that runs on both stores has no median."""
    far = defaultdict(list)
    for outlier in outlying_recordings(study):
        far[outlier.recording].append(str(outlier))
    outlying = quality["recording"].map(lambda name: "; ".join(far[name]))
    is_raised = (outlying != "") & (quality["level"] == "information")
    return quality.assign(level=quality["level"].mask(is_raised, "warning"), outlying=outlying)


def _with_changes(results: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Choosing each one's recordings again is beyond Cypher."""
    inputs = map(json.loads, results.pop("inputs"))
    changes = [changes_since(study, Choice(**own["choice"]), own["parts"]) for own in inputs]
    results.insert(2, "outdated", list(map(bool, changes)))
    results.insert(3, "changes", changes)
    return results


def _attributes_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Cypher cannot name columns after data, so a query returns a row per attribute."""
    wide = frame.drop(columns=_ATTRIBUTE_COLUMNS).drop_duplicates(ignore_index=True)
    cells = frame.dropna(subset="attribute").drop_duplicates(["subject", "attribute"])
    for name, of_name in cells.set_index("subject").groupby("attribute"):
        numbers, texts = of_name["attribute_number"], of_name["attribute_text"]
        is_numeric = numbers.notna().all() and not texts.str.match(r"0\d").any()  # 007 is a code
        column = f"subject_{name}" if name in wide else str(name)
        wide[column] = wide["subject"].map(numbers if is_numeric else texts)
    return wide
