"""The rule: on a folder, a statement gives Neo4j's rows, an error or a warning."""

import logging
import math
from collections import Counter
from datetime import date
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from benchmarks.agreement import outcome
from benchmarks.random_cypher import Contents, random_statement

from cohgraph import QueryError, open_study
from cohgraph.graph.model import NODES
from cohgraph.stores.embedded import statements
from cohgraph.stores.embedded.dialect import differences
from machine import cohgraph

# Each expression, with its value by hand.
VALUES = {
    "log(100)": math.log(100),
    "0.5 * log((1 + 0.585) / (1 - 0.585))": math.atanh(0.585),
    "CASE WHEN false THEN 1 ELSE 0.5 END": 0.5,
    "[1, 2][1]": 2,
    "[1, 2][2]": None,
    "[1, 2, 3][1..]": [2, 3],
    "[1, 2, 3][-2..-1]": [2],
    "substring('ab', 0, 1)": "a",
    "NOT 1 IN [2, null]": None,
    "null IN []": False,
    "CASE null WHEN null THEN 1 ELSE 2 END": 2,
    "'a' + null": None,
    "'a' + 1 + 0.5": "a10.5",
    "'a' CONTAINS ''": True,
    "toInteger(2.9)": 2,
    "toInteger('x')": None,
    "toFloat('+01.5')": 1.5,
    "round(2.5)": 3,
    "round(-2.5)": -2,
    "round(0.125, 2)": 0.13,
    "sign(-0.0)": 0,
    "7 / 2": 3,
    "split('a::b', '::')": ["a", "b"],
    "[x IN range(1, 9) WHERE x % 2 = 0 | x * x]": [4, 16, 36, 64],
    "reduce(t = 0, x IN range(1, 9) | t + x)": 45,
    "all(x IN [] WHERE x > 1)": True,
    "toIntegerList(['1', 'a'])": [1, None],
    "'log(1) [0] // x' /* log(2) */": "log(1) [0] // x",
}
# Each was answered otherwise by the engine.
SAME = """
MATCH (s:Subject) RETURN labels(s)[0], s.id + s.sex, s.age / 2
MATCH (s:Subject {id: 'nobody'}) RETURN sum(s.age), avg(s.age), collect(s.id), count(*)
MATCH (a:Electrode)-[:MEMBER_OF]->(:FU)<-[:MEMBER_OF]-(b) RETURN a.label, count(b)
MATCH (a:FU)-[:NEXT*1..2]-(b) RETURN count(*)
MATCH p = (f:FU)-[:NEXT*1..2]->() UNWIND nodes(p) AS n RETURN f.id, collect(n)
MATCH (f:FU) RETURN f, collect(CASE WHEN f.size > 5 THEN f END)
MATCH (f:FU) OPTIONAL MATCH (f)-[rs:NEXT*]->() RETURN [r IN rs | r.similarity], rs[0] IN rs
MATCH (s:Subject) RETURN s.id, COUNT { (t:Subject) WHERE t.age < s.age }
MATCH (s:Subject)-->(r:Recording) RETURN r.id, COUNT { (s)-->() WHERE r IS NOT NULL }
MATCH (f:FU)-->(s:Support) WHERE s.value > 0.5 AND coalesce(f.size > 2, true) RETURN f.id
MATCH (f)-->(s:Support {resamples: 39}) WITH f WHERE coalesce(f.size > 0, true) RETURN f.id
MATCH (s:Subject) RETURN [] AS none, count(*)
MATCH (x) WHERE x.number = 1 RETURN labels(x), count(*)
MATCH (:FU)-[n:NEXT]-() WITH DISTINCT n RETURN count(*), avg(n.similarity)
MATCH (:FU)-[n:NEXT]-(b) RETURN startNode(n).id, endNode(n).id, b.id
MATCH (f:FU) OPTIONAL MATCH (f)-[n:NEXT]->() RETURN n, count(*)
MATCH (f:FU) OPTIONAL MATCH (f)-[:PART_OF]->()<-[:PART_OF]-(g) RETURN count(substring(g.id, 1))
MATCH (f:FU) RETURN f.x * (f.size - 3) * -1 AS x ORDER BY x LIMIT 3
MATCH (f:FU) RETURN ceil(f.x) < 0 AS negative, count(*)
MATCH (f:FU) RETURN f.band, stDev(f.size), percentileCont(f.coherence, 0.25)
MATCH (f:FU) WITH f ORDER BY f.size DESC, f.id LIMIT 9 WHERE f.timestep = 1 RETURN f.id
MATCH (f:FU) WITH f ORDER BY f.size DESC, f.id RETURN f.band, collect(f.id)[..3]
MATCH (f:FU) RETURN f.size AS a, f.size AS b UNION RETURN 100 AS b, 'x' AS a
MATCH (s:Subject) RETURN s AS a, s AS b UNION ALL MATCH (a:Subject), (b:Subject) RETURN a, b
MATCH (s:Subject) WITH s.id AS `log(x)`, s.group_name AS order, 1 AS Order RETURN *
MATCH p = (:FU)-[:NEXT*2..]->(:FU) WHERE all(f IN nodes(p) WHERE f.size > 3) RETURN length(p)
""".strip().splitlines()
WARNED = {
    "MATCH (s:Subject) RETURN s.Age": "Write age",
    "MATCH (s:Subject) WHERE s.age = '31' RETURN s.id": differences.TEXT_AND_NUMBER,
    "MATCH (n:Subject:Recording) RETURN count(*)": differences.BOTH_LABELS,
    "MATCH (n:Network) RETURN toString(n.mean)": differences.FLOAT_AS_TEXT,
    "UNWIND [1, 0.5] AS x RETURN x / 2": differences.MIXED_DIVISION,
    "RETURN split('a,,b', ',')": differences.EMPTY_PIECE,
    "RETURN toUpper('Straße')": differences.UNUSUAL_LETTERS,
    "RETURN 'ab' =~ 'a(?=b).'": differences.JAVA_PATTERN,
    "RETURN [1, null] = [1, null]": differences.COMPOSITE,
    "MATCH (s:Subject) RETURN DISTINCT [s.sex, 'a']": differences.NULL_IN_KEY,
    "MATCH (s:Subject) RETURN id(s)": differences.INTERNAL_ID,
    "MATCH (a)-[:NEXT*0..1]->(b) RETURN count(*)": differences.NO_HOPS_ELSEWHERE,
    "MATCH p = (:FU)-[:NEXT*0..1]->() RETURN size(nodes(p))": differences.NO_HOPS,
    "MATCH (s:Subject) RETURN EXISTS { (s)-->() WHERE s.age IS NULL }": differences.OUTER_NULL,
    "MATCH (s:Subject) OPTIONAL MATCH (s)--() WHERE s.age IS NULL RETURN 1": differences.OUTER_NULL,
    "MATCH (f:FU), (:Subject) UNWIND [f] AS n RETURN size(collect(n))": differences.MANY_NODES,
    "MATCH p = (s:Subject)-->() RETURN COUNT { (s)-->() WHERE nodes(p)[0].id > '' }": (
        differences.OUTER_WHOLE
    ),
    "MATCH (s:Subject)-->(r) RETURN COUNT { (s)-->(t) WHERE t IN [r] }": differences.OUTER_WHOLE,
    "MATCH (e:Electrode) WITH collect(e.x) AS xs RETURN any(x IN xs WHERE x > 0)": "so long a list",
    "RETURN rand()": differences.RANDOM,
    "RETURN CAST(1 AS DOUBLE)": differences.AS_WRITTEN,
}
on_neo4j = pytest.mark.parametrize("cohort_db", ["neo4j"], indirect=True)


@pytest.fixture(scope="module")
def folder(cohort_folder):
    with open_study(cohort_folder) as study:
        yield study


@pytest.fixture(scope="module")
def study(cohort_db):
    with open_study(cohort_db) as opened:
        yield opened


def test_an_expression_has_its_value_and_no_warning(study, caplog):
    for text, value in VALUES.items():
        assert study.rows(f"RETURN {text} AS x") == [{"x": pytest.approx(value)}], text
    assert not caplog.records


@on_neo4j
def test_what_the_engine_answers_otherwise_gets_the_rows_of_neo4j(folder, study):
    assert {text: outcome(folder, study, text, {}) for text in SAME} == dict.fromkeys(SAME, "same")


def test_a_property_has_one_type_so_that_a_node_without_a_label_can_be_matched():
    types = {(name, str(kind)) for node in NODES.values() for name, kind in node.properties.items()}
    counts = Counter(name for name, _ in types)
    assert [name for name, count in counts.items() if count > 1] == ["number"]


@on_neo4j
def test_random_statements_never_differ_in_silence(folder, study):
    """The benchmark `agreement` holds 10,000 statements to the same shares."""
    contents, counts = Contents.of(folder), Counter()
    for seed in range(40):
        text, parameters = random_statement(contents, seed)
        counts[found := outcome(folder, study, text, parameters)] += 1
        assert found != "silently different", (seed, text, parameters)
    assert counts["same"] >= 38, counts


@on_neo4j
def test_ordinary_statements_never_differ_in_silence(folder, study, data):
    lines = (data / "cypher/questions.cypher").read_text().splitlines()
    given = {"band": "alpha", "t": 0, "labels": ["O1", "Cz"], "empty": [], "steps": [1, 2]}
    given |= {"flag": True, "cut": 0.3, "n": 3}
    texts = [line for line in lines if line.strip() and not line.startswith("//")]
    found = {text: outcome(folder, study, text, given) for text in texts}
    assert [text for text in texts if found[text] == "silently different"] == []
    assert Counter(found.values())["same"] >= 0.9 * len(texts) > 150


@pytest.mark.parametrize(("text", "warning"), WARNED.items())
def test_what_can_differ_runs_with_a_warning(folder, caplog, text, warning):
    table = folder.cypher(text)
    (record,) = caplog.records
    assert (record.name.partition(".")[0], record.levelno) == ("cohgraph", logging.WARNING)
    assert warning in record.getMessage()
    assert warning in table.attrs["warnings"][0]


def test_a_warning_reaches_the_terminal_and_leaves_the_table_clean(cohort_folder):
    text = "MATCH (s:Subject) RETURN max(s.Age) AS oldest"
    done = cohgraph("query", "--cypher", text, "--format", "json", "--db", cohort_folder)
    assert done.json == [{"oldest": 35}]
    assert 'Warning: "Age" is read as "age"' in done.err


def test_what_only_neo4j_has_points_to_the_server(folder):
    with pytest.raises(QueryError, match=r"pattern comprehension.*cohgraph server start --from"):
        folder.cypher("MATCH (s:Subject) RETURN [(s)-->(r:Recording) | r.id]")


def test_the_optimizer_is_a_last_resort_for_an_early_limit(folder, monkeypatch):
    run = statements._run

    def short_of_memory(*arguments, optimizes):
        if not optimizes:
            raise statements._NoMemoryError
        return run(*arguments, optimizes=optimizes)

    monkeypatch.setattr(statements, "_run", short_of_memory)
    table = folder.cypher("MATCH (s:Subject) WITH s ORDER BY s.id LIMIT 2 RETURN count(*) AS n")
    assert (table.n[0], table.attrs["warnings"]) == (2, [differences.WITH_OPTIMIZER])
    assert not folder.cypher("MATCH (s:Subject) RETURN s.id ORDER BY s.id").attrs


@pytest.mark.parametrize(
    "value", [2**63, [-(2**63) - 1], {1, 2}, {1: 2}, Fraction(1, 2), object(), "\udc80", 1j]
)
def test_a_parameter_that_cypher_lacks_is_named(study, value):
    with pytest.raises(QueryError, match=r"\$odd "):
        study.cypher("RETURN $odd", {"odd": value})


def test_parameters_of_numpy_and_pandas_are_plain_values(study):
    given = {"a": np.int8(100), "b": np.array([0.5, 2]), "c": pd.Series(["x"]), "d": pd.NA}
    assert study.rows("RETURN $a * $a AS a, $b[1] AS b, $c AS c, $d AS d", **given) == [
        {"a": 10_000, "b": 2, "c": ["x"], "d": None}
    ]
    assert study.rows("RETURN $day AS day", day=date(2020, 1, 2)) == [{"day": date(2020, 1, 2)}]
