import csv
import io
import subprocess
import sys

import pandas as pd
import pytest

from cohgraph import InputError
from cohgraph_app.cli import COMMANDS
from cohgraph_queries import named_queries
from machine import cohgraph
from samples import HOSTILE, add

LIFESPANS = """MATCH (r:Recording)-[:HAS_DYNAMIC_FU]->(d:DynamicFU {analysis: 'iwb', band: 'alpha'})
RETURN r.condition AS condition, avg(d.lifespan) AS lifespan ORDER BY condition"""


def test_the_main_job_gives_the_same_rows_on_a_server_as_in_a_folder(data, bolt, tmp_path):
    (tmp_path / "two.csv").write_text(
        "path,subject,condition\n"
        f"{data}/eegmmidb/S001R01.edf,S001,open\n{data}/eegmmidb/S001R02.edf,S001,closed"
    )
    answers = []
    for db in (bolt, tmp_path / "study"):
        for command in (
            ("ingest", "--manifest", tmp_path / "two.csv", "--jobs", 1, "--band", "alpha"),
            (
                "ingest",
                data / "eegmmidb/S001R04.edf",
                "--subject",
                "S001",
                "--events",
                "T1",
                "--events",
                "T2",
                "--band",
                "alpha",
            ),
            ("detect", "--method", "ccb"),
            ("check",),
        ):
            assert cohgraph(*command, "--db", db).code == 0
        queries = (("--cypher", LIFESPANS), ("tidy", "--param", "analysis=ccb"))
        answers.append([cohgraph("query", *query, "--db", db).out for query in queries])
    assert answers[0] == answers[1]
    assert [line.split()[0] for line in answers[0][0].splitlines()[1:]] == [
        "T1",
        "T2",
        "closed",
        "open",
    ]


@pytest.mark.parametrize(
    ("method", "expected"), [("iwb", ["abefgij", "dhl"]), ("ccb", ["abefij", "dghl"])]
)
def test_the_twelve_electrodes_from_their_two_files(data, tmp_path, method, expected):
    folder = data / "reference/twelve-electrodes"
    files = (folder / "coherence.csv", "--montage", folder / "positions.csv")
    assert cohgraph("ingest", *files, "--threshold", 0.2, "--db", tmp_path).code == 0
    assert cohgraph("detect", "--method", method, "--db", tmp_path).code == 0
    which = ("recording=coherence:default", "band=broadband", f"analysis={method}")
    rows = cohgraph(
        "query", "fu_map", *(f"--param={p}" for p in which), "--format", "json", "--db", tmp_path
    ).json
    assert ["".join(row["electrodes"]) for row in rows] == [*expected, "c", "k"]
    assert cohgraph("plot", "-o", tmp_path / "map.png", "--db", tmp_path).code == 0
    assert "--threshold" in cohgraph("detect", "--p", 0.05, "--db", tmp_path).err


def test_help_loads_no_science():
    heavy = {"numpy", "pandas", "mne", "rich"}
    program = f"import sys, cohgraph_app.cli; print({heavy} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_db(command):
    assert "--db" in cohgraph(command, "--help").out


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["ingest"], 2, "give files or folders"),
        (["compare", "--band", "alpha"], 2, "--groups A B"),
        (["remove"], 2, "--subject"),
        (["query", "tidy", "--param", "analysis"], 2, "KEY=VALUE"),
        (["detect", "--method", "best"], 1, 'unknown method "best"'),
        (["plot", "-o", "x.bmp"], 1, ".png, .svg or .pdf"),
        (["plot", "-o", "x.png"], 1, "Choose with --recording"),
        (["plot", "-o", "x.png", "--recording", "b:rest", "--band", "delta"], 1, "unknown band"),
        (["plot", "timestep", "-o", "x.png", "--recording=b:rest", "--timestep=9"], 1, "1 to 4"),
        (["plot", "-o", "nowhere/x.png", "--recording", "b:rest"], 1, "nowhere/x.png: No such"),
        (["query", "--cypher", "CREATE (n)"], 1, "only reads"),
        (["query", "tidy", "-o", "x.xlsx"], 2, "name a .csv file"),
        (["query", "shared_fu", "--param=first=oz", "--param=second=O2"], 1, 'mean "Oz"'),
        (["compare", "--groups", "rest", "task"], 1, "is a condition, not a group"),
    ],
)
def test_a_mistake_is_a_message_and_an_exit_code(cohort_folder, arguments, code, message):
    finished = cohgraph(*arguments, "--db", cohort_folder)
    assert (finished.code, finished.out) == (code, "")
    assert message in finished.err
    assert "Traceback" not in finished.err


def test_debug_lets_the_traceback_through(cohort_folder):
    with pytest.raises(InputError):
        cohgraph("query", "nothing", "--debug", "--db", cohort_folder)


def test_queries_are_listed_and_show_their_cypher():
    assert [row["name"] for row in cohgraph("query", "--format", "json").json] == list(
        named_queries()
    )
    assert named_queries()["tidy"].cypher in cohgraph("query", "tidy", "--show").out


def test_each_format_holds_the_rows_and_text_stays_text(cohort_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("COHGRAPH_DB", str(cohort_folder))
    rows = cohgraph("query", "subjects", "--format", "json").json
    assert [(row["subject"], row["age"]) for row in rows[:2]] == [("007", None), (HOSTILE, 35)]
    cohgraph("query", "subjects", "-o", tmp_path / "s.parquet")
    assert list(pd.read_parquet(tmp_path / "s.parquet")["subject"]) == [
        row["subject"] for row in rows
    ]
    text = "RETURN $a AS `=a`, $b AS b, -1.5 AS c, $d + 1 AS d"
    out = cohgraph(
        "query",
        "--cypher",
        text,
        "--param",
        "a=@SUM(1)",
        "--param",
        "b=007",
        "--param",
        "d=2",
        "--format",
        "csv",
    ).out
    assert list(csv.reader(io.StringIO(out))) == [
        ["'=a", "b", "c", "d"],
        ["'@SUM(1)", "007", "-1.5", "3"],
    ]
    assert "\x1b" not in cohgraph("query", "--cypher", "RETURN $a AS a", "--param", "a=\x1b[2J").out


def test_status_remove_export_and_import(local, tmp_path):
    for condition in ("x", "y"):
        add(local, condition=condition)
    db = ("--db", local.store.name)
    assert (
        "Exported 1 analysis, 1 subject, 2 recordings"
        in cohgraph("export", tmp_path / "out", *db).out
    )
    assert (
        cohgraph("remove", "--subject", "s", "--condition", "x", "--yes", *db).out
        == "Removed the recording s:x.\n"
    )
    assert "1 subject, 1 recording." in cohgraph("status", *db).out
    assert cohgraph("import", tmp_path / "out", *db).out == "Imported 1 recording.\n"
    assert len(cohgraph("status", "--format", "json", *db).json["recordings"]) == 2


def test_a_comparison_answers_first_and_its_report_stands_alone(cohort_folder, tmp_path):
    command = (
        "compare",
        "--groups",
        "control",
        "patient",
        "--band",
        "alpha",
        "--db",
        cohort_folder,
    )
    assert (
        cohgraph(*command, "--report", tmp_path / "r.html")
        .out.split("\n\n")[1]
        .startswith("There is no verdict on group: with so few subjects")
    )
    assert {"metric", "difference", "p"} <= cohgraph(*command, "--format", "json").json["summary"][
        0
    ].keys()
    page = (tmp_path / "r.html").read_text()
    assert page.count('src="data:image/png') == page.count("<img") == 6
    assert "&lt;img src=x" in page
    for fact in (
        "8 to 12 Hz",
        "20 segments",
        "reference: average",
        "threshold of 0.3",
        "The recordings were cleaned automatically",
        "all 20 relabelings",
    ):
        assert fact in page
