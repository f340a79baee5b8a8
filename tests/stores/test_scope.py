"""A statement gives the same rows on the graph that it is sent to as on one that holds all."""

import pytest

from cohgraph import open_study
from cohgraph.stores.embedded.dialect.translation import translated
from cohgraph.stores.embedded.scope import EDGES, LIGHT, Scope
from cohgraph.stores.embedded.store import EmbeddedStore
from cohgraph_ingest import Source, ingest
from cohgraph_queries import named_queries
from samples import QUICK, raw_of

ARRAYS = Scope(arrays=True)
STATEMENTS = {
    "MATCH ()-[r]-() RETURN count(r)": EDGES,
    "MATCH (a)--(b) RETURN count(*)": EDGES,
    "MATCH (a:Electrode)<--(b) RETURN count(*)": EDGES,
    "MATCH (a:Electrode)-[]->(b) RETURN count(*)": EDGES,
    "MATCH (a:Electrode)\u2014[r]\u2014(b) RETURN count(*)": EDGES,
    "MATCH (a:`Electrode`)- /* x */ [r {timestep: 1}]->(b) RETURN count(*)": EDGES,
    "MATCH (a:FU|Electrode)-[r]->(b:Electrode) RETURN count(*)": EDGES,
    "MATCH (:Recording)-[*2..2]->(b:Electrode) RETURN count(*)": EDGES,
    "MATCH (:Recording)-->(a)-->(b) RETURN count(*)": EDGES,
    "MATCH ()-[r:NEIGHBOR|COHERENT]->() RETURN count(r)": EDGES,
    "MATCH ()-[r:NEIGHBOR|:`COHERENT`]->() RETURN count(r)": EDGES,
    "MATCH (e:Electrode) WHERE EXISTS { MATCH (e)-[r]->() WHERE r.timestep = 1 } RETURN e.x": EDGES,
    "MATCH (a:Electrode) WITH a MATCH (a)-->(b) RETURN count(*)": EDGES,
    "MATCH (n:Network) RETURN count(DISTINCT n['matrix'])": ARRAYS,
    "MATCH (n:Network) RETURN toString(n.timestep), toFloat(count(*))": LIGHT,
    "MATCH (n:Network) RETURN n.matrix IS NULL": ARRAYS,
    "MATCH (n:Network) RETURN DISTINCT n.matrix": ARRAYS,
    "MATCH (n:Network) RETURN n.matrix, count(*)": ARRAYS,
    "MATCH (n:Network), (m:Network) WHERE n.matrix = m.`matrix` RETURN n.id, m.id": ARRAYS,
    "MATCH (n:Network) WITH n MATCH (m:Network {matrix: n.matrix}) RETURN m.id": ARRAYS,
    "MATCH (t:Trace) RETURN t.samples UNION MATCH (t:Trace) RETURN t.samples": ARRAYS,
    "MATCH (t:Trace) RETURN count(DISTINCT properties(t).samples)": ARRAYS,
    "MATCH (n:Network) RETURN n.id, n.matrix AS m": LIGHT,
    "MATCH (n:Network) RETURN n {.*}": LIGHT,
    "MATCH p = (:Recording)-[:HAS_TRACE]->(t) RETURN p, [t], {inner: t}": LIGHT,
    "MATCH (n) RETURN n": LIGHT,
    "MATCH (s:Subject)-[r]->(x) RETURN type(r), r.coherence, x.id": LIGHT,
    "MATCH (a)-->(:FU {major: true})<--(b) RETURN count(*)": LIGHT,
    "MATCH (r:Recording) WHERE r.kind <> 'matrix' RETURN '()--()' AS coherent // -[r]-": LIGHT,
}


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """Two recordings of the same data, whose matrices are equal but stored apart."""
    with open_study(tmp_path_factory.mktemp("twins")) as study:
        ingest(study, [Source(raw_of(), "a"), Source(raw_of(), "b")], QUICK, jobs=1)
        yield study


@pytest.mark.parametrize(("text", "scope"), STATEMENTS.items())
def test_a_statement_gets_the_parts_that_it_can_reach(twins, monkeypatch, text, scope):
    asked, graph = [], EmbeddedStore._graph
    with monkeypatch.context() as patch:
        patch.setattr(EmbeddedStore, "_graph", lambda own, s: asked.append(s) or graph(own, s))
        rows = twins.rows(text)
    assert asked[-1] == scope
    monkeypatch.setattr(EmbeddedStore, "_graph", lambda own, _: graph(own, Scope(True, True)))
    assert sorted(map(repr, rows)) == sorted(map(repr, twins.rows(text))) != []


def test_no_named_query_needs_more_than_the_light_graph():
    in_cypher = [query for query in named_queries().values() if not query.compute]
    assert len(in_cypher) >= 20
    for query in in_cypher:
        given = {
            p.name: 1 if p.type in ("integer", "share", "timestep") else "x"
            for p in query.parameters
        }
        assert translated(query.cypher, given).scope == LIGHT, query.name
