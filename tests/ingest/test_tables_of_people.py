"""The spellings, missing marks and numbers in tables of people."""

import pandas as pd
import pyreadstat
import pytest

from cohgraph import InputError
from cohgraph.words.levels import alike_levels, meanings
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_ingest.sources.participants import read_participants
from cohgraph_queries import ModelSettings, model
from samples import CAP, noise

PLAIN = IngestSettings(bands=("alpha",), timesteps=0, clean=False)


def column(tmp_path, cells, name="x"):
    rows = "".join(f"s{i}\t{cell}\n" for i, cell in enumerate(cells))
    (path := tmp_path / "people.tsv").write_text(f"subject\t{name}\n{rows}")
    return [one.values.get(name) for one in read_participants(path).values()]


@pytest.mark.parametrize(
    ("folder", "table", "term", "estimate"),
    [
        ("sex-spellings", "people.csv", "sex", 0.0447),
        ("spss-missing", "people.xlsx", "group", -0.0939),
    ],
)
def test_a_table_of_the_field_gives_its_estimate(local, data, folder, table, term, estimate):
    own = data / "field" / folder
    report = ingest(local, own / "data", PLAIN, participants=own / table)
    assert report.notices == ["Spelled alike in sex: F as female, M as male."] * (term == "sex")
    result = model(local, term)
    assert result.summary[0].startswith("There is no verdict on group: with so few") == (
        term != "sex"
    )
    assert result.effects["estimate"][0] == pytest.approx(estimate, abs=6e-5)
    assert ingest(local, own / "data", PLAIN, participants=own / table).counts == {"skipped": 8}


@pytest.mark.parametrize(
    "sets",
    [
        ["M|m|male|Male|MALE|man|männlich", "F|f.|female|w|Woman", "diverse"],
        ["H|hombre", "M|mujer"],
        ["Y|yes|TRUE|ja", "n|No|false"],
        ["R|right|Right-handed", "L|left", "ambidextrous"],
        ["non-smoker|Nonsmoker|non smoker", "smoker"],
        ["L", "M", "H"],
        ["F", "W"],
        ["boy", "man"],
        ["Stage IA", "Stage IIA", "Stage IIIA"],
        ["A+", "A-", "AB+"],
        ["1-2", "12", "site 1|Site1", "site 10"],
        ["AD", "ADHD", "MCI", "aMCI", "PD", "PDD", "responder", "nonresponder"],
        ["hypoactive", "hyperactive", "group a", "group b", "medicated", "unmedicated"],
    ],
)
def test_usual_spellings_are_one_answer_and_other_levels_stay_apart(sets):
    levels = [level for own in sets for level in own.split("|")]
    meaning = meanings(levels)
    found = [[x for x in levels if meaning[x] == one] for one in dict.fromkeys(meaning.values())]
    assert list(map("|".join, found)) == sets
    assert alike_levels([own[0] for own in found]) == []


@pytest.mark.parametrize(
    "levels",
    ["aa|Aa", "patient|patients", "control|contorl", "control|ctrl", "C|control", "1|2|M|F"],
)
def test_a_doubtful_spelling_is_listed(levels):
    assert alike_levels(levels.split("|")) == [levels.split("|")]
    assert len(set(meanings(levels.split("|")).values())) == len(levels.split("|"))


def test_a_later_ingest_takes_the_studys_spelling_and_a_model_refuses_a_doubt(local):
    def add(rows, first):
        sources = [
            Source(noise(CAP[:8], seed=i), f"s{i}", group, attributes={"sex": sex})
            for i, (group, sex) in enumerate(rows, first)
        ]
        return ingest(local, sources, PLAIN)

    add([("control", "M"), ("patient", "F")] * 2, 0)
    report = add([("Control", "female"), ("patients", "male")] * 2, 4)
    assert report.notices[-2:] == [
        "Spelled alike in group: Control as control.",
        "Spelled alike in sex: female as F, male as M.",
    ]
    assert model(local, "sex").terms.sides == ["F", "M"]
    with pytest.raises(InputError, match="may be spellings of one answer: patient and patients"):
        model(local, "group")
    assert model(local, "group", ModelSettings(as_stored=True)).verdicts


@pytest.mark.parametrize("name", ["x", "group"])
def test_the_missing_marks_of_spreadsheets_and_packages_are_missing(tmp_path, name):
    marks = "#NULL! #DIV/0! #N/A #NAME? #WERT! #NV #¡VALOR! Err:502 . .a .Z ._ NA <NA> NaN $sysmis"
    cells = ["old", "young", *marks.split()]
    assert column(tmp_path, cells, name) == ["old", "young", *[None] * 16]
    assert column(tmp_path, ["HA", "LA", "NA"], "group") == ["HA", "LA", "NA"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1,234.5|987|2,000", "1234.5|987|2000"),
        ("1.234,5|987|2.000", "1234.5|987|2000"),
        ("1,234,567|1,234", "1234567|1234"),
        ("1.234.567|1.234", "1234567|1234"),
        ("1'234.5|1 234|-3", "1234.5|1234|-3"),
        ("23,5|1,234", "23.5|1.234"),
        ("23,5|24.5", "23.5|24.5"),
        ("1.234|007|1e-3", "1.234|007|1e-3"),
        ("1,234|987", "1,234|987"),
        ("1,234.5|1.234,5", "1,234.5|1.234,5"),
        ("01.02.2020|1.2.3", "01.02.2020|1.2.3"),
    ],
)
def test_thousands_are_read_where_the_column_leaves_no_doubt(tmp_path, cells, expected):
    assert column(tmp_path, cells.split("|")) == expected.split("|")


@pytest.mark.parametrize("ending", ["sav", "dta"])
def test_a_package_file_gives_its_labels(tmp_path, ending):
    frame = pd.DataFrame(
        {
            "record_id": [1.0, 2, 3],
            "group": [1, 2, 1],
            "mood": [1, 3, 9],
            "amyloid": [0, 1, -99],
            "age": [23.4, None, 999 if ending == "sav" else None],
            "site": ["Köln", "", "x"],
        }
    )
    labels = {"group": {1: "control", 2: "patient"}, "mood": {1: "low", 5: "high", 9: "Unknown"}}
    labels["amyloid"] = {0: "-", 1: "+", -99: "Don't know"}
    more = {"missing_ranges": {"age": [999]}} if ending == "sav" else {}
    write = getattr(pyreadstat, f"write_{ending}")
    write(frame, path := tmp_path / f"p.{ending}", variable_value_labels=labels, **more)
    assert {name: one.values for name, one in read_participants(path).items()} == {
        "1": {"group": "control", "mood": "1", "amyloid": "-", "age": "23.4", "site": "Köln"},
        "2": {"group": "patient", "mood": "3", "amyloid": "+"},
        "3": {"group": "control", "site": "x"},
    }


def test_a_redcap_export_has_a_row_for_each_event(tmp_path):
    text = "Record ID,redcap_event_name,sex,bdi\n1,pre_arm_1,f,20\n1,post_arm_1,,12\n"
    (path := tmp_path / "r.csv").write_text(text)
    assert read_participants(path)["1"].values == {
        "sex": "f",
        "bdi in session pre_arm_1": "20",
        "bdi in session post_arm_1": "12",
    }


def people(tmp_path, text, known=()):
    (path := tmp_path / "people.csv").write_text(text.replace(" / ", "\n"))
    return {name: one.values for name, one in read_participants(path, known).items()}


@pytest.mark.parametrize("header", ["ID,Subj", "record_id,study_id", "subject,id"])
def test_the_ids_are_the_column_that_fits_the_recordings(tmp_path, header):
    found = people(tmp_path, f"{header},group / 1,2,a / 2,3,b / 3,5,a", ["02", "03", "05"])
    assert {name: own["group"] for name, own in found.items()} == {"02": "a", "03": "b", "05": "a"}


def test_a_point_is_in_doubt_beside_decimal_commas(tmp_path, caplog):
    found = people(tmp_path, "id;age;income;r / a;20,5;1.234;0.125 / b;30;980;0.500")
    assert found["a"] == {"age": "20.5", "income": "1.234", "r": "0.125"}
    assert caplog.text.count("may hold a decimal mark or thousands") == 1


def test_a_value_that_each_has_once_keeps_its_visit(tmp_path):
    header = "record_id,redcap_event_name,sex,Complete?,bdi,Complete?"
    found = people(tmp_path, f"{header} / 1,pre,f,2,5,2 / 1,post,,,, / 2,pre,m,2,, / 2,post,,,10,2")
    assert found == {
        "1": {"sex": "f", "bdi in session pre": "5"},
        "2": {"sex": "m", "bdi in session post": "10"},
    }
    header = "record_id,redcap_repeat_instrument,redcap_repeat_instance,sex,dose"
    assert people(tmp_path, f"{header} / 1,,,f, / 1,drug,1,,5") == {"1": {"sex": "f", "dose": "5"}}


def test_a_group_that_may_be_no_group_is_not_tested(local, tmp_path):
    assert column(tmp_path, ["HC", "PD", "NaN"], "group") == ["HC", "PD", None]
    groups = ["HC", "PD", "NA"] * 3
    ingest(local, [Source(noise(CAP[:8], seed=i), f"s{i}", g) for i, g in enumerate(groups)], PLAIN)
    with pytest.raises(InputError, match="group=NA"):
        model(local, "group")


def test_totals_and_a_code_fence_are_nobody(tmp_path):
    assert list(people(tmp_path, "```csv / id,age / a,20 / b,30 / Total,50 / ```")) == ["a", "b"]
