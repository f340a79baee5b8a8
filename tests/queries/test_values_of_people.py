"""Values per session, codes for missing ones, and ids that lost their zeros."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cohgraph import InputError, check_study
from cohgraph.science.arrays import pair_matrix
from cohgraph_app import result_text
from cohgraph_app.figures import effects
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import ModelSettings, model, run_query
from reading_figures import shapes_of, tipped
from samples import noise
from writers import TEN, written

ALPHA = {"bands": ("alpha",), "timesteps": 0, "clean": False}


def slope(study, formula, *where):
    return model(study, formula, ModelSettings(where=where, permutations=199)).effects["estimate"][
        0
    ]


def test_a_missing_code_is_no_age_even_if_it_was_stored_as_one(local, data):
    folder = data / "field/missing-code"
    ingest(local, folder, IngestSettings(**ALPHA), jobs=1)
    report = ingest(local, folder, IngestSettings(missing="999", **ALPHA), jobs=1)
    assert "age 999 to missing" in report.notices[0]
    assert slope(local, "age") == pytest.approx(0.00993, abs=6e-6)
    assert not ingest(local, folder, IngestSettings(missing="age=999.0", **ALPHA), jobs=1).notices


def test_a_score_per_session_in_bids(local, data):
    ingest(local, data / "field/session-scores", IngestSettings(**ALPHA), jobs=1)
    assert slope(local, "score", "session=pre") == pytest.approx(0.01011, abs=6e-6)
    with pytest.raises(InputError, match=r"--where session=.*change\(score\)"):
        slope(local, "score + session")


def test_a_change_is_regressed_on_the_change_in_a_score(study, tmp_path_factory):
    rng, sources, folder = np.random.default_rng(0), [], tmp_path_factory.mktemp("visits")
    visits = pd.MultiIndex.from_product(
        [range(1, 13), ["pre", "post", "later"]], names=["id", "visit"]
    )
    table = pd.DataFrame(
        {"score": rng.integers(0, 30, 36), "age": np.repeat(rng.integers(20, 60, 12), 3)}, visits
    )
    table["value"] = 0.3 - 0.005 * table["score"] + rng.normal(0, 0.01, 36)
    for (subject, visit), value in table["value"].items():
        np.savez(
            path := folder / f"{subject}{visit}.npz",
            alpha=pair_matrix(np.full(45, value)),
            labels=TEN,
        )
        sources.append(Source(path, f"{subject:03}", session=visit))
    table.loc[(12, "post"), "score"] = -9
    table.drop(columns="value").to_csv(folder / "visits.csv")
    settings = IngestSettings(threshold=0.05, missing="-9")
    assert not ingest(study, sources, settings, participants=folder / "visits.csv", jobs=1).failed
    assert check_study(study) == []
    (folder / "more.csv").write_text("subject,score\n012,7\n")  # no stand-in for its missing one
    ingest(study, participants=folder / "more.csv")
    with pytest.raises(InputError, match=r"there are 3 .* --where session="):
        model(study, "change(score)")
    asked = ModelSettings(where="session=pre,post", permutations=199)
    result = model(study, "change(score)", asked)
    change = (table.xs("post", level=1) - table.xs("pre", level=1))[:11]
    line, row = stats.linregress(change["score"], change["value"]), result.effects.iloc[0]
    assert (row["term"], row["estimate"], row["F"]) == (
        "change(score)",
        pytest.approx(line.slope),
        pytest.approx((line.slope / line.stderr) ** 2),
    )
    assert result.means["estimate"][0] == pytest.approx(line.slope)
    assert [one.subject for one in result.left_out] == ["012"]
    assert (
        "change (post minus pre) in mean coherence in alpha falls with change(score)"
        in result.summary[0]
    )
    assert ", change of post minus pre," in result_text.headline(result)
    points = tipped(shapes_of(effects.effect_figure(result, row)))
    assert [float(p.tip.split(": ")[1]) for p in points] == pytest.approx(
        list(change["value"]), rel=1e-3
    )
    design = np.column_stack([np.ones(11), change["score"], table["age"][:33:3]])
    adjusted = model(study, "change(score) + age", asked).effects.query(
        "metric == 'mean_coherence'"
    )
    assert list(adjusted["estimate"]) == pytest.approx(
        np.linalg.lstsq(design, change["value"])[0][1:]
    )


def test_phenotype_tables_and_a_later_session_add_their_values(local, tmp_path):
    root = tmp_path / "bids"
    (root / "phenotype").mkdir(parents=True)
    (root / "dataset_description.json").write_text("{}")
    (root / "participants.tsv").write_text("participant_id\tage\nsub-1\t30\n")
    (root / "phenotype/bdi.tsv").write_text("participant_id\ttotal\tsleep\nsub-01\t7\t2\n")
    (root / "phenotype/stai.tsv").write_text("participant_id\ttotal\nsub-01\t41\n")
    rows = ["session_id\tacq_time\tscore"]
    for session in (1, 2):
        written(
            noise(TEN, seed=session),
            root / f"sub-01/ses-{session}/eeg/sub-01_ses-{session}_task-a_eeg.edf",
        )
        rows.append(f"ses-{session}\t2020-01-0{session}\t{5 * session}")
        (root / "sub-01/sub-01_sessions.tsv").write_text("\n".join(rows))
        assert not ingest(local, root, IngestSettings(**ALPHA), jobs=1).warnings
    row = run_query(local, "tidy").iloc[0]
    assert list(row[["age", "bdi_total", "stai_total", "sleep"]]) == [30, 7, 41, 2]
    values = local.cypher(
        "MATCH (v:SessionValue) RETURN v.session, v.name, v.number ORDER BY v.session"
    )
    assert values.to_numpy().tolist() == [["1", "score", 5], ["2", "score", 10]]


def test_ids_that_zeros_cannot_tell_apart_are_named_as_the_cause(local, tmp_path):
    (tmp_path / "t.csv").write_text("subject,age\n1,30\n")
    sources = [Source(noise(TEN, seed=len(name)), name) for name in ("01", "001")]
    with pytest.raises(InputError, match="001, 01, 1 differ only by leading zeros"):
        ingest(local, sources, IngestSettings(**ALPHA), participants=tmp_path / "t.csv")
