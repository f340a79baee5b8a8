"""How a result tells of its checks, its balance and its notices."""

from dataclasses import replace

import pandas as pd
import pytest

from cohgraph.notices import wording
from cohgraph.notices.kinds import CLEAN
from cohgraph.notices.notice import information, notice, serious, warning
from cohgraph.words.remedies import Remedy, in_python, use
from cohgraph_app import result_text
from cohgraph_queries import Checked, Robustness
from cohgraph_queries.models import verdicts
from planted_bands import fitted

AS_TESTED = Checked("as tested", 0.5, 0.25, 0.75, 0.001, True)
HOLDS = Checked("rest", 0.4, 0.125, 0.625, 0.0125, True)
LOST = Checked("lagged", 0.1, -0.5, 0.75, 0.5, False)
TURNED = Checked("laplacian", -0.3, -0.5, -0.125, 0.01, False, "coarse with 10 electrodes")
IDLE = Checked("clean", None, None, None, None, None, "the finding was made that way.")
ON_ONE = Checked("electrode", 0, -1, 1, 0.9, False, "without O2", "O2")
ALIKE = Checked("technique", 0, -1, 1, 0.9, False, "with the mains", "the mains")


def under(*checks, notices=()):
    result = replace(fitted("condition"), notices=notices)
    finding = result.verdicts[0].findings[0]
    return verdicts.with_robustness(result, [Robustness("condition", finding, AS_TESTED, checks)])


@pytest.mark.parametrize(
    ("checks", "said"),
    [
        ([IDLE], ""),
        ([IDLE, HOLDS], " Holds under REST."),
        ([LOST], " Does not hold without zero lag."),
        ([HOLDS, replace(LOST, holds=True)], " Holds in all 2 checks."),
        (
            [IDLE, TURNED, HOLDS, LOST],
            " Holds in 1 of 3 checks; not under the Laplacian (coarse here; it reverses) or "
            "without zero lag.",
        ),
        (
            [replace(TURNED, p=0.2, note=None), replace(HOLDS, holds=False, note="x"), LOST],
            " Holds in 0 of 3 checks; not under the Laplacian, under REST (it reverses) or "
            "without zero lag.",
        ),
        (
            [HOLDS, ON_ONE, ALIKE],
            " Holds in 1 of 3 checks. It rests on one electrode, O2. It cannot be told apart from "
            "the mains.",
        ),
        ([replace(ON_ONE, holds=True), LOST], " Holds in 1 of 2 checks; not without zero lag."),
    ],
)
def test_a_finding_says_how_it_fared(checks, said):
    plain, checked = (one.summary[0].splitlines() for one in (fitted("condition"), under(*checks)))
    assert checked == [plain[0], plain[1] + said, *plain[2:]]


def test_the_tables_of_checks_hold_each_outcome():
    result = under(IDLE, TURNED, HOLDS, LOST, ON_ONE)
    assert result_text.holds_table(result).to_dict("records") == [
        {"Measure": "Mean coherence", "Cleaned": "-", "Laplacian": "reverses", "REST": "holds"}
        | {"No zero lag": "no", "An electrode less": "no"}
    ]
    notes = result_text.check_notes(result)
    assert notes == [
        "A finding holds if it keeps its direction with an uncorrected p under 0.05. One that does "
        "not is not refuted: see its interval in the details.",
        "Not run (Cleaned): the finding was made that way.",
        "Take care (Laplacian): it is coarse with 10 electrodes.",
    ]
    assert result_text.detail_tables(result)["Checks"].to_csv(index=False).splitlines() == [
        "Measure,Check,Estimate,95% interval,p,Holds,Note",
        "Mean coherence,as tested,0.5,0.25 to 0.75,0.001,,",
        "Mean coherence,Cleaned,,,n/a,-,",
        "Mean coherence,Laplacian,-0.3,-0.5 to -0.125,0.01,reverses,coarse with 10 electrodes",
        "Mean coherence,REST,0.4,0.125 to 0.625,0.0125,holds,",
        "Mean coherence,No zero lag,0.1,-0.5 to 0.75,0.5,no,",
        "Mean coherence,An electrode less,0,-1 to 1,0.9,no,without O2",
    ]
    *_, shown, last = result_text.as_text(result, details=False).split("\n\n")
    assert shown.splitlines()[-3:] == notes
    assert shown.splitlines()[-4].split()[2:] == ["-", "reverses", "holds", "no", "no"]
    assert last == "--details lists every warning and more tests; --report draws them."


@pytest.mark.parametrize(
    ("checks", "left"),
    [([replace(IDLE, holds=False), HOLDS], 1), ([IDLE], 3), ([HOLDS], 3)],
)
def test_the_check_of_cleaning_answers_only_the_warnings_that_ask_for_it(checks, left):
    notes = warning("blinks", "a"), warning("odd", "b", remedy=CLEAN), warning("rank", "c")
    assert (
        len(under(*checks, notices=(*notes, notice("no spectra", "r", remedy=CLEAN))).bearing)
        == left + 1
    )


def test_the_balance_is_told_by_term_with_each_estimate():
    rows = [
        ("group", "mains", 6.125, 4.0, 8.0, "dB", 0.001, True),
        ("group", "length", -30.0, -40.0, -20.0, "s", 0.002, True),
        ("group", "rate", 0.0, -1.0, 1.0, "Hz", 1.0, False),
        ("site", "mains", None, None, None, "dB", 0.01, True),
    ]
    plain = fitted("group + site", where=("condition=x",))
    balance = pd.DataFrame(rows, columns=plain.balance.columns)
    result = verdicts.concluded(replace(plain, balance=balance), ())
    assert result.summary[-1] == (
        "Unbalanced: for group (a minus b), the mains (+6.12 dB) and the length (-30 s); for site, "
        "the mains."
    )
    assert result_text.detail_tables(result)["Balance"].to_csv(index=False).splitlines() == [
        "Term,Fact,Estimate,95% interval,Unit,p,Unbalanced",
        "group,mains,6.12,4 to 8,dB,0.001,yes",
        "group,length,-30,-40 to -20,s,0.002,yes",
        "group,sampling rate,0,-1 to 1,Hz,1,",
        "site,mains,,,dB,0.01,yes",
    ]
    assert result_text.footnotes(replace(result, meanings={"a": "b", "c": "d"}))[0] == (
        "Estimates: for a, b; for c, d."
    )
    assert not any("Estimates" in x for x in result_text.footnotes(replace(result, meanings={})))
    even = verdicts.concluded(replace(plain, balance=balance.assign(unbalanced=False)), ())
    assert even.summary[-1] == "No imbalance was shown in the 3 known facts of acquisition."
    assert (
        "Term"
        not in result_text.detail_tables(replace(even, verdicts=even.verdicts[:1]))["Balance"]
    )


def test_poor_reliability_is_asked_of_each_measure_that_is_found_and_told(monkeypatch):
    asked = []

    def poorly_reliable(*arguments):
        asked.append(arguments)
        return {("mean_coherence", "alpha"): 0.25}

    monkeypatch.setattr(verdicts, "poorly_reliable", poorly_reliable)
    plain = replace(fitted("condition"), atlas="the atlas")
    plain = replace(
        plain, used=plain.used._replace(networks=plain.used.networks.assign(segments=7))
    )
    result = verdicts.with_reliability(plain, "the cohort")
    assert asked == [("the cohort", "the atlas", {("mean_coherence", "alpha"): (0, 7)})]
    assert "reliability is poor here, with an ICC of 0.25)" in result.summary[0]
    assert (
        "Poor reliability, as the ICC between halves: Mean coherence in alpha (0.25)."
        in result_text.footnotes(result)
    )


def test_notices_are_worded_in_the_style_that_is_asked_for(caplog):
    remedy = Remedy("Use {}.", use(replace=True))
    notices = [
        replace(serious("blinks", "a", ["Fp1", "Fp2"]), recordings=("r1",)),
        replace(warning("blinks", "a", ["Fp1"], "delta"), recordings=("r2",)),
        *(replace(warning("odd", "It is odd.", remedy=remedy), recordings=(r,)) for r in "ba"),
        information("file", "It was read.", remedy=remedy),
        notice("lacks spectra", "c", subject="s", remedy=remedy, others_count=True),
    ]
    lines = [
        "Blinks seem to dominate in delta: r1 (Fp1, Fp2), r2. Run recompute(clean=True).",
        "Ingest warned: b, a (It is odd. Use replace=True).",
        "Left out one recording of s, whose others count: c has no spectra. Use replace=True.",
    ]
    graded = ["It was read. Use replace=True.", *(f"Warning: {line}" for line in lines)]
    assert wording.lines(notices, in_python) == lines
    assert result_text.remarks(replace(fitted("condition"), notices=notices), in_python) == lines
    assert wording.graded_lines(notices, in_python) == graded
    assert wording.recordings_in(notices) == ["a", "b", "c", "r1", "r2"]
    assert wording.note_lines(notices[:5], in_python) == (
        "Warning: a",
        "Warning: It is odd. Use replace=True.",
        graded[0],
    )
    told = wording.told_with(pd.DataFrame(), notices).attrs
    assert told == {"warnings": wording.lines(notices), "matching": "It was read. Use --replace."}
    assert (caplog.messages, caplog.records[0].notices) == (["\n".join(graded)], notices)
    assert wording.lines(wording.without_names([*notices, notice("caps", counts=3)])) == [
        "Blinks seem to dominate in delta.",
        "Ingest warned.",
        "It had a warning on caps.",
    ]


def test_long_lists_are_cut_in_a_line_and_whole_in_the_details():
    notes = [replace(warning("odd", "It is odd."), recordings=(name,)) for name in "abcde"]
    assert wording.lines(notes) == ["Ingest warned: a, b, c, d and 1 more (It is odd)."]
    assert wording.lines(notes[:1]) == ["Ingest warned: a (It is odd)."]
    named = [notice("named", subject=name) for name in "abcde"]
    assert wording.lines(named, most=1) == ["Left out a, b, c, d and 1 more: It was excluded."]
    lacking = [notice("lacks a cell", subject=str(i), cell=i) for i in range(20)]
    assert len(result_text.remarks(replace(fitted("condition"), notices=lacking))) == 20
    poor = {("mean_coherence", band): 0.1 for band in "abcdefg"}
    notes = result_text.footnotes(replace(fitted("condition"), unreliable=poor))
    assert notes[1].endswith("in f (0.10) and 1 more.")


def test_the_tables_of_two_bands_have_the_findings_and_the_best_cluster_of_each_kind():
    result = fitted("condition", ["theta", "alpha"])
    found = result.verdicts[0].findings
    assert len(result_text.answer_table(result)) == len(found)
    assert not any("no part of the verdict" in line for line in result_text.footnotes(result))
    others = (result.effects[:1].assign(family=name) for name in ("outcome", "atlas", "topology"))
    more = replace(result, effects=pd.concat([result.effects, *others], ignore_index=True))
    tables = (result_text.detail_tables(one)["Clusters"] for one in (result, more))
    assert next(tables).to_csv(index=False) == next(tables).to_csv(index=False)
