"""On eegmat: a p keeps its level, and what a result says of itself is so."""

import re

import numpy as np
import pandas as pd
import pytest
from benchmarks.designs import Design, Pool, rates
from scipy import stats

from cohgraph import InputError, open_study
from cohgraph.science.statistics import spread
from cohgraph_app import result_text
from cohgraph_app.figures import effects
from cohgraph_app.figures.scene import Text
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import (
    CompareSettings,
    ModelSettings,
    Sides,
    compare,
    make_atlas,
    methods_paragraph,
    model,
)
from machine import cohgraph
from reading_figures import shapes_of, tipped
from samples import CAP, noise

ONE, LINKS = "one measure, normal", "connections, normal"
REST = ("condition=rest",)


@pytest.fixture(scope="module")
def arithmetic(data, tmp_path_factory):
    with open_study(tmp_path_factory.mktemp("arithmetic")) as study:
        settings = IngestSettings(
            bands=("theta", "alpha"), edges="significant", clean=False, p=0.01
        )
        assert not ingest(study, data / "eegmat", settings).failed
        yield study


@pytest.fixture(scope="module")
def pool(arithmetic):
    return Pool.of(arithmetic)


def fitted(study, formula, **settings):
    return model(study, formula, ModelSettings(("theta",), permutations=199, **settings))


def words(scene):
    own = [shape.text for shape in scene.shapes if isinstance(shape, Text)]
    return " ".join([*own, *(words(child) for _, _, child in scene.children)])


@pytest.mark.parametrize(
    ("design", "test", "studies"),
    [
        (Design("coded", "coded", (8, 32), 3), ONE, 300),
        (Design("group + sex", "group", (8, 32), 3), ONE, 300),
        (Design("score", "score", (40,), fans=True), ONE, 300),
        (Design("score", "score", (40,), fans=True), LINKS, 100),
        (Design("group", "group", (8, 32), 3), "whole maps", 100),
        (Design("group * condition + age", "group", (8, 32), 3), "connections, skewed", 100),
        (Design("group + age", "group", (15, 15), true=("age",)), LINKS, 100),
    ],
    ids=str,
)
def test_a_true_null_is_seldom_rejected(pool, design, test, studies):
    rate = rates(design, pool, studies, [test])[test]
    assert 0 < rate <= stats.binom.isf(0.01, studies, 0.07) / studies


def test_where_no_test_keeps_its_level_no_claim_is_made(pool, monkeypatch):
    design = Design("group", "group", (8, 32), 3)
    assert rates(design, pool, 100, ["scalp"])["scalp"] <= 0.05
    monkeypatch.setattr(spread, "is_skewed_and_uneven", lambda *_: False)
    assert rates(design, pool, 100, ["scalp"])["scalp"] > 0.15


def test_a_finding_in_skewed_and_uneven_values_gets_no_p(local, tmp_path):
    levels = 0.2 + np.exp(stats.norm.ppf(np.linspace(0.03, 0.97, 12))) * [[0.01], [0.05]]
    sources = []
    for (group, i), level in np.ndenumerate(levels):
        path = tmp_path / f"s{group}-{i}.csv"
        pd.DataFrame(np.where(np.eye(10), 1, level), CAP[:10], CAP[:10]).to_csv(path)
        sources.append(Source(path, group="ab"[group]))
    settings = IngestSettings(bands=("alpha",), segments=60)
    assert not ingest(local, sources, settings, jobs=1).failed
    for result in (model(local, "group"), compare(local, Sides(groups=("a", "b")))):
        assert re.search("Some tests have no p.*mean_coherence", " ".join(result.warnings))
        assert np.isnan(result_text.model_of(result).effects["p"][0])


def test_a_square_is_the_polynomials_term(arithmetic):
    result = fitted(arithmetic, "subtractions + subtractions^2", where=REST)
    x, y = result.values["subtractions"], result.values["mean_coherence"]
    (square, slope, _), covariance = np.polyfit(x - x.mean(), y, 2, cov=True)
    found = result.effects.query("metric == 'mean_coherence'")
    assert list(found["estimate"]) == pytest.approx([slope, square])
    assert found["F"].iloc[1] == pytest.approx(square**2 / covariance[0, 0])
    assert "terms subtractions, subtractions^2" in methods_paragraph(result)
    assert "(subtractions - its mean)^2" in words(effects.term_figures(result, "subtractions^2")[0])
    with pytest.raises(InputError, match="group has levels"):
        fitted(arithmetic, "group^2", where=REST)


def test_the_terminal_names_the_terms_and_how_many_subjects_each_test_has(arithmetic):
    flags = ("--band", "theta", "--permutations", 99, "--db", arithmetic.name)
    said = cohgraph("model", "group * condition", "--details", *flags).out
    values = pd.DataFrame(cohgraph("model", "condition", "--format", "json", *flags).json["values"])
    assert (values.groupby("subject")["inter_fu_coherence"].count() == 2).sum() == 18
    assert "(terms group, condition, group:condition)" in said
    assert "Inter-FU coherence on 18" in said
    assert re.search(r"condition +Inter-FU coherence +18 ", said)


def test_a_figure_of_pairs_draws_only_the_subjects_of_its_test(arithmetic):
    sides = Sides(conditions=("rest", "arithmetic"))
    result = compare(arithmetic, sides, CompareSettings("theta", permutations=99))
    drawn = effects.effect_figure(result.model, result.model.effects.to_dict("records")[4])
    assert len(tipped(shapes_of(drawn))) == 2 * 18
    assert "18 subjects" in words(drawn)


def test_an_atlas_of_one_group_is_described_so_and_testing_the_groups_is_circular(arithmetic):
    make_atlas(arithmetic, "good", band="theta", where=["group=good"])
    make_atlas(arithmetic, "resting", band="theta", where=["group=good", *REST])
    with pytest.raises(InputError, match="is circular"):
        fitted(arithmetic, "group", atlas="resting", where=("condition=arithmetic",))
    with pytest.raises(InputError, match='testing group in the atlas "good" is circular'):
        fitted(arithmetic, "group * condition", atlas="good")
    settings = CompareSettings("theta", permutations=99, atlas="good")
    with pytest.raises(InputError, match="is circular"):
        compare(arithmetic, Sides(groups=("good", "poor"), condition="rest"), settings)
    result = compare(arithmetic, Sides(conditions=("rest", "arithmetic")), settings)
    assert "in 52 of the 72 tested recordings (those with group=good)" in methods_paragraph(result)


def test_captions_and_methods_say_what_each_term_is_adjusted_for(arithmetic):
    result = fitted(arithmetic, "sex + age * condition")
    assert "slope, not adjusted for sex" in words(effects.term_figures(result, "age:condition")[0])
    assert "slope, adjusted for sex" in words(effects.term_figures(result, "age")[0])
    assert "(condition without sex; age:condition without sex)" in methods_paragraph(result)
    assert "with all others" not in methods_paragraph(result)
    assert "with all others" in methods_paragraph(fitted(arithmetic, "sex + age", where=REST))


def test_a_lifespan_is_not_told_as_one_timesteps(arithmetic):
    result = fitted(arithmetic, "group", where=REST, timesteps=("3",))
    table = result_text.answer_table(result).set_index("Measure")["Timestep"]
    assert (table["Mean coherence"], table["Dynamic FU lifespan"]) == ("3", "all")
    lifespan = result.effects.to_dict("records")[-1]
    assert "timestep" not in words(effects.effect_figure(result, lifespan))


def test_a_test_outside_the_verdict_gets_no_claim(arithmetic):
    settings = ModelSettings(("theta",), where=("condition=arithmetic",), permutations=2000)
    result = model(arithmetic, "group", settings)
    (verdict,) = result.to_dict()["verdicts"]
    assert result.clusters["p"].min() < 0.05 < verdict["p"] == result.tests["p_corrected"].min()
    assert result.summary[0].startswith(f"No effect was shown for group (p = {verdict['p']:.2g})")


def test_a_null_result_says_how_large_the_effect_may_be(arithmetic):
    result = fitted(arithmetic, "group", where=REST)
    values = result.values["mean_coherence"]
    poor, good = (values[result.values["group"] == name] for name in ("poor", "good"))
    interval = stats.ttest_ind(poor, good, equal_var=False).confidence_interval()
    reach = np.abs(interval).max() / ((9 * poor.var() + 25 * good.var()) / 34) ** 0.5
    assert f"up to {reach:.2g} SD" in result.summary[0]


def test_the_methods_name_the_drawn_relabelings_and_each_groups_size(arithmetic):
    sides = Sides(groups=("poor", "good"), condition="rest")
    text = methods_paragraph(compare(arithmetic, sides, CompareSettings(permutations=1200, seed=7)))
    assert "10 poor and 26 good subjects" in text
    assert "1,200 random relabelings (seed 7)" in text


def test_without_timesteps_nothing_is_said_to_be_tracked(local):
    sources = [Source(noise(CAP[:10], seed=i), str(i), "ab"[i % 2]) for i in range(10)]
    ingest(local, sources, IngestSettings(bands=("alpha",), timesteps=0), jobs=1)
    for result in (model(local, "group"), compare(local, Sides(groups=("a", "b")))):
        assert "Dynamic FUs" not in methods_paragraph(result)


def test_clusters_of_both_signs_are_each_told_in_their_own_direction(uncleaned_baselines):
    result = model(uncleaned_baselines, "condition", ModelSettings(("delta", "alpha")))
    assert "oherence in alpha is higher in condition closed than in open" in result.summary[0]
    assert "oherence in delta is higher in condition open than in closed" in result.summary[0]
