import re
import socket
import ssl
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import trustme
from benchmarks.processes import free_port
from neo4j.exceptions import SessionExpired

from cohgraph import QueryError, StoreError, check_study, export_study, open_study, remove
from cohgraph.graph.model import FORMAT_VERSION, NODES
from cohgraph.stores.interface import Limits, Plan
from cohgraph.stores.neo4j import reads
from cohgraph.stores.neo4j.connection import Connection
from cohgraph.stores.neo4j.staging import Stage, staged
from cohgraph_queries import run_query
from machine import PASSWORD, cohgraph
from samples import add


def test_constraints_and_indexes_follow_the_model(server, bolt):
    with open_study(bolt) as study:
        add(study)
    unique = server.run("SHOW CONSTRAINTS YIELD labelsOrTypes, properties")
    assert sorted(unique) == sorted([[label], ["id"]] for label in NODES)
    assert [["COHERENT"], ["band", "timestep"]] in server.run(
        "SHOW INDEXES YIELD labelsOrTypes, properties"
    )


def test_nodes_that_are_not_its_own_are_left_alone(server, bolt, tmp_path):
    server.run(
        "CREATE (:Subject {id: 'theirs'})-[:TOOK]->(:Recording {id: 'x'}), "
        "(:Analysis {id: 'y'}), (:Meta)"
    )
    with open_study(bolt) as study:
        add(study)
        server.run("MATCH (s:Subject {id: 's'}) CREATE (:Note)-[:ABOUT]->(s)")
        add(study, seed=1, group="new", replace=True)
        assert server.run("MATCH (:Note)-[:ABOUT]->(s) RETURN s.group_name") == [["new"]]
        assert list(run_query(study, "subjects")["subject"]) == ["s"]
        assert len(export_study(study, tmp_path / "export")) == 5
        with pytest.raises(StoreError, match="not cohgraph's"):
            add(study, "theirs")
        remove(study, subjects=["s"], analyses=["iwb"])
    left = server.run(
        "MATCH (n) WHERE n.format_version IS NULL RETURN labels(n)[0] AS l ORDER BY l"
    )
    assert left == [["Analysis"], ["Meta"], ["Note"], ["Recording"], ["Subject"]]
    assert server.run("MATCH ()-[r]->() RETURN type(r)") == [["TOOK"]]


def test_a_dead_writers_stage_is_swept_and_a_live_ones_is_not(server, bolt, local):
    add(local)
    subject, connection = local.store.read("subject#s"), Connection(bolt)
    with open_study(bolt) as study:
        server.run("CREATE (:CohgraphStage {id: 'dead', abandoned: false})")
        Stage(connection, "dead").write([subject], Plan((), (), ()))
        with staged(connection) as live:
            live.write([subject], Plan((), (), ()))
            assert ["the stage dead is a leftover" in f for f in check_study(study)] == [True]
            add(study, "t")
            assert server.run("MATCH (n:CohgraphStaged) RETURN DISTINCT n._stage = 'dead'") == [
                [False]
            ]
    connection.close()


def test_a_newer_format_is_refused_untouched(server, bolt):
    server.run("CREATE (:Meta {id: 'cohgraph', format_version: $newer})", newer=FORMAT_VERSION + 1)
    with pytest.raises(StoreError, match=f"format version {FORMAT_VERSION + 1}"):
        open_study(bolt)
    assert server.run("MATCH (n) RETURN count(n)") == [[1]]


@pytest.mark.parametrize(
    "text", ["CREATE (:X)", "LOAD CSV FROM 'file:///x.csv' AS row RETURN row", "CALL db.labels()"]
)
def test_the_servers_own_plan_is_a_second_guard(bolt, text):
    with open_study(bolt) as study, pytest.raises(QueryError, match="refused"):
        study.store.query(text, {}, Limits(10, 10))


def test_a_wrong_address_or_password_gives_one_line_without_the_password(bolt, monkeypatch):
    nobody = f"bolt://neo4j:s3cret-word@127.0.0.1:{free_port()}"
    monkeypatch.setenv("NEO4J_PASSWORD", "s3cret-word")
    for db, cause in (
        (nobody, "cannot reach"),
        (bolt, "NEO4J_PASSWORD"),
        ("http://neo4j:s3cret-word@", "bolt://"),
    ):
        code, out, err = cohgraph("status", "--db", db)
        assert (code, out, err.count("\n")) == (1, "", 1)
        assert cause in err
        assert "s3cret" not in err


def test_a_tls_mismatch_and_an_old_server_are_named(bolt):
    with pytest.raises(StoreError, match=r"\(.*(SSL|encrypted).*try bolt:// in place"):
        open_study(bolt.replace("bolt:", "bolt+s:"))
    for answer, remedy in ((bytes(4), "needs Neo4j 5.26"), (b"", r"try bolt\+s://")):
        with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as threads:
            opening = threads.submit(open_study, f"bolt://127.0.0.1:{listener.getsockname()[1]}")
            with listener.accept()[0] as client:
                client.recv(20)
                client.sendall(answer)
            with pytest.raises(StoreError, match=remedy):
                opening.result()


def test_a_duration_is_a_timedelta(bolt):
    with open_study(bolt) as study:
        rows = study.rows("RETURN duration({days: 2, hours: 1, milliseconds: 500}) AS d")
    assert rows == [{"d": timedelta(days=2, hours=1, milliseconds=500)}]


def test_a_write_sees_what_another_writer_commits_meanwhile(bolt):
    with open_study(bolt) as study, open_study(bolt) as other, study.store.writing():
        add(study, "a")
        add(other, "b")
        remove(other, subjects=["a"])
        assert [add(study, name).status for name in "ab"] == ["stored", "skipped"]
        assert study.batches() == other.batches()


def test_py2neo_walks_a_study(bolt):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it is past its end of life
        from py2neo import Graph

        from cohgraph import ogm
    with open_study(bolt) as study:
        add(study, group="control")
        history = run_query(study, "dynamic_fu_history", recording="s:default", number=1)
    graph = Graph(bolt, auth=("neo4j", PASSWORD))
    subject = ogm.Subject.match(graph, "s").first()
    (recording,) = subject.recordings
    (dynamic,) = (one for one in recording.dynamic_fus if one.number == 1)
    fus = sorted(dynamic.fus, key=lambda fu: fu.timestep)
    assert (subject.group_name, len(recording.electrodes)) == ("control", 32)
    assert [sorted(e.label for e in fu.electrodes) for fu in fus] == list(history["electrodes"])
    assert {e.label for e in ogm.Electrode.match(graph).where(label="Oz").first().neighbors} >= {
        "O1",
        "O2",
    }
    graph.service.connector.close()
    for name in ("Subject", "Recording", "Electrode", "FU", "DynamicFU"):
        assert vars(getattr(ogm, name)).keys() >= NODES[name].properties.keys()


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_a_certificate_that_is_not_trusted_gets_its_own_remedy(scheme):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as threads:
        opening = threads.submit(open_study, f"{scheme}+s://127.0.0.1:{listener.getsockname()[1]}")
        with listener.accept()[0] as client, pytest.raises(ssl.SSLError):
            context.wrap_socket(client, server_side=True)
        with pytest.raises(StoreError, match=rf"certificate is not trusted.* {scheme}\+ssc://"):
            opening.result()


def test_a_routed_address_keeps_its_remedies_and_its_context(bolt, caplog):
    with pytest.raises(StoreError, match=r"try neo4j:// in place of neo4j\+s://"):
        open_study(bolt.replace("bolt:", "neo4j+s:"))
    with caplog.at_level("DEBUG", "neo4j"):
        open_study(bolt.replace("bolt:", "neo4j:") + "?region=eu").close()
    assert re.search("C: ROUTE .*'region': 'eu'", caplog.text)


def test_a_read_outlasts_an_election_of_ten_seconds(bolt, monkeypatch):
    clock, rows = [0.0], reads._rows

    def without_a_leader(*arguments):
        if clock[0] < 10:
            raise SessionExpired("no leader")
        return rows(*arguments)

    driver = "neo4j._sync.work.session"
    monkeypatch.setattr(f"{driver}.monotonic", lambda: clock[0])
    monkeypatch.setattr(f"{driver}.sleep", lambda seconds: clock.append(clock.pop() + seconds))
    with open_study(bolt) as study:
        monkeypatch.setattr(reads, "_rows", without_a_leader)
        assert study.rows("RETURN 1 AS x") == [{"x": 1}]
