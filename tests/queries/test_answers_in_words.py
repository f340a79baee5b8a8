"""What a result says, in its sentences, its table, its figures and its report."""

import base64
import html
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

from cohgraph.notices.kinds import KINDS, Kind
from cohgraph.notices.notice import Notice, notice
from cohgraph.notices.wording import lines
from cohgraph.words.remedies import Remedy
from cohgraph_app import report, result_text
from cohgraph_app.figures import places
from cohgraph_app.figures.scene import Path
from cohgraph_queries import Finding, Verdict
from cohgraph_queries.models.findings import bears, leading
from cohgraph_queries.models.sentences import summary
from cohgraph_queries.models.verdicts import concluded
from planted_bands import PLANTED, compared, fitted
from reading_figures import panels, shapes_of, texts

WORDS = {
    "group": {1: "higher in group a than in b", -1: "higher in group b than in a"},
    "condition": {1: "higher in condition x than in y", -1: "higher in condition y than in x"},
    "age": {1: "rises with age", -1: "falls with age"},
}
KEYS = {
    "group": {1: "higher in a", -1: "higher in b"},
    "condition": {1: "higher in x", -1: "higher in y"},
    "age": WORDS["age"],
}
BANDS = list(PLANTED.index)
FULL = "group * condition + age"
OUTSIDE = "A row without a corrected p is no part of the verdict."


def sentences(result):
    return re.split(r"(?<=\.)\s+", " ".join(result.summary))


def told(result, term):
    """Each band and sign that the answer claims for a term's pairs."""
    claims = re.split(r"[.:;]\s+(?!\s|corrected)", " ".join(result.summary))
    return {
        (re.search(r"oherence in (\w+)", claim)[1], sign)
        for claim, (sign, words) in product(claims, WORDS[term].items())
        if words in claim and "effect on" not in claim
    }


def drawn(result, term):
    """The band and the sign of each line, by the figure's title and its key."""
    found = set()
    for scene in (draw(280) for draw in places.place_figures(result, term)):
        band = next(t for t in texts(scene) if t.startswith("Coherence, ")).split(", ")[1]
        key = next(
            own for own in panels(scene) if getattr(own[-1], "text", "") in KEYS[term].values()
        )
        signs = {words: sign for sign, words in KEYS[term].items()}
        legend = {box.fill: signs[name.text] for box, name in zip(key[::2], key[1::2], strict=True)}
        found |= {(band, legend[s.stroke]) for s in shapes_of(scene, Path) if s.stroke in legend}
    return found


@settings(max_examples=8)
@given(
    st.sampled_from(list(WORDS)),
    st.lists(st.sampled_from(BANDS), min_size=2, unique=True),
)
@example("condition", BANDS)
def test_each_planted_direction_is_in_the_sentences_the_figures_and_the_report(term, bands):
    alone = {
        "group": ("subject=s10,s11,s12,s13,s08,s09,s14,s15,s06,s07,s16,s17",),
        "age": ("group=a",),
    }
    where = () if term == "condition" else ("condition=y", *alone[term])
    result = fitted(term, bands, where=where)
    truth = PLANTED[term] - PLANTED["group:condition"] * (term == "group")
    expected = {(band, np.sign(truth[band])) for band in bands if truth[band]}
    assert len(sentences(result)) <= 1 + max(3, len(expected))
    assert told(result, term) == drawn(result, term) == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "render", lambda scene, *_, **__: "|".join(texts(scene)).encode())
        page = html.unescape(report.html_report(result))
    pictures = [base64.b64decode(own).decode() for own in re.findall(r'png;base64,(.*?)"', page)]
    assert all(line in page for line in sentences(result))
    for band, sign in expected:
        of_band = (own for own in pictures if f"Coherence, {band}|" in own)
        assert {KEYS[term][sign] in own for own in of_band} == {True}
        row = re.search(rf"<td>Mean coherence</td><td>{band}</td>(<td>-?\d.*?)</tr>", page)[1]
        assert np.sign(float(re.findall("<td>(.*?)</td>", row)[-3])) == sign


@pytest.mark.parametrize("order", ["xy", "yx"])
def test_a_comparison_says_the_same_in_either_order_with_the_size_that_scipy_gives(order):
    result = compared(order)
    x, y = (result.subjects.query("side == @side")["mean_coherence"] for side in "xy")
    low, high = stats.ttest_rel(x, y).confidence_interval()
    size = f"by {x.mean() - y.mean():.3g}"
    cluster = result.model.clusters.query("family == 'connections'").iloc[0]
    assert sentences(concluded(result.model, [])) == [
        "The networks depend on condition (p = 0.005).",
        f"Mean coherence in alpha is higher in condition x than in y, {size} (95% interval "
        f"{low:.3g} to {high:.3g}; corrected p = 0.005).",
        "In a cluster of 45 pairs, coherence in alpha is higher in condition x than in y, "
        f"{size} on average (corrected p = {cluster['p_corrected']:.2g}).",
    ]
    first = result_text.answer_table(result.model).iloc[0]
    sign = 1 if order == "xy" else -1
    assert first.to_dict() == {
        "Measure": "Mean coherence",
        "Mean x": f"{x.mean():.3g}",
        "Mean y": f"{y.mean():.3g}",
        "Estimate": f"{sign * (x.mean() - y.mean()):.3g}",
        "95% interval": "{:.3g} to {:.3g}".format(*sorted([sign * low, sign * high])),
        "Corrected p": "0.005",
    }
    assert result_text.footnotes(result) == [
        f"Estimates: for condition, {' minus '.join(order)}.",
        OUTSIDE,
    ]


def test_an_interaction_and_a_slope_are_told_with_their_size():
    result = fitted(FULL, ["alpha"])
    values = result.values.pivot(index=["subject", "group", "age"], columns="condition")
    change = (values["mean_coherence"]["x"] - values["mean_coherence"]["y"]).groupby("group").mean()
    slope = np.polyfit(result.values["age"], result.values["mean_coherence"], 1)[0]
    said = " ".join(result.summary)
    assert (
        f"effect on mean coherence in alpha (x minus y) is {change['a']:.3g} in group a and "
        f"{change['b']:.3g} in b, a difference of {change['a'] - change['b']:.3g} (95% interval -"
        in said
    )
    assert f"ean coherence in alpha falls with age, by {-slope:.3g} per unit of age (" in said
    assert result.summary[-1].startswith("No effect was shown for group (p = ")


@pytest.mark.parametrize("formula", [FULL, f"{FULL} + site + hand + luck"])
def test_each_of_many_terms_has_a_paragraph_and_keeps_both_directions(formula):
    result = fitted(formula, ["all"])
    assert len(result.summary) == len(result.verdicts)
    for verdict in result.verdicts:
        assert f"{verdict.term} (p = {verdict.p:.2g})" in " ".join(result.summary)
    for term in WORDS:
        planted = {(band, sign) for band, sign in PLANTED[term].items() if sign}
        assert told(result, term) <= planted
        assert {sign for _, sign in told(result, term)} == {1, -1}
    table = result_text.answer_table(result).query("Measure == 'Mean coherence'")
    for term, band, estimate in table[["Term", "Band", "Estimate"]].to_numpy():
        assert term not in PLANTED or np.sign(float(estimate)) == PLANTED[term][band]


def test_a_null_result_gives_the_interval_that_reaches_farthest():
    bands = ["delta", "theta", "beta2"]
    result = fitted("luck", bands, where=("condition=x", "group=a"))
    reach = {}
    for band, own in result.values.groupby("band"):
        row = result.effects.query("band == @band").iloc[0]
        ends = row["ci_low"], row["ci_high"]
        assert np.mean(ends) == pytest.approx(np.polyfit(own["luck"], own["mean_coherence"], 1)[0])
        spread = (np.polyfit(own["luck"], own["mean_coherence"], 1, full=True)[1][0] / 10) ** 0.5
        reach[np.abs(ends).max() * own["luck"].std() / spread] = band, *ends
    band, low, high = reach[max(reach)]
    assert result.summary == (
        f"No effect was shown for luck (p = {result.verdicts[0].p:.2g}), but one of up to "
        f"{max(reach):.2g} SD per SD of luck in mean coherence in {band} is not ruled out "
        f"(95% interval {low:.3g} to {high:.3g}, per unit of luck).",
    )
    assert result_text.answer_table(result)["Band"].tolist() == [band]


def test_a_null_result_of_three_levels_gives_a_contrast_or_a_share_of_the_variance():
    result = fitted("site * condition", ["beta2"], where=("group=a",))
    means = result.values.groupby(["site", "subject"])["mean_coherence"].mean()
    limit = result.verdicts[0].limit
    first, second = limit.meaning.split(" minus ")
    welch = stats.ttest_ind(means[first], means[second], equal_var=False).confidence_interval()
    assert (limit.ci_low, limit.ci_high) == pytest.approx(welch)
    limit, row = result.verdicts[2].limit, result.effects.query("term == 'site:condition'").iloc[0]
    shift = limit.ci_high / (1 - limit.ci_high) * (2 + 9 + 1)
    assert stats.ncf.cdf(max(row["F"], 1), 2, 9, shift) == pytest.approx(0.025, abs=1e-5)
    assert f"may still explain up to {limit.ci_high:.0%} of the variance" in result.summary[-1]


def test_three_levels_are_told_by_their_highest_and_lowest():
    result = fitted(
        "C(age) + group",
        ["theta"],
        where=("condition=x", "age=20,35,44,53"),
        equal_variance=True,
    )
    means = result.values.groupby("age")["mean_coherence"].mean()
    assert (
        f"oherence in theta is highest in age 53 (mean {means['53']:.3g}) and lowest in age 20 "
        f"(mean {means['20']:.3g}) (corrected p" in " ".join(result.summary)
    )


def finding(metric, band, sign=1, family="summary"):
    return Finding(family, metric, band, 0, 0.01, sign, *[None] * 5)


def test_each_band_and_direction_of_the_pairs_leads_and_fus_only_where_those_have_none():
    up, again = (
        finding("mean_coherence", "alpha"),
        finding("connections", "alpha", 1, "connections"),
    )
    down, hidden = replace(again, sign=-1), finding("fu_count", "alpha", -1)
    only = finding("scalp", "theta", -1, "scalp")
    assert leading([up, again, down, hidden, only, replace(only, sign=1)]) == [up, down, only]
    assert leading([up, hidden]) == [up]


@pytest.mark.parametrize(
    ("bears_on", "bands", "expected"),
    [
        ("all", (), "pairs fus time null"),
        ("all", ("theta",), "null"),
        ("all", ("theta", "alpha"), "pairs fus time null"),
        ("claims", (), "pairs fus time"),
        ("fus", ("alpha",), "fus time"),
        ("time", (), "time"),
        ("nothing", (), ""),
    ],
)
def test_a_doubt_is_told_with_the_answers_that_it_could_change(bears_on, bands, expected):
    metrics = {"pairs": "mean_coherence", "fus": "fu_count", "time": "dynamic_fu_lifespan"}
    answers = {name: Verdict("a", 0.01, (finding(own, "alpha"),)) for name, own in metrics.items()}
    answers["null"] = Verdict("a", 0.05)
    doubts = [Notice("warning", "kind", band=band, bears_on=bears_on) for band in bands or [None]]
    told = [name for name, one in answers.items() if any(bears(own, [one]) for own in doubts)]
    assert told == expected.split()


@pytest.fixture
def kinds(monkeypatch):
    monkeypatch.setitem(KINDS, "dirt", Kind("Noise", Remedy("Clean."), "{recordings}"))
    monkeypatch.setitem(KINDS, "noise", Kind("Noise", each="{recordings}", apart="where"))
    monkeypatch.setitem(KINDS, "other", Kind("Odd"))
    monkeypatch.setitem(KINDS, "gone", Kind("{why}", level="omission"))


def test_notices_of_one_kind_and_subjects_with_one_reason_make_one_line(kinds):
    doubts = [notice("dirt", name, band=band) for name, band in ("ax", "bx", "ay", "cy")]
    gone = [notice("gone", subject=subject, why=why) for subject, why in ("aX", "bY", "cX", "dZ")]
    assert lines([*gone, *doubts, notice("other")], most=2) == [
        "Noise in x, y: a, b and 1 more. Clean.",
        "Odd.",
        "Left out a, c: X.",
        "Left out b: Y.",
        "Also left out: d.",
    ]


def test_the_terminal_gives_the_answer_one_table_and_only_the_warnings_that_bear_on_it(kinds):
    bands = product(("theta", "alpha"), "abcde")
    doubts = [notice("noise", name, band=band, where=band) for band, name in bands]
    result = concluded(replace(fitted("condition"), notices=()), doubts)
    short, long = (result_text.as_text(result, details=f).split("\n\n") for f in (False, True))
    assert short[0] == "x against y: coherence, 24 subjects, alpha, analysis iwb"
    assert (
        short[1] == f"{result.summary[0]}\nWith under 32 electrodes, FUs are outside the verdict."
    )
    assert short[2].splitlines()[-2:] == ["Estimates: for condition, x minus y.", OUTSIDE]
    assert short[3:] == ["Warning: Noise in alpha: a, b, c and 2 more.", short[-1]]
    assert long[:3] == short[:3]
    assert long[3].splitlines() == [
        f"Warning: Noise in {b}: a, b, c, d, e." for b in ("theta", "alpha")
    ]
    assert [part.splitlines()[0] for part in long[4:]] == [
        "Effects",
        "Means and slopes",
        "Clusters",
    ]


def said_of(result, term, *findings):
    return summary(replace(result, verdicts=(Verdict(term, 0.01, findings),)))[0]


@pytest.mark.parametrize(
    ("term", "fields", "expected"),
    [
        ("group", {"n": 20}, "corrected p = 0.01, in the 20 subjects who have it)"),
        ("group", {"n": 24, "timestep": 3}, "alpha at timestep 3 is higher in group a than in b,"),
        ("group", {"metric": "dynamic_fu_lifespan", "timestep": 3}, "lifespan in alpha is higher"),
        ("group", {"metric": "fu_count"}, ".\n  The number of major FUs in alpha is higher"),
        ("group", {"ci_low": -1.0, "ci_high": 5.0}, "-1 to 5, which assumes normal values; corr"),
        (
            "group",
            {"family": "maps", "metric": "maps"},
            ".\n  Whole FU maps in alpha show it (corr",
        ),
        (
            "group",
            {"family": "scalp", "metric": "scalp", "size": 4},
            ".\n  In a cluster of 4 electrodes, FU size in alpha is higher in group a than in b",
        ),
        ("age", {}, "rises with age at the mean age, by 2 per unit of age ("),
        (
            "age^2",
            {"sign": -1, "estimate": -2.0},
            "curves downward with age, by 2 per unit of (age",
        ),
        ("luck", {}, "rises with luck, by 2 per unit of luck ("),
        (
            "group:luck",
            {"size": 3, "metric": "connections"},
            "(a minus b) x (per unit of luck) is 2 on",
        ),
        ("group:luck", {"size": 3, "sign": 0}, "depends on the interaction group:luck (corrected"),
        ("luck:age", {"sign": 0}, "depends on the interaction luck:age (corrected"),
        ("luck:age", {}, "shows it, as (per unit of luck) x (per unit of age) is 2 (corrected"),
    ],
)
def test_each_kind_of_finding_has_its_words(term, fields, expected):
    result = fitted("group * luck + luck * age + age^2", where=("condition=x",))
    one = replace(finding("mean_coherence", "alpha"), **{"estimate": 2.0} | fields)
    assert expected in said_of(result, term, one)


@pytest.mark.parametrize("term", ["site:condition", "site:luck", "hand:luck"])
def test_an_interaction_is_told_by_its_cells(term):
    result = fitted(
        f"{term.replace(':', ' * ')} + group", where=("condition=x",) * ("luck" in term)
    )
    one = replace(finding("mean_coherence", "alpha"), sign=int("hand" in term), estimate=2.0)
    said, cells = said_of(result, term, one), result.means_of(vars(one) | {"term": term})
    told = [
        f"{cell} ({kind} {value:.3g})"
        for cell, kind, value in cells[["cell", "kind", "estimate"]].values
    ]
    values = cells["estimate"].to_numpy()
    if term == "hand:luck":
        assert (
            f"(per unit of luck) is {values[0]:.3g} in hand l and {values[1]:.3g} in r, a" in said
        )
    elif term == "site:luck":
        assert (
            f"highest slope in {told[values.argmax()]} and lowest in {told[values.argmin()]} ("
            in said
        )
    else:
        change = values[::2] - values[1::2]
        site = np.abs(change - change.mean()).argmax()
        up, down = told[2 * site : 2 * site + 2][:: 1 if change[site] > change.mean() else -1]
        assert f"upward in {up} and downward in {down}, not adjusted for group (" in said


def test_the_answer_has_room_for_six_findings_and_tells_one_direction_after_the_other():
    result = fitted(f"{FULL} + site + hand + luck", ["all"])
    ups, downs = (
        [replace(finding("mean_coherence", b, s), estimate=s) for b in bands]
        for s, bands in ((1, "ab"), (-1, "cd"))
    )
    assert re.findall(r"ence in (\w) ", said_of(result, "group", *ups, *downs)) == list("abcd")
    more = [replace(ups[0], band=band) for band in "efg"]
    lines = said_of(result, "group", *ups, *more, *downs).splitlines()
    assert (len(lines), lines[-1]) == (8, "  The table has further effects in g.")
    null = [Verdict(term, 0.05) for term in ("hand", "luck", "site", "age")]
    for count, paragraphs in ((3, 3), (4, 1)):
        said = summary(replace(result, verdicts=tuple(null[:count])))
        assert len(said) == paragraphs
        assert said[0].startswith("No effect was shown for hand (p = 0.05),")


def test_of_tests_with_one_p_the_strongest_is_told_and_a_p_of_five_percent_is_none():
    result = fitted("condition", ["all"])
    means = result.effects.query("metric == 'mean_coherence' and p_corrected == 0.005")
    assert len(means) > 1
    assert result.verdicts[0].findings[0].band == means.set_index("band")["F"].idxmax()
    edge = replace(result, effects=result.effects.assign(p_corrected=0.05), summary=())
    assert {one.family for one in concluded(edge, []).verdicts[0].findings} == {"connections"}
    null = concluded(replace(result, verdicts=(Verdict("condition", 0.05),)), [])
    assert null.summary[0].endswith("x minus y, not corrected).")


def test_a_limit_is_in_standard_deviations_of_subjects_who_are_alike_in_all_else():
    result = fitted("hand + group + age + condition", ["beta1"])
    values, limit = result.values, result.verdicts[0].limit
    cells = pd.get_dummies(values["hand"] + values["group"] + values["condition"]).join(
        values["age"]
    )
    squares = np.linalg.lstsq(cells.astype(float), values["mean_coherence"])[1][0]
    assert limit.in_sd == pytest.approx(
        max(-limit.ci_low, limit.ci_high) / (squares / (48 - 9)) ** 0.5
    )
    assert f"up to {limit.in_sd:.2g} SD in mean" in result.summary[-1]


def test_each_detail_table_holds_its_rows_of_the_result():
    result = fitted("site * condition + age", ["theta", "alpha"], exclude=("s00",))
    steps = {
        name: own.assign(timestep=2) for name, own in result.tables.items() if "timestep" in own
    }
    result = replace(result, **steps)
    tables = result_text.detail_tables(result)
    assert result_text.headline(result) == (
        "site * condition + age (terms site, condition, age, site:condition): coherence, 23 "
        "subjects, theta, alpha, timestep 2, without s00, analysis iwb"
    )
    assert result_text.remarks(result)[-1] == "Left out s00: It was excluded."

    def text(value):
        return "" if pd.isna(value) else f"{value:.3g}"

    def assert_row(name, source, **more):
        ends = f"{text(source['ci_low'])} to {text(source['ci_high'])}" * pd.notna(source["ci_low"])
        expected = {"Term": source["term"], "Band": source["band"], "Timestep": "2", **more}
        expected |= {"Estimate": text(source["estimate"])}
        expected |= {"95% interval": ends} if name != "Clusters" else {}
        if name != "Means and slopes":
            expected |= {"p": text(source["p"]) or "n/a"}
            expected |= {"Corrected p": text(source["p_corrected"]) or "n/a"}
        assert expected in tables[name][list(expected)].to_dict("records"), name

    means = result.effects.query("metric == 'mean_coherence'")
    for _, row in means.iterrows():
        numbers = {"F": text(row["F"]), "Partial η²": text(row["eta_squared"]), "Subjects": 23}
        assert_row(
            "Effects", row, Measure="Mean coherence", df=f"{row['df1']}, {row['df2']}", **numbers
        )
    best = result.contrasts.loc[result.contrasts["p_corrected"].idxmin()]
    assert_row("Contrasts", best, Contrast=f"{best['first']} minus {best['second']}")
    for _, row in result.means_of(means.query("term == 'condition'").iloc[1]).iterrows():
        assert_row(
            "Means and slopes", row, Cell=row["cell"], Of="mean", **{"Not adjusted for": "age"}
        )
    wholes = result.tests.query("family in ('connections', 'maps')")
    wholes = wholes.dropna(subset="p").sort_values("p", kind="stable")
    kept = wholes[(wholes["p_corrected"] < 0.05) | ~wholes.duplicated(["term", "family"])]
    for _, row in kept.iterrows():
        assert_row("Clusters", row)
    assert list(tables["Clusters"]["Term"]) == sorted(
        kept["term"], key=list(result.relabelings).index
    )
    assert set(tables["Effects"].query("Measure == 'Dynamic FU lifespan'")["Timestep"]) == {"all"}


def test_the_table_gives_the_interval_of_a_null_term_without_an_estimate():
    result = fitted("site * condition", ["beta2"], where=("group=a",))
    table = result_text.answer_table(result).drop_duplicates("Term").set_index("Term")
    for verdict, meaning in ((result.verdicts[0], None), (result.verdicts[2], "partial η²")):
        limit = verdict.limit
        assert meaning is None or limit.ci_low == 0
        interval = f"{limit.ci_low:.3g} to {limit.ci_high:.3g} ({meaning or limit.meaning})"
        assert list(table.loc[verdict.term, ["Estimate", "95% interval"]]) == ["", interval]


def test_the_table_says_how_many_links_it_leaves_to_the_details():
    result = fitted("condition", ["alpha"])
    names = {f"link {i}": f"Link {i}" for i in range(15)}
    links = result.effects.iloc[[0] * 15].assign(family="atlas", metric=list(names))
    effects = pd.concat([result.effects, links], ignore_index=True)
    result = concluded(replace(result, effects=effects, titles=result.titles | names), [])
    assert result_text.footnotes(result)[1:] == [
        "The details have 3 more significant links.",
        OUTSIDE,
    ]
    assert result_text.answer_table(result)["Measure"].str.startswith("Link").sum() == 12


def test_titles_keep_names_and_tell_timesteps():
    result = fitted("condition", ["alpha"])
    assert result_text.term_title("age_band:group") == "age band by group"
    steps = [("mean_coherence", 2), ("mean_coherence", 0), (result_text.LIFESPAN, 2), ("", np.nan)]
    titles = [result_text.place_title("alpha", step, metric) for metric, step in steps]
    assert titles == ["alpha, timestep 2", "alpha", "alpha", "alpha"]
    assert list(map(result_text.capital, ["coherence", "wPLI"])) == ["Coherence", "wPLI"]
    table = pd.DataFrame(columns=["mean_coherence", "subject"])
    assert list(result_text.titled_columns(result, table)) == ["Mean coherence", "Subject"]
    both = fitted("condition", where=("condition=x", "condition=y", "group=a"))
    assert "subjects, group=a, alpha" in result_text.headline(both)
