import csv
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohgraph import InputError
from cohgraph.graph.subjects import Subject
from cohgraph_ingest.sources.participants import read_manifest, read_participants, subjects_of

EXPECTED = {
    "007": Subject("007", "contrôle", {"age": "23.5"}),
    "010": Subject("010", "a, b; c", {}),
}


@given(
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from([[], [["Our study"], []], [["Our study", "", ""]]]),
    age=st.sampled_from(["23.5", "23,5", " 23.5 "]),
)
def test_a_table_as_people_save_it(tmp_path, separator, encoding, newline, case, title, age):
    header = [case(name) for name in ("participant id", "group", "age")]
    rows = [
        *title,
        header,
        ["sub-007", "contrôle", age],
        ["", "", ""],
        ["010", "a, b; c", "n/a"],
        [],
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
    (tmp_path / "p.csv").write_bytes(text.getvalue().encode(encoding))
    assert read_participants(tmp_path / "p.csv") == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("groups", [("≥65", "≤18"), ("ApoEε4+", "ApoEε3"), ("对照", "患者")])
def test_unicode_that_is_unlike_prose_is_read_as_it_is(tmp_path, encoding, groups):
    text = "subject,group\n01,{}\n02,{}\n".format(*groups)
    (tmp_path / "p.csv").write_bytes(text.encode(encoding))
    assert tuple(one.group for one in read_participants(tmp_path / "p.csv").values()) == groups


def test_western_text_of_any_letters_is_read_and_a_binary_file_is_not(tmp_path):
    (tmp_path / "p.csv").write_bytes("subject,group\n1,ÄÖÜ\n2,5€\n".encode("cp1252"))
    assert [one.group for one in read_participants(tmp_path / "p.csv").values()] == ["ÄÖÜ", "5€"]
    (tmp_path / "p.csv").write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match="not a text table"):
        read_participants(tmp_path / "p.csv")


def test_a_workbook_keeps_an_id_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Our study"],
        [],
        ["Subject", "Group", "Age"],
        ["007", "contrôle", 23.5],
        [10, "a, b; c"],
    ):
        book.active.append(row)
    book.active["A5"].number_format = "000"
    book.save(tmp_path / "p.xlsx")
    assert read_participants(tmp_path / "p.xlsx") == EXPECTED


def test_what_is_ambiguous_is_said(tmp_path, caplog):
    (tmp_path / "p.csv").write_bytes("subject;town;dose\na;Köln;1,250\n".encode("cp1252"))
    assert read_participants(tmp_path / "p.csv")["a"].attributes == {
        "town": "Köln",
        "dose": "1,250",
    }
    assert "not UTF-8" in caplog.text
    assert "decimal mark or thousands" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,subject\na.edf,s\n", "no header with the column path"),
        ("path,subject\na.edf,s\nb.edf,\n", "line 3: the subject is empty"),
        ("path,subject\na.edf,s,extra\n", "line 2: more cells"),
        ("path,group,Group\na.edf,x,y\n", "group appears twice"),
        ('path,subject\na.edf,"s\nb.edf,t\n', "never closed"),
        ("path,subject,group\na.edf,s,x\nb.edf,s,y\n", "groups x and y"),
        ("", "empty"),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        subjects_of(read_manifest(tmp_path / "m.csv"))


def test_paths_count_from_the_manifest_in_either_slash(tmp_path):
    (tmp_path / "m.csv").write_text("File\nraw\\a b.edf\n")
    assert read_manifest(tmp_path / "m.csv")[0].path == tmp_path / "raw/a b.edf"
