"""Tests of change and support, against plain loops and on real recordings."""

import numpy as np
import pytest
from benchmarks.certainty import (
    splices_found,
    stationary_rates,
    support_and_recurrence,
    surrogate_rate,
)

from cohgraph import pair_values
from cohgraph.science import certainty
from cohgraph.science.certainty import block_of, changes, supports
from cohgraph.science.coherence import connectivity


def coefficients(seed, segments=4):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(5, 5)) @ (rng.normal(size=(2, 5, segments, 2)) @ [1, 1j]) * 1e-5


@pytest.mark.parametrize("paired", [False, True])
def test_p_is_that_of_all_relabelings_worked_out_one_by_one(paired):
    both = np.concatenate([coefficients(0), coefficients(1)], axis=2)
    splits = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(bool)
    splits = splits[
        (splits[:, :4] != splits[:, 4:]).all(axis=1) if paired else splits.sum(axis=1) == 4
    ]
    null = np.array(
        [
            np.mean(pair_values(connectivity(both[..., s]) - connectivity(both[..., ~s])) ** 2)
            for s in splits
        ]
    )
    (test,) = changes(np.split(both, 2, axis=2), 20_000, paired=paired)
    assert test.statistic == pytest.approx(null[0], rel=1e-5)
    assert test.p == test.p_corrected == pytest.approx((null >= null[0] - 1e-12).mean(), abs=0.01)


def test_support_is_the_mean_best_overlap_over_bootstrap_samples(monkeypatch):
    monkeypatch.setattr(certainty, "_VALUES", 30)  # so that the segments come in several pieces
    spectra = coefficients(2, segments=9)

    def detect(matrix):
        return (matrix[0] > 0.4).astype(int).tolist()

    def parts(labels):
        return [set(np.flatnonzero(np.equal(labels, k))) for k in np.unique(labels)]

    labels = np.array([0, 0, 1, 1, 1])
    draws = np.random.default_rng(0).multinomial(9, [1 / 9] * 9, 300)
    found = [parts(detect(connectivity(spectra.repeat(counts, axis=2)))) for counts in draws]
    expected = [
        np.mean([max(len(a & b) / len(a | b) for b in own) for own in found]) for a in parts(labels)
    ]
    np.testing.assert_allclose(supports(spectra, [(labels, detect)], 300)[0], expected)


@pytest.mark.parametrize("paired", [False, True])
def test_stationary_data_changes_about_one_time_in_twenty(paired):
    each, any_of = stationary_rates(200, paired=paired)
    assert 0.03 < each < 0.07
    assert 0.015 < any_of < 0.09


def test_on_real_recordings_a_splice_is_found_and_support_predicts_what_recurs(data):
    files = sorted(data.glob("eegmmidb/*R0[12].edf"))
    assert splices_found(files) >= 6
    support, again = support_and_recurrence(files)
    assert again[support >= 0.75].mean() > again[support < 0.6].mean() + 0.2


def test_short_segments_move_in_runs_and_so_show_no_false_change(data):
    files = sorted(data.glob("eegmmidb/*R0[12].edf"))
    assert [block_of(seconds) for seconds in (0.1, 0.25, 0.3, 1, 2)] == [10, 4, 4, 1, 1]
    assert surrogate_rate(files, 0.25, 4, 96) <= 0.08 < surrogate_rate(files, 0.25, 1, 96)
