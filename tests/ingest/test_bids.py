"""BIDS by its specification, and subjects that must not vanish."""

import os
import unicodedata

import pytest

from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import run_query
from samples import noise
from writers import TEN, computed, written

WHOLE = IngestSettings(bands=("alpha",), timesteps=0)
NAME = "sub-01/eeg/sub-01_task-a_acq-x"


@pytest.fixture
def root(tmp_path):
    folder = tmp_path / "study [2020]"
    written(noise(TEN, 10), folder / f"{NAME}_eeg.edf")
    (folder / "dataset_description.json").write_text("{}")
    return folder


def groups(study):
    return {row.subject: row.group_name for row in run_query(study, "subjects").itertuples()}


@pytest.mark.parametrize(
    ("loses", "wins"),
    [
        ("sub-01/eeg/sub-01_task-a_acq-y_", "task-a_"),
        ("task-a_acq-x_", "sub-01/sub-01_"),
        ("sub-01/sub-01_task-a_acq-x_", "sub-01/eeg/sub-01_task-a_"),
        (f"{NAME}_run-2_", ""),
        ("task-b_", "task-a_"),
    ],
)
def test_the_lowest_sidecar_without_a_foreign_entity_applies(root, loses, wins):
    for prefix, bad in ((loses, "O1"), (wins, "F3")):
        (root / f"{prefix}channels.tsv").write_text(f"name\ttype\tstatus\n{bad}\tEEG\tbad\n")
    assert set(TEN) - set(computed(root)[0].labels) == {"F3"}


@pytest.mark.parametrize("text", ["", "\n", "onset\tduration\n"])
def test_an_empty_table_of_events_is_no_fault(root, text):
    (root / f"{NAME}_events.tsv").write_text(text)
    assert computed(root)[1].segments == 10


def test_events_are_chosen_by_type_value_or_column_and_spans_by_their_duration(root):
    rows = [f"{i}\t1\t{'ab'[i > 3]}\t{7 + (i > 3)}\t{'xy'[i > 6]}" for i in range(10)]
    header = "onset\tduration\ttrial_type\tvalue\tStim Word"
    (root / f"{NAME}_events.tsv").write_text("\n".join([header, *rows]))
    assert computed(root, events="a")[1].segments == 4
    assert computed(root, events="8")[1].segments == 6
    assert computed(root, events="y", event_column="Stim Word")[1].segments == 3
    assert computed(root, during="b", segment=2)[1].segments == 3


def test_a_derivatives_folder_given_outright(local, root):
    (root / "participants.tsv").write_text("participant_id\tgroup\nsub-01\tpatient\n")
    folder = root / "derivatives/clean"
    for seed, entity in enumerate(["desc-mine", "proc-yours"]):
        written(noise(TEN, seed=seed), folder / f"{NAME}_{entity}_eeg.fif")
    report = ingest(local, folder, WHOLE)
    assert [(o.recording, o.status) for o in report.outcomes] == [
        ("01:task=a:run=x:a/mine", "stored"),
        ("01:task=a:run=x:a/yours", "stored"),
    ]
    assert groups(local) == {"01": "patient"}


def test_a_subject_column_beside_participant_id_and_a_participant_that_is_lacking(local, root):
    written(noise(TEN, seed=1), root / "sub-02/eeg/sub-02_task-a_eeg.edf")
    (root / "participants.tsv").write_text("participant_id\tsubject\tgroup\nsub-01\tAB\tpatient\n")
    report = ingest(local, root, WHOLE)
    assert groups(local)["01"] == "patient"
    assert any("lacks 02" in warning for warning in report.warnings)


def test_a_linked_folder_is_entered_once_and_an_unreadable_one_fails(local, tmp_path, monkeypatch):
    written(noise(TEN), tmp_path / "elsewhere/a.edf")
    written(noise(TEN, seed=1), tmp_path / "data/closed/b.edf")
    (tmp_path / "data/linked").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "data/loop").symlink_to(tmp_path / "data")
    scandir = os.scandir

    def refusing(path):  # permissions do not stop the root user, who may be running the tests
        if str(path).endswith("closed"):
            raise PermissionError(13, "Permission denied", str(path))
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    outcomes = ingest(local, tmp_path / "data", WHOLE, jobs=1).outcomes
    assert [(o.source, o.status) for o in outcomes] == [("a.edf", "stored"), ("closed", "failed")]
    assert "Permission denied" in outcomes[1].error


def test_a_name_in_decomposed_unicode_is_the_same_subject(local, tmp_path):
    written(noise(TEN), tmp_path / "data" / unicodedata.normalize("NFD", "José.edf"))
    (tmp_path / "people.csv").write_text("subject,group\nJosé,patient\n")
    ingest(local, tmp_path / "data", WHOLE, participants=tmp_path / "people.csv")
    assert groups(local) == {"José": "patient"}
    (tmp_path / "list.csv").write_text("path\ndata/José.edf\n")
    (outcome,) = ingest(local, [], WHOLE, manifest=tmp_path / "list.csv").outcomes
    assert (outcome.recording, outcome.status) == ("José:default", "skipped")


def test_many_corrected_subjects_are_one_line(local, tmp_path):
    ingest(local, [Source(noise(TEN, seed=i), f"s{i}", "a") for i in range(12)], WHOLE, jobs=1)
    (tmp_path / "people.csv").write_text(
        "subject,group\n" + "".join(f"s{i},b\n" for i in range(12))
    )
    (notice,) = ingest(local, [], participants=tmp_path / "people.csv").notices
    assert notice.startswith("Corrected 12 subjects: group a to b (s0, s1, ")
    assert set(groups(local).values()) == {"b"}


def test_a_path_through_the_working_folder_loses_nobody(local, root, monkeypatch, caplog):
    written(noise(TEN, seed=1), root / "sub-02/eeg/sub-02_task-a_eeg.edf")
    (root / "sub-02/eeg/sub-02_task-b_eeg.fdt").write_bytes(b"samples without their header")
    monkeypatch.chdir(root / "sub-01/eeg")
    assert [o.status for o in ingest(local, "../..", WHOLE, jobs=1).outcomes] == ["stored"] * 2
    assert set(groups(local)) == {"01", "02"}
    assert "sub-02_task-b_eeg.fdt" in caplog.text


def test_a_bad_span_may_be_named_by_its_value(root):
    text = "onset\tduration\ttrial_type\tvalue\n2\t3\tartifact\tBAD_muscle\n"
    (root / f"{NAME}_events.tsv").write_text(text)
    assert computed(root)[1].segments == 7
