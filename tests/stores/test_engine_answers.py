"""Paths and long sorted results against pandas. The bare engine gets some of them wrong."""

import random
import shutil
from collections import Counter

import pandas as pd
import pytest

from cohgraph import open_study, remove
from cohgraph.graph.model import NODES, RELATIONSHIPS
from cohgraph_ingest import Source, ingest
from samples import QUICK, raw_of

FILTERS = {
    "Subject": [("id", "b"), ("group_name", "control")],
    "Recording": [("id", "b:rest"), ("condition", "rest")],
    "Electrode": [("label", "O2"), ("region", "O")],
    "Network": [("timestep", 2), ("measure", "coherence")],
    "FU": [("major", True), ("timestep", 1), ("analysis", "iwb")],
    "DynamicFU": [("lifespan", 1)],
    "COHERENT": [("timestep", 0), ("significant", True)],
    "FLOWS_TO": [("electrodes", 4)],
}
MOST_PATHS = 200_000


@pytest.fixture(scope="module")
def cohort(cohort_folder, tmp_path_factory):
    """With its edges loaded before a recording was replaced and a subject removed."""
    copy = shutil.copytree(cohort_folder, tmp_path_factory.mktemp("changed"), dirs_exist_ok=True)
    with open_study(copy) as study:
        study.load()
        other = Source(raw_of(99), "d", condition="rest")
        assert not ingest(study, other, QUICK, replace=True).failed
        remove(study, subjects=["e"])
        yield study


@pytest.fixture(scope="module")
def tables(cohort):
    batches = [cohort.store.read(name).tables for name in cohort.store.batches()]
    return {
        name: pd.concat(batch[name].to_pandas() for batch in batches if name in batch)
        for name in {name for batch in batches for name in batch}
    }


def random_path(rng, tables):
    """A statement, its parameters, and its paths counted by their last node."""
    conditions, parameters, used = [], {}, set()

    def narrowed(name, variable):
        if name not in FILTERS or rng.random() < 0.4:
            return tables[name]
        column, parameters[f"of_{variable}"] = rng.choice(FILTERS[name])
        conditions.append(f"{variable}.{column} = $of_{variable}")
        return tables[name][tables[name][column] == parameters[f"of_{variable}"]]

    label = rng.choice(["Subject", "Recording", "Electrode", "Network", "FU", "DynamicFU"])
    pattern, paths = f"(n0:{label})", pd.Series(1, narrowed(label, "n0")["id"])
    for hop in range(1, rng.randint(2, 4) + 1):
        name, near, far = rng.choice(
            [
                (name, near, far)
                for name, link in RELATIONSHIPS.items()
                for near, far in (("source", "target"), ("target", "source"))
                if getattr(link, near) == label and getattr(link, far) in FILTERS
            ]
        )
        if name in used:  # a join would use one relationship twice, which a pattern never does
            return random_path(rng, tables)
        used.add(name)
        label, links = getattr(RELATIONSHIPS[name], far), narrowed(name, f"e{hop}")
        arrow = f"-[e{hop}:{name}]->" if near == "source" else f"<-[e{hop}:{name}]-"
        pattern += f"{arrow}(n{hop}{f':{label}' * (rng.random() < 0.5)})"
        paths = links[near].map(paths).groupby(links[far]).sum()
        if paths.sum() > MOST_PATHS:
            return random_path(rng, tables)
        paths = paths[paths.index.isin(narrowed(label, f"n{hop}")["id"]) & (paths > 0)]
    where = f"WHERE {' AND '.join(conditions)}" if conditions else ""
    return f"MATCH {pattern} {where}", f"n{hop}", parameters, paths


def test_the_embedded_engine_finds_the_paths_that_joins_find(cohort, tables):
    rng = random.Random(0)
    for _ in range(100):
        match, last, parameters, paths = random_path(rng, tables)
        total = cohort.cypher(f"{match} RETURN count(*) AS paths", parameters)
        assert total["paths"][0] == paths.sum(), match
        rows = cohort.rows(f"{match} RETURN {last}.id AS id, count(*) AS paths", **parameters)
        assert {row["id"]: row["paths"] for row in rows} == paths.to_dict(), match


@pytest.mark.parametrize(
    "keys",
    ["r, b, t, k", "b DESC, r, t DESC, k", "t, maybe, k DESC, b, r", "r, /* , */ b, t + 0, k"],
)
def test_long_results_are_sorted_by_every_key_and_a_limit_keeps_the_first(cohort, keys):
    columns = (
        "MATCH (x:Recording)-[:HAS_ELECTRODE]->(e:Electrode)-[c:COHERENT]->(o:Electrode) "
        "WITH x.id AS r, c.band AS b, c.timestep AS t, 100 * e.ordinal + o.ordinal AS k, "
        "CASE WHEN e.ordinal % 3 > 0 THEN x.condition END AS maybe"
    )
    named = [key.split() for key in keys.replace("/* , */", "").split(",")]
    expected = cohort.cypher(f"{columns} RETURN *").sort_values(
        [key[0] for key in named],
        ascending=[key[-1] != "DESC" for key in named],
        ignore_index=True,
    )
    whole = f"{columns} RETURN * ORDER BY {keys}"
    for _ in range(3):  # a merge by several threads fails only now and then
        pd.testing.assert_frame_equal(cohort.cypher(whole), expected)
    assert [row["k"] for row in cohort.rows(whole)] == list(expected["k"])
    for most in (10, 20_000):
        first = cohort.cypher(f"{columns} ORDER BY {keys} LIMIT {most} RETURN *")
        assert first.fillna("").values.tolist() == expected[:most].fillna("").values.tolist()


ROWS = """UNWIND range(0, 29999) AS i
WITH i, CASE WHEN i > 29990 THEN i % 7 END AS late, CASE WHEN i < 0 THEN 'a' END AS never,
     CASE WHEN i % 5 > 0 THEN 0.5 - (i * 7919) % 1000 END AS skip, i % 3 = 0 AS by,
     CASE WHEN i % 11 > 0 THEN 'text ' + toString(i % 13) END AS t"""


@pytest.fixture(scope="module")
def unsorted(cohort):
    return cohort.rows(f"{ROWS} RETURN *")


@pytest.mark.parametrize(
    "keys",
    [
        "late, i",
        "late DESC, i",
        "never, i DESC",
        "by DESC, 0 + skip, i DESC",
        "t, skip DESC, by, i",
    ],
)
@pytest.mark.parametrize(("first", "most"), [(0, 3), (100, 100), (12_000, 10), (70_000, 10)])
def test_a_page_of_sorted_rows_is_right_with_nulls_in_its_keys(cohort, unsorted, keys, first, most):
    rows = list(unsorted)
    for name, *direction in reversed([key.split() for key in keys.replace("0 + ", "").split(",")]):
        rows.sort(key=lambda row: (row[name] is None, row[name]), reverse=bool(direction))
    page = f"ORDER BY {keys} {'SKIP $first ' * bool(first)}LIMIT {most}"
    for text in (f"{ROWS} RETURN i {page};", f"{ROWS} {page} RETURN i"):
        found = [row["i"] for row in cohort.rows(text, first=first)]
        assert found == [row["i"] for row in rows[first : first + most]], text


@pytest.mark.parametrize("key", ["c", "count(*)"])
def test_those_with_the_most_relationships_keep_their_ids(cohort, tables, key):
    counts = tables["NEIGHBOR"]["source"].value_counts()
    match = "MATCH (n:Electrode)-[:NEIGHBOR]->(b)"
    rows = cohort.rows(f"{match} RETURN n.id AS id, count(*) AS c ORDER BY {key} DESC LIMIT 3")
    assert [row["c"] for row in rows] == [counts[row["id"]] for row in rows] == list(counts[:3])


@pytest.mark.parametrize(
    "pattern",
    [
        "(:Subject {id: 'd'})-[:HAS_RECORDING]->()-[:HAS_DYNAMIC_FU]->()",
        (
            "(:Attribute)<--(:Subject {id: "
            "'d'})-[:HAS_RECORDING]->(:Recording)-[:HAS_DYNAMIC_FU]->(:DynamicFU)"
        ),
        (
            "(:DynamicFU)<--(:Recording)<-[:HAS_RECORDING]-(:Subject {id: "
            "'d'})-[:HAS_ATTRIBUTE]->(:Attribute)"
        ),
        "(:Subject {id: 'd'})-[:HAS_ATTRIBUTE|HAS_RECORDING|HAS_DYNAMIC_FU*1..2]->()",
    ],
)
def test_the_nodes_of_a_path_have_their_own_numbers(cohort, tables, pattern):
    stored = {name: tables[name].set_index("id")["number"] for name in ("Attribute", "DynamicFU")}
    paths = cohort.cypher(f"MATCH p = {pattern} RETURN p")["p"]
    nodes = [node for path in paths for node in path["nodes"] if "number" in node]
    assert nodes
    assert [n["number"] for n in nodes] == [stored[n.label][n["id"]] for n in nodes]


def test_only_one_property_has_two_types():
    kinds = {(key, kind) for one in NODES.values() for key, kind in one.properties.items()}
    assert [key for key, n in Counter(key for key, _ in kinds).items() if n > 1] == ["number"]
