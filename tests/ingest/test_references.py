"""Each reference against MNE's, from the signals to the mixing."""

import mne
import numpy as np
import pytest

from cohgraph import InputError
from cohgraph.head.sphere import scalp_lead_field
from cohgraph_ingest import IngestSettings
from cohgraph_queries import BundleSettings, bundle, run_query
from samples import CAP, noise, raw_of, read_trace, stored
from writers import TEN, alpha_by_hand, computed, recording_of, refusal

EVERY_SECOND = range(0, 5000, 250)


def by_mne(raw, reference):
    if reference == "laplacian":
        return mne.preprocessing.compute_current_source_density(raw)
    sphere = mne.make_sphere_model((0.0, 0.0, 0.0), 0.09)
    sources = mne.setup_volume_source_space(sphere=sphere, exclude=30.0, pos=15.0)
    forward = mne.make_forward_solution(raw.info, None, sources, sphere)
    return raw.copy().set_eeg_reference("REST", forward=forward)


@pytest.mark.parametrize("reference", ["laplacian", "rest"])
def test_a_reference_from_the_head_equals_mnes(reference):
    """On a sphere about the origin, which is where MNE's Laplacian takes the center to be."""
    places = mne.channels.make_standard_montage("biosemi32", 0.09).get_positions()["ch_pos"]
    raw = raw_of().set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    with mne.use_log_level("error"):
        expected = alpha_by_hand(by_mne(raw, reference).get_data(), EVERY_SECOND, 250, False)
    np.testing.assert_allclose(computed(raw, reference=reference)[1].matrix, expected, atol=1e-6)


@pytest.mark.parametrize("names", ["M1,M2", "m1", "Cz", "T3, T4"])
def test_named_electrodes_equal_mnes(names):
    raw = noise([*TEN, "Cz", "T7", "T8", "M1", "M2"])
    layout, network, notes = computed(raw, reference=names)
    spelled = {"m1": ["M1"], "T3, T4": ["T7", "T8"]}.get(names, names.split(","))
    data = raw.copy().set_eeg_reference(spelled, verbose="error").get_data(list(layout.labels))
    np.testing.assert_allclose(network.matrix, alpha_by_hand(data, range(0, 600, 100), 100, False))
    assert ("Cz" in layout.labels, "mirror" in notes) == (names != "Cz", names == "T3, T4")
    assert "Gel bridge" not in notes


def test_a_reference_that_cannot_be_taken_is_explained(tmp_path):
    raw = noise([*TEN, "M1", "M2"])
    assert 'no channel "A1" for --reference; those off the scalp are: M1, M2' in (
        refusal(raw, reference="A1,A2")
    )
    raw[11] = 0
    assert "reference electrode M2 is flat" in refusal(raw, reference="M1,M2")
    rows = [f"{label},{i % 2},{i // 2}" for i, label in enumerate(TEN)]
    (flat := tmp_path / "flat.csv").write_text("\n".join(["label,x,y", *rows]))
    for name in ("laplacian", "rest"):
        assert "needs 3-D positions" in refusal(raw, reference=name, montage=flat)
    with pytest.raises(InputError, match="laplacian"):
        IngestSettings(reference="laplace")
    assert "fewer than 32 electrodes" in computed(raw, reference="laplacian")[2]


@pytest.mark.parametrize(
    ("reference", "units"),
    [("average", ["V", "V²/Hz", "µV²"]), ("laplacian", ["V/m²", "(V/m²)²/Hz", "(µV/cm²)²"])],
)
def test_traces_and_power_carry_their_units(local, reference, units):
    layout, _, _ = stored(local, raw_of(), reference=reference, events="target")
    found = [read_trace(local, "s:target", kind, layout).unit for kind in ("erp", "spectrum")]
    assert [*found, *run_query(local, "tidy")["power_unit"]] == units


def test_the_mixing_of_a_bundling_follows_the_reference(local):
    raw = raw_of(labels=(*CAP, "M1", "M2"))
    mixing = {}
    for reference in ("average", "laplacian", "M1,M2"):
        layout, _, _ = stored(local, raw, reference=reference, measures="wpli")
        settings = BundleSettings(measure="wpli", top=30)
        mixing[reference] = bundle(local, settings, recording="s:default").mixing
    field = scalp_lead_field(layout, ("M1", "M2"))
    rows = field[:-2] - field[-2:].mean(axis=0)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    np.testing.assert_allclose(mixing["M1,M2"], np.abs(rows @ rows.T), atol=1e-9)
    assert mixing["laplacian"].mean() < mixing["average"].mean() < mixing["M1,M2"].mean()


def test_artifacts_of_a_reference_off_the_scalp_are_found():
    raw = noise([*TEN, "Nose"], 20)
    assert computed(raw, reference="Nose", clean=True)[1].segments == 20
    raw[10, 420:480] = 30 * raw.get_data([10], 420, 480)
    assert "outlying in power, at 4 s" in computed(raw, reference="Nose", clean=True)[2]
    raw[10] = 10 * raw.get_data([10])
    fault = "noisy channel (Nose) in the reference raises all coherence"
    assert fault in computed(raw, reference="Nose", clean=False)[2]
    assert recording_of(raw, reference="Nose").cleaning.unsaved == fault
