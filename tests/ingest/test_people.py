"""Who is who: no ingest changes a stored subject, except a correction."""

import sys
import unicodedata

import pytest

from cohgraph import check_study, export_study, import_study, open_study, remove
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_ingest.sources.participants import read_participants
from cohgraph_queries import run_query
from machine import cohgraph
from samples import CAP, QUICK, add, noise, raw_of

WHOLE = IngestSettings(bands=("alpha",), timesteps=0)
FIRST = {"01": ("healthy", 30), "02": ("healthy", 40)}


def person(name, group=None, seed=0, condition=None, **attributes):
    return Source(noise(CAP[:10], seed=seed), name, group, condition, attributes=attributes)


def first_sources():
    return [person("01", "healthy", 1, age="30"), person("02", "healthy", 2, age="40")]


def people(study):
    rows = study.rows("MATCH (s:Subject) RETURN s.id AS id, s.group_name AS g, s.age AS age")
    return {row["id"]: (row["g"], row["age"]) for row in rows}


@pytest.fixture
def table(tmp_path_factory):
    def write(*rows, header="subject,group,age"):
        path = tmp_path_factory.mktemp("table") / "people.csv"
        path.write_text("\n".join([header, *rows]), encoding="utf-8")
        return path

    return write


@pytest.fixture
def filled(local):
    assert ingest(local, first_sources(), WHOLE).counts == {"stored": 2}
    return local


def test_groups_that_are_both_numbered_from_one_join_under_a_prefix(local, data):
    def run(group, *flags):
        folder, db = data / "field/same-file-names" / group, local.name
        return cohgraph("ingest", folder, "--group", group, "--band", "alpha", "--db", db, *flags)

    healthy = {"s1": ("healthy", None), "s2": ("healthy", None)}
    assert run("healthy").code == 0
    for flags in ((), ("--replace",), ("--condition", "other")):
        refused = run("patients", *flags)
        assert (refused.code, people(local)) == (1, healthy)
        assert "the group of s1 is healthy in the study, and patients here" in refused.err
        assert "--prefix" in refused.err
        assert "--participants" in refused.err
    assert run("patients", "--prefix", "p").code == 0
    assert people(local) == healthy | {"ps1": ("patients", None), "ps2": ("patients", None)}


def test_a_source_that_contradicts_fails_alone_and_one_that_adds_changes_nobody(filled):
    sources = [
        person("01", seed=3, condition="later", age="31"),
        person("02", seed=4, condition="later", age="40.0", hand="left"),
        person("03", "patient", 5),
    ]
    report = ingest(filled, sources, WHOLE)
    assert [one.status for one in report.outcomes] == ["failed", "stored", "stored"]
    assert "the age of 01 is 30 in the study, and 31 here" in report.failed[0].error
    assert "the hand of 02 is not given in the study, and left here" in report.warnings[0]
    assert people(filled) == FIRST | {"03": ("patient", None)}
    assert not filled.rows("MATCH (a:Attribute {name: 'hand'}) RETURN a")


def test_a_table_that_contradicts_is_refused_beside_new_recordings(filled, table):
    other_site = table("01,patient,55", "03,patient,60")
    for sources in ([person("03", seed=3)], [*first_sources(), person("03", seed=3)]):
        (failed,) = ingest(filled, sources, WHOLE, participants=other_site).failed
        assert "people.csv contradicts the study: the group of 01 is healthy" in failed.error
        assert people(filled) == FIRST
    sources = [person("01", seed=3), person("sub-03", seed=4)]
    assert not ingest(filled, sources, WHOLE, participants=other_site, prefix="b").failed
    assert people(filled) == FIRST | {"b01": ("patient", 55), "bsub-03": ("patient", 60)}
    ingest(filled, participants=table("01,patient,56"), prefix="b")
    assert (people(filled)["01"], people(filled)["b01"]) == (FIRST["01"], ("patient", 56))


@pytest.mark.parametrize("beside", [list, first_sources])
def test_a_correction_says_what_it_changed_and_lasts(filled, table, beside):
    right = table("01,patient,31", "02,healthy,40")
    planned = ingest(filled, beside(), WHOLE, participants=right, dry_run=True)
    assert (planned.notices[0][:17], people(filled)) == ("Would correct 01:", FIRST)
    done = ingest(filled, beside(), WHOLE, participants=right)
    assert done.notices == ["Corrected 01: group healthy to patient, age 30 to 31."]
    again = ingest(filled, first_sources(), WHOLE)
    assert (again.counts, again.notices) == ({"skipped": 2}, [])
    assert people(filled) == FIRST | {"01": ("patient", 31)}


def test_the_first_table_undoes_no_correction_unless_it_comes_alone(study, table, tmp_path_factory):
    first, sources = table("01,healthy,30.0"), [person("01")]
    with open_study(tmp_path_factory.mktemp("origin")) as origin:
        ingest(origin, sources, WHOLE, participants=first)
        assert "changes nothing" in ingest(origin, participants=table("01,,30")).notices[0]
        ingest(origin, participants=table("01,patient,31"))
        export_study(origin, exported := tmp_path_factory.mktemp("export") / "study")
    import_study(study, exported)
    again = ingest(study, sources, WHOLE, participants=first)
    assert (again.counts, people(study)) == ({"skipped": 1}, {"01": ("patient", 31)})
    assert "the group of 01 is patient in the study, and healthy here" in again.warnings[0]
    ingest(study, participants=first)
    assert people(study) == {"01": ("healthy", 30)}


def test_a_table_fills_no_blank_of_someone_whose_recording_is_refused(study, table):
    ingest(study, person("01"), WHOLE)
    report = ingest(study, person("01", seed=1), WHOLE, participants=table("01,patient,55"))
    assert "--prefix" in report.failed[0].error
    assert people(study) == {"01": (None, None)}
    ingest(study, person("02", seed=1), WHOLE, participants=table("01,a,1", "02,b,2"))
    assert people(study) == {"01": ("a", 1), "02": ("b", 2)}


def test_a_refusal_under_a_prefix_advises_a_correction_under_that_prefix(local):
    ingest(local, person("01", age="60"), WHOLE, prefix="b")
    (failed,) = ingest(local, person("01", None, 1, "post", age="61"), WHOLE, prefix="b").failed
    assert "cohgraph ingest --prefix b --participants TABLE" in failed.error


def test_a_row_is_about_one_subject_where_ids_differ_by_sub(local, table):
    ingest(local, first_sources(), WHOLE)
    ingest(local, person("sub-01", seed=3), WHOLE, participants=table("sub-01,patient,55"))
    ingest(local, participants=table("sub-01,patient,56"))
    assert people(local) == FIRST | {"sub-01": ("patient", 56)}


def test_a_table_excuses_only_a_value_that_it_overruled_before(local, table):
    right = table("01,healthy,30")
    ingest(local, person("01", "unsure"), WHOLE, participants=right)
    sources = [person("01", "unsure", 1, "later"), person("01", "patient", 2, "other")]
    found = [ingest(local, one, WHOLE, participants=right).counts for one in sources]
    assert found == [{"stored": 1}, {"failed": 1}]


def test_a_column_that_varies_in_one_subject_still_tells_others_apart(local):
    ingest(local, first_sources(), WHOLE)
    sources = [person("09", None, age, str(age), age=str(age)) for age in (30, 31)]
    (failed,) = ingest(local, [*sources, person("02", None, 5, "x", age="70")], WHOLE).failed
    assert "the age of 02 is 40" in failed.error


def test_replacing_fills_a_blank_and_says_so(local):
    ingest(local, person("01"), WHOLE)
    report = ingest(local, person("01", "patient", 1), WHOLE, replace=True)
    assert report.notices == ["Corrected 01: group set to patient."]
    assert people(local) == {"01": ("patient", None)}


def test_gender_can_contradict_sex(local):
    ingest(local, person("01", sex="F"), WHOLE)
    (failed,) = ingest(local, person("01", condition="later", gender="M"), WHOLE).failed
    assert "the sex of 01 is F in the study, and M here" in failed.error


def test_no_invisible_character_makes_another_id_or_group(table, local):
    every = map(chr, range(sys.maxunicode))
    unseen = [c for c in every if unicodedata.category(c) == "Cf"]
    unseen += "\x01\x7f\u034f\u115f\u2800\u3164\ufe0f\U000e0100"
    unseen.append("\x1b[32m")
    rows = (f"{c}0{c}1{c},{c}pa{c}tient{c},3{c}0" for c in unseen)
    (only,) = read_participants(table(*rows, header="sub\u2060ject,group,age")).values()
    assert (only.id, only.group, only.attributes) == ("01", "patient", {"age": "30"})
    ingest(local, person("a:\u2060b", "old\u202fage\u200e"), WHOLE)
    assert people(local) == {"a:b": ("old age", None)}


def test_copies_get_a_serious_note_whatever_their_headers_until_one_is_removed(study, tmp_path):
    raw = raw_of(0)
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    disguised = raw.copy().reorder_channels(raw.ch_names[::-1]).apply_function(lambda x: 2 * x)
    add(study, "other", seed=1)
    ingest(study, tmp_path / "a_raw.fif", QUICK, subject="a")
    (outcome,) = ingest(study, disguised, QUICK, subject="b").outcomes

    def serious():
        notes = run_query(study, "notes").query("level == 'serious'")
        return dict(
            zip(notes["recording"], notes["note"].str.extract(r"as (\S+)\.")[0], strict=True)
        )

    assert "the same samples as a:default" in outcome.notes[-1]
    assert serious() == {"a:default": "b:default", "b:default": "a:default"}
    assert check_study(study) == []
    remove(study, subjects=["a"])
    assert serious() == {}
