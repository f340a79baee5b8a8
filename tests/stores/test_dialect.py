"""On a folder, a statement gives Neo4j's rows, or is refused with a spelling that does."""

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
from cohgraph.stores.embedded.dialect import refusals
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
    "[1, null] = [1, null]": None,
    "[1, null] = [2, null]": False,
    "[log(100), date('2020-02-29').month]": [math.log(100), 2],
    "toString(date({year: 2020, month: 2, day: 3}))": "2020-02-03",
    "duration.inDays(date('2020-01-01'), date('2020-03-01')).days": 60,
    "duration.between(date('1990-06-15'), date('2020-06-14')).years": 29,
    "duration.between(date('2020-03-31'), date('2020-02-29')).months": -1,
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
MATCH (s:Subject) RETURN DISTINCT [s.sex, 'a']
MATCH (s:Subject) RETURN DISTINCT [1, null], false
MATCH (s:Subject) WITH DISTINCT 1 AS a RETURN count(*)
MATCH (s:Subject {id: 'nobody'}) WITH DISTINCT 1 AS a RETURN a
MATCH (f:FU) RETURN [f.size, null][..f.timestep] AS k, count(*)
MATCH (f:FU) WITH f.band AS b, collect(DISTINCT f.analysis) AS xs RETURN b, xs = ['iwb']
MATCH p = (:FU)-[:NEXT*0..1]->() RETURN size(nodes(p)), count(*)
MATCH p = (:Network)-->(:FU {major: true})-[:NEXT*0..1]->() RETURN p
UNWIND [1000.001, 1000.002] AS x RETURN stDev(x), stDevP(x)
UNWIND ['2020-02-29', null, '2018-04-01'] AS t RETURN date(t) AS d, date(t) < date() ORDER BY d
MATCH (s:Subject) WHERE s.id = 'nobody' RETURN max(date(s.id))
""".strip().splitlines()
# A statement with a blank, what is refused there, its refusal, and the spelling that this shows.
PEOPLE, FUS = "MATCH (s:Subject)", "MATCH (f:FU)"
SHORTEST = (
    "MATCH (a:Electrode {label: 'Cz'})<--(:Recording)-->(b:Electrode {label: 'O1'}) MATCH p ="
)
OF = refusals.FOR_FUNCTIONS
REFUSED = [
    (f"{PEOPLE} RETURN s.@", "Age", 'so "Age" is not there. Write age.', "age"),
    (f"{PEOPLE} WHERE @ RETURN s.id", "s.id = 17", refusals.TEXT_AND_NUMBER, "s.id = '17'"),
    (f"{PEOPLE} WHERE @ RETURN 1", "s.id = 17", refusals.TEXT_AND_NUMBER, "toInteger(s.id) = 17"),
    ("MATCH (n:Subject@FU) RETURN count(*)", ":", refusals.BOTH_LABELS, "|"),
    (
        "MATCH (n:Network) WITH n.mean AS x RETURN @",
        "toString(x)", refusals.FLOAT_AS_TEXT, "toString(round(x, 3))",
    ),
    ("UNWIND [1, .5] AS x RETURN @", "toString(x)", refusals.MIXED_AS_TEXT, "toString(toFloat(x))"),
    ("UNWIND [1, .5] AS a WITH a, 2 AS b RETURN @ / b", "a", refusals.MIXED_DIVISION, "toFloat(a)"),
    (
        "WITH ',a,,b' AS text RETURN @", "split(text, ',')", refusals.EMPTY_PIECE,
        "[piece IN split(' ' + replace(text, ',', ', '), ',') | trim(piece)]",
    ),
    (
        "WITH 'ab' AS text UNWIND [0, 1] AS i RETURN @",
        "split(text, '')[i]", refusals.EMPTY_SEARCH, "substring(text, i, 1)",
    ),
    (
        "WITH 'Straße' AS text RETURN toUpper(@)",
        "text", refusals.UNUSUAL_LETTERS, "replace(text, 'ß', 'ss')",
    ),
    (
        "UNWIND ['Fp1', 'F3'] AS x RETURN @",
        "x =~ 'F(?!p).*'", refusals.JAVA_PATTERN, "x =~ 'F.*' AND NOT x =~ 'Fp.*'",
    ),
    (
        "UNWIND [1.0, NaN, 2.0] AS x WITH x @ RETURN percentileCont(x, 0.5)",
        "", refusals.NOT_A_NUMBER, "WHERE NOT isNaN(x)",
    ),
    (
        "UNWIND [1000.001, 1000.002, 1000.004] AS x @", "RETURN stDev(x)", refusals.NARROW,
        "WITH avg(x) AS mean, collect(x) AS xs UNWIND xs AS x RETURN stDev(x - mean)",
    ),
    (
        "WITH [1, null] AS a, [1, 2] AS b RETURN @",
        "a = b", refusals.COMPOSITE, "a[0] = b[0] AND a[1] = b[1]",
    ),
    (
        "UNWIND ['a', null, null] AS x WITH x, 'b' AS y RETURN count(DISTINCT @)",
        "[x, y]", refusals.NULL_IN_KEY, "[coalesce(x, ''), y]",
    ),
    (
        "MATCH (n:FU) WITH n, [n.size, n.timestep] AS pair RETURN n.id @",
        "ORDER BY pair, n.id", refusals.SORTED_BY_PARTS, "ORDER BY pair[0], pair[1], n.id",
    ),
    ("MATCH (:FU)-@-(g) RETURN count(*)", "[:NEXT*]", refusals.LONG_PATH, "[:NEXT*1..6]"),
    (
        "MATCH p = (:Network)-->(:FU)-@->() RETURN size(nodes(p))",
        "[:NEXT*0..2]", refusals.NO_HOPS, "[:NEXT*1..2]",
    ),
    ("MATCH @-[:NEXT*0..]->(g) RETURN count(*)", "(f)", refusals.NO_HOPS_ELSEWHERE, "(f:FU)"),
    (
        f"{SHORTEST} shortestPath((a)-[:NEIGHBOR*]-(b)) @ RETURN length(p)",
        "WHERE length(p) > 1", refusals.SHORTEST_FIRST,
        "WITH p, length(p) AS hops WHERE hops > 1",
    ),
    (
        f"{PEOPLE} @ RETURN s.id, EXISTS {{ (s)-->() WHERE age < 0 OR age > 30 }}",
        "WITH *, s.age AS age", refusals.OUTER_NULL, "WITH *, coalesce(s.age, -1) AS age",
    ),
    (
        f"{PEOPLE} @ OPTIONAL MATCH (s)--(r) WHERE age < 0 OR age > 30 RETURN s.id, r.id",
        "WITH *, s.age AS age", refusals.OUTER_NULL, "WITH *, coalesce(s.age, -1) AS age",
    ),
    (
        "MATCH (a:Subject)-->(b:Recording) RETURN COUNT { (a)-->(x:Recording) WHERE @ }",
        "x IN [b]", refusals.OUTER_WHOLE, "x.id IN [a.id, b.id]",
    ),
    (
        "MATCH p = (a:Subject)-->(b) RETURN COUNT { (a)-->(x) WHERE @ }",
        "x.id IN [n IN nodes(p) | n.id]", refusals.OUTER_WHOLE, "x.id IN [a.id, b.id]",
    ),
    (
        f"{FUS}, (:Subject) UNWIND [f] AS n RETURN size(@)",
        "collect(n)", refusals.MANY_NODES, "collect(n.id)",
    ),
    (
        "MATCH (e:Electrode) WITH collect(e.x) AS xs @", "RETURN [x IN xs WHERE x > 0]",
        refusals.LONG_LOOP, "UNWIND xs AS x WITH x WHERE x > 0 RETURN collect(x)",
    ),
    (
        f"{PEOPLE} WITH s, s.id AS x ORDER BY x MATCH (s)-->(:Recording) @ RETURN collect(x)",
        "", refusals.LOST_ORDER, "WITH * ORDER BY x",
    ),
    (
        "MATCH p = (a:Attribute)<--(:Subject)-->(:Recording)-->(:DynamicFU) RETURN @",
        "nodes(p)[0].number", refusals.NUMBER_IN_PATH, "a.number",
    ),
    (
        "WITH '2020-02-29T10:00:00+00:00' AS text RETURN @",
        "date(text)", refusals.OTHER_DATE, "date(left(text, 10))",
    ),
    (
        "UNWIND [{name: 'birth', text: '1990-06-15'}, {name: 'hand', text: 'left'}] AS a "
        "WITH a @ RETURN a.text", "WHERE date(a.text) < date()", refusals.OTHER_DATE,
        "WHERE a.name = 'birth' WITH * WHERE date(a.text) < date()",
    ),
    (
        "WITH '2020-02-29T10:00:00+00:00' AS text RETURN @",
        "date(datetime(text))", refusals.TIMES, "date(left(text, 10))",
    ),
    (
        "WITH date('2020-02-29') AS a, date('2021-03-01') AS b RETURN @",
        "duration.inDays(a, b)", refusals.TIMES, "duration.inDays(a, b).days",
    ),
    (
        f"{PEOPLE} @ RETURN s.id, n", "CALL (s) { MATCH (s)-->(r) RETURN count(r) AS n }",
        refusals.CALL, "OPTIONAL MATCH (s)-->(r) WITH s, count(r) AS n",
    ),
    (
        f"{PEOPLE} @ RETURN s.id, size(ids)", "WITH s, [(s)-->(r) | r.id] AS ids",
        OF["[|]"], "OPTIONAL MATCH (s)-->(r) WITH s, collect(r.id) AS ids",
    ),
    (
        "MATCH (a:Subject), (b:Subject) WHERE @ RETURN count(*)",
        "id(a) < id(b)", OF["id"], "a.id < b.id",
    ),
    ("MATCH (n:Subject) RETURN @", "keys(n)", OF["keys"], "properties(n)"),
    ("@ RETURN x", "WITH rand() AS x", OF["rand"], "UNWIND $draws AS x"),
    ("WITH 1 AS x RETURN log(100), @", "CAST(x AS DOUBLE)", OF["cast"], "toFloat(x)"),
    (
        "MATCH ()-[r:NEXT]->() @ RETURN first.id", "WITH r WITH startNode(r) AS first",
        OF["startnode"], "WITH r, startNode(r) AS first",
    ),
]  # fmt: skip
on_neo4j = pytest.mark.parametrize("cohort_db", ["neo4j"], indirect=True)


@pytest.fixture(scope="module")
def folder(cohort_folder):
    with open_study(cohort_folder) as study:
        yield study


@pytest.fixture(scope="module")
def study(cohort_db):
    with open_study(cohort_db) as opened:
        yield opened


def test_an_expression_has_its_value(study, caplog):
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
def test_random_statements_never_differ(folder, study):
    """The benchmark `agreement` holds 10,000 statements to the same shares."""
    contents, counts = Contents.of(folder), Counter()
    for seed in range(40):
        text, parameters = random_statement(contents, seed)
        counts[found := outcome(folder, study, text, parameters)] += 1
        assert found != "different", (seed, text, parameters)
    assert counts["same"] >= 38, counts


@on_neo4j
def test_ordinary_statements_never_differ(folder, study, data):
    lines = (data / "cypher/questions.cypher").read_text().splitlines()
    given = {"band": "alpha", "t": 0, "labels": ["O1", "Cz"], "empty": [], "steps": [1, 2]}
    given |= {"flag": True, "cut": 0.3, "n": 3}
    texts = [line for line in lines if line.strip() and not line.startswith("//")]
    found = {text: outcome(folder, study, text, given) for text in texts}
    assert [text for text in texts if found[text] == "different"] == []
    assert Counter(found.values())["same"] >= 0.9 * len(texts) > 150


@on_neo4j
@pytest.mark.parametrize(("form", "refused", "refusal", "spelling"), REFUSED, ids=lambda t: t[:20])
def test_a_refusal_shows_a_spelling_that_gives_the_rows_of_neo4j(
    folder, study, form, refused, refusal, spelling
):
    with pytest.raises(QueryError) as error:
        folder.cypher(form.replace("@", refused))
    assert refusal in str(error.value)
    assert spelling in refusal
    assert outcome(folder, study, form.replace("@", spelling), {"draws": [0.5]}) == "same"


def test_each_refusal_has_its_spelling_tested():
    every = {text for name, text in vars(refusals).items() if name.isupper() and text is not OF}
    untested = (every | set(OF.values())) - {refusal for _, _, refusal, _ in REFUSED}
    assert untested == {refusals.ON_A_SERVER}


def test_a_refusal_reaches_the_terminal_with_no_rows(cohort_folder):
    text = "MATCH (s:Subject) RETURN max(s.Age) AS oldest"
    done = cohgraph("query", "--cypher", text, "--format", "json", "--db", cohort_folder)
    assert (done.out, "Write age." in done.err) == ("", True)


def test_what_only_neo4j_has_points_to_the_server(folder):
    with pytest.raises(QueryError, match=r"point\(\).*cohgraph server start --from"):
        folder.cypher("RETURN point({x: 1, y: 2})")


def test_the_optimizer_is_a_last_resort_only_where_it_can_be_trusted(folder, monkeypatch):
    run = statements._run

    def short_of_memory(*arguments, optimizes):
        if not optimizes:
            raise statements._NoMemoryError("out of memory")
        return run(*arguments, optimizes=optimizes)

    people = folder.cypher("MATCH (s:Subject) RETURN s.id ORDER BY s.id")
    monkeypatch.setattr(statements, "_run", short_of_memory)
    assert folder.cypher("MATCH (s:Subject) RETURN s.id ORDER BY s.id").equals(people)
    with pytest.raises(QueryError, match="out of memory"):
        folder.cypher("MATCH (s:Subject) WITH s ORDER BY s.id LIMIT 2 RETURN count(*) AS n")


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
