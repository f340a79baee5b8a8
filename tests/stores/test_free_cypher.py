import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohgraph import QueryError, open_study
from cohgraph.stores.read_only import require_read_only


@pytest.fixture(scope="module")
def study(cohort_db):
    with open_study(cohort_db) as opened:
        yield opened


@pytest.mark.parametrize(
    "text",
    [
        "CREATE (:Subject {id: 'x'})",
        "MATCH (s:Subject) SET s.age = 1",
        "match (s:Subject) detach/**/delete s",
        "MATCH (s:Subject) WITH s AS as MERGE (:Subject {id: 'x'})",
        "RETURN 1; RETURN 2",
        "LOAD FROM 'x.csv' RETURN *",
        "WITH 1 AS x LOAD\nFROM 'x.csv' RETURN *",
        "WITH 1 AS x LOAD CSV FROM 'file:///x.csv' AS row RETURN row",
        "COPY (MATCH (s:Subject) RETURN s.id) TO 'x.csv'",
        "EXPORT DATABASE 'x'",
        "PROFILE INSTALL json",
        "LOAD EXTENSION json",
        "ATTACH 'x' AS y (dbtype lbug)",
        "CALL show_tables() RETURN *",
        "SHOW USERS",
        "USE system MATCH (n) RETURN n",
        "RETURN apoc.version()",
        "RETURN `apoc.version`()",
        "RETURN 'a\\u0027 CREATE (n) //'",
        "RETURN 1 // comment\rCREATE (n)",
    ],
)
def test_what_does_more_than_read_is_refused(text):
    with pytest.raises(QueryError, match="refused"):
        require_read_only(text)


@pytest.mark.parametrize(
    "text",
    [
        "RETURN 'CREATE (n); LOAD CSV' AS x",
        'RETURN "it\'s \\" DELETE" AS x;',
        "// DELETE it's all\nRETURN 1 AS x /* SET; */",
        "RETURN 'http://a/*' AS `set`",
        "WITH {merge_count: 1} AS m RETURN m.merge_count AS created",
        "MATCH (s:Subject) WHERE s.id <> $delete_me RETURN count(*) AS x",
    ],
)
def test_a_keyword_in_a_string_a_comment_or_a_name_is_no_keyword(study, text):
    assert len(study.cypher(text, {"delete_me": "x"})) == 1


@given(st.text(st.characters(exclude_characters="\\")))
def test_no_text_in_a_string_is_refused_or_hides_what_follows(text):
    literal = "'" + text.replace("'", "\\'") + "'"
    require_read_only(f"RETURN {literal}")
    with pytest.raises(QueryError, match="CREATE"):
        require_read_only(f"WITH {literal} AS x CREATE (n)")


def test_the_guard_stands_before_each_store(study):
    with pytest.raises(QueryError, match="refused"):
        study.cypher("MATCH (s:Subject) DETACH DELETE s")


def test_passing_the_row_limit_is_an_error_and_reaching_it_is_not(study):
    assert len(study.cypher("UNWIND range(1, 50) AS i RETURN i", max_rows=50)) == 50
    with pytest.raises(QueryError, match="--max-rows"):
        study.cypher("UNWIND range(1, 51) AS i RETURN i", max_rows=50)


def test_passing_the_time_limit_is_an_error_and_the_study_still_answers(study):
    endless = "MATCH (a:FU), (b:FU), (c:FU), (d:FU) WHERE a.x + b.x > c.x + d.x RETURN count(*)"
    with pytest.raises(QueryError, match="--timeout"):
        study.cypher(endless, timeout=0.5)
    assert study.cypher("RETURN 1 AS x").x[0] == 1


@pytest.mark.parametrize("text", ["MATCH (s RETURN s", "RETURN $absent", "RETURN 'open", " "])
def test_a_mistake_is_a_query_error(study, text):
    with pytest.raises(QueryError):
        study.cypher(text)
