"""A large folder is read through digests, which must never change an answer."""

import shutil

import pyarrow.parquet as pq
import pytest

from cohgraph import check_study, open_study, remove
from cohgraph.stores.embedded import digests
from cohgraph_queries import table
from samples import add


@pytest.fixture
def copy(cohort_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "MANY", 2)
    with open_study(shutil.copytree(cohort_folder, tmp_path / "copy")) as study:
        yield study


def without_digests(study):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(digests, "MANY", 1e9)
        return table(study)


def test_digests_follow_the_study_and_keep_nothing_that_was_removed(copy, tmp_path):
    assert table(copy).equals(without_digests(copy))
    files = list(tmp_path.glob("copy/digest-*"))
    assert len(files) >= 5
    add(copy, "d", 77, condition="rest", group="patient", replace=True)
    remove(copy, subjects=["e"])
    ids = [name for path in files for name in pq.read_table(path)["id"].to_pylist()]
    assert [name for name in ids if name.startswith("e")] == []
    assert [name for name in ids if name.startswith("b")] != []
    assert table(copy).equals(without_digests(copy))
    assert check_study(copy) == []


def test_a_damaged_digest_is_made_again(copy, tmp_path):
    right = table(copy)
    for path in tmp_path.glob("copy/digest-*"):
        data = bytearray(path.read_bytes())
        data[len(data) // 8] ^= 1
        path.write_bytes(data)
    assert table(copy).equals(right)
