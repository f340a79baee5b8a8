"""Models of a stored study: what they find, whom they leave out, and what they refuse."""

import base64
import io
import re

import numpy as np
import pandas as pd
import pytest

from cohgraph import InputError, open_study
from cohgraph.study import statements
from cohgraph_app import html_report
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import (
    CompareSettings,
    ModelSettings,
    Sides,
    compare,
    methods_paragraph,
    model,
)
from samples import noise
from writers import TEN

QUICK = {"permutations": 499}


def coupled(seed, theta, beta):
    """Noise, with a common source in each band at this strength."""
    raw, rng = noise(TEN, 20, seed=seed), np.random.default_rng(1000 + seed)
    hertz = np.fft.rfftfreq(2000, 0.01)
    gain = theta * (abs(hertz - 5) < 1) + beta * (
        abs(hertz - 18) < 2
    )  # so as not to leak into alpha
    raw[:] = raw.get_data() + np.fft.irfft(gain * np.fft.rfft(rng.normal(0, 1e-5, 2000)))
    return raw


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """Theta rises from pre to post in patients alone, and beta1 rises with age."""
    sources = []
    for i in range(24):
        group, age = ("control", "patient")[i % 2], 20 + 7 * i % 41
        attributes = {"age": str(age), "site": "abc"[i % 3], "twin": group, "code": str(i % 3)}
        attributes |= {
            "iq": ">90" if i == 3 else str(90 + i),
            "score": str(-999 if i == 5 else i % 9),
        }
        attributes |= {"weight": str(60 + 5 * i % 23)} if i else {}
        for j, session in enumerate(["pre", "post"]):
            raw = coupled(2 * i + j, 0.5 + 0.5 * (i % 2) * j, age / 60)
            sources.append(Source(raw, f"s{i:02}", group, session=session, attributes=attributes))
    with open_study(tmp_path_factory.mktemp("trial")) as study:
        settings = IngestSettings(
            bands=("theta", "alpha", "beta1"), timesteps=3, reference="none", min_size=2, p=0.01
        )
        assert not ingest(study, sources, settings, jobs=1).failed
        yield study


def fitted(study, formula, **settings):
    return model(study, formula, ModelSettings(**QUICK | {"analysis": "iwb-min_size2"} | settings))


def test_a_planted_interaction_and_a_planted_slope_are_found_in_their_bands(trial):
    with statements() as ran:
        result = fitted(trial, "group * session + age", bands="all")
    assert len(ran) < 20 * 3
    effects = result.effects.query("metric == 'mean_coherence' and p_corrected < 0.05").set_index(
        "term"
    )
    assert list(effects["band"][["age"]]) == ["beta1"]
    assert list(effects["band"][["group:session"]]) == ["theta"]
    assert effects["estimate"]["age"] > 0
    means = (
        result.values.query("band == 'theta'")
        .groupby(["group", "session"])["mean_coherence"]
        .mean()
    )
    change = means[:, "post"] - means[:, "pre"]
    assert effects["estimate"]["group:session"] == pytest.approx(
        change["control"] - change["patient"]
    )
    assert result.meanings["group:session"] == "(control minus patient) x (post minus pre)"
    links = result.clusters.query("family == 'connections' and p_corrected < 0.05")
    assert {("age", "beta1", 1), ("group:session", "theta", -1)} <= set(
        links[["term", "band", "sign"]].itertuples(False, None)
    )
    said = " ".join(result.summary)
    assert "ean coherence in beta1 rises with age" in said
    assert "is higher in session post than in pre" in said
    assert "the theta band (4 to 7 Hz), the alpha band" in methods_paragraph(result)


@pytest.mark.parametrize(
    ("formula", "sides", "where"),
    [("group", Sides(groups=("control", "patient"), where="session=post"), "session=post")],
)
def test_two_groups_give_what_compare_gives(trial, formula, sides, where):
    ours = fitted(trial, formula, bands="theta", where=where)
    theirs = compare(trial, sides, CompareSettings("theta", analysis="iwb-min_size2", **QUICK))
    for mine, other in (("p", "p"), ("estimate", "difference"), ("ci_low", "ci_low")):
        assert ours.effects[mine][:2].tolist() == pytest.approx(theirs.summary[other][:2].tolist())
    np.testing.assert_array_equal(
        ours.clusters["p"], [c.p for c in (*theirs.clusters, *theirs.components)]
    )
    assert ours.maps["p"][0] == theirs.distance_p
    assert not any("sessions" in warning for warning in theirs.warnings)


def test_two_conditions_give_what_compare_gives(baselines):
    ours, theirs = (
        model(baselines, "condition"),
        compare(baselines, Sides(conditions=("closed", "open"))),
    )
    assert ours.effects["p"][:2].tolist() == theirs.summary["p"][:2].tolist()
    assert list(ours.clusters["sign"]) == [c.sign for c in (*theirs.clusters, *theirs.components)]
    assert ours.maps["p"][0] == theirs.distance_p


def test_the_arithmetic_study(local, data):
    assert not ingest(
        local, data / "eegmat", IngestSettings(bands=("theta",), timesteps=0, clean=False), jobs=1
    ).failed
    result = model(local, "group * condition + age", ModelSettings("theta", permutations=99))
    found = result.effects.query("metric == 'mean_coherence'").set_index("term")["F"].to_dict()
    expected = {"condition": 37.24, "group:condition": 2.590, "group": 1.383, "age": 0.989}
    assert found == pytest.approx(expected, rel=5e-4)
    assert result.subjects[["group", "n"]].to_numpy().tolist() == [["good", 26], ["poor", 10]]


def test_timesteps_are_a_term_or_are_corrected_over_and_three_levels_get_contrasts(trial):
    term = fitted(trial, "group * timestep", where="session=pre")
    assert set(term.effects.query("term == 'timestep' and metric == 'mean_coherence'")["df1"]) == {
        2
    }
    pairs = term.contrasts.query("metric == 'mean_coherence'")
    means = term.values.groupby("timestep")["mean_coherence"].mean()
    assert pairs[["first", "second"]].to_numpy().tolist() == [["1", "2"], ["1", "3"], ["2", "3"]]
    assert pairs["estimate"].iloc[1] == pytest.approx(means[1] - means[3])
    each = fitted(trial, "site", where="session=pre", timesteps="all").effects
    assert list(each["timestep"].unique()) == [0, 1, 2, 3]
    counted = each.dropna(subset="p_corrected")
    assert counted[["metric", "timestep"]].to_numpy().tolist() == [["mean_coherence", 0]]
    named = fitted(trial, "site", where="session=pre", timesteps=("1", "2")).effects
    named = named.query("metric == 'mean_coherence'")
    assert list(named["p_corrected"] > named["p"]) == [True, True]


def test_who_is_left_out_is_named(trial):
    result = fitted(trial, "weight + iq", where=("session=pre", "age<58"), exclude="s03")
    assert {e.subject: e.reason for e in result.left_out} == {
        "s03": "It was excluded.",
        "s00": "It has no weight.",
    }
    assert set(result.values["subject"]) == {
        f"s{i:02}" for i in range(1, 24) if i != 3 and 7 * i % 41 < 38
    }
    with pytest.raises(InputError, match=r"score has -999 \(s05\), which looks like a code"):
        fitted(trial, "score + code", where="session=pre")
    doubts = " ".join(fitted(trial, "score + code", where="session=pre", as_stored=True).warnings)
    assert "score has -999 (s05)" in doubts
    assert "write C(code)" in doubts
    assert set(fitted(trial, "C(code)", where="session=pre").effects["df1"].dropna()) == {2}


@pytest.mark.parametrize(
    ("formula", "where", "message"),
    [
        ("group", (), "session varies within subjects .* --where session=post"),
        ("group + agee", "session=pre", '"agee".*age'),
        ("group + twin", "session=pre", "twin is collinear with group"),
        ("group * twin", "session=pre", "collinear|empty cell"),
        (
            "group * site",
            ("session=pre", "subject!=s00,s06,s12,s18"),
            "empty cell: group control, site a",
        ),
        ("iq", "session=pre", r'iq holds numbers, but also ">90" \(s03\)'),
        ("group:age", "session=pre", r"write group \* age"),
        ("group + print(1)", "session=pre", "runs no code"),
        ("y ~ group", "session=pre", 'unknown outcome "y"'),
        ("group +", "session=pre", "cannot read the formula"),
        ("group", "session=prae", '"prae".*pre'),
        ("group", "site>3", "compares numbers"),
    ],
)
def test_what_cannot_be_tested_is_explained(trial, formula, where, message):
    with pytest.raises(InputError, match=message):
        fitted(trial, formula, where=where)


def test_every_table_is_plain_data(trial):
    result = fitted(trial, "site * session")
    for name, rows in result.to_dict().items():
        if name in result.tables:
            assert list(pd.DataFrame(rows, columns=result.tables[name].columns)) == list(
                result.tables[name]
            )
    assert {"term", "metric", "band", "timestep", "F", "df1", "df2", "p", "p_corrected"} <= set(
        result.to_dict()["effects"][0]
    )


def test_a_report_is_made_of_every_kind_of_term_and_says_what_a_mean_is_not_adjusted_for(trial):
    result = fitted(trial, "group * session + age * weight + site", bands="theta", permutations=99)
    unadjusted = result.means.groupby("term")["not_adjusted_for"].first()
    assert (unadjusted["group"], unadjusted["group:session"]) == ("", "age, weight, site")
    page = html_report(result, "my study")
    drawn = set(re.findall(r'alt="A figure of (.*?)"', page))
    assert drawn == {verdict.term for verdict in result.verdicts}
    assert len(drawn) == 7
    assert "--band theta" in page
    assert "Freedman D, Lane D (1983)" in page
    link = re.search(r'download="effects.csv" href="data:text/csv;base64,(.*?)"', page)[1]
    table = pd.read_csv(io.BytesIO(base64.b64decode(link)))
    np.testing.assert_allclose(table["F"], result.effects["F"])
