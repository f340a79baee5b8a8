from itertools import permutations, product

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cohgraph import InputError
from cohgraph.notices.wording import note_lines
from cohgraph_ingest import IngestSettings
from cohgraph_ingest.electrodes.channels import choose_electrodes
from cohgraph_ingest.electrodes.points import Points
from cohgraph_ingest.electrodes.templates import SITES, template
from samples import CAP

POINTS = np.array([template(SITES)[label] for label in CAP])
SWAPS = [np.eye(3)[list(o)] * s for o in permutations(range(3)) for s in product((1, -1), repeat=3)]


def choose(labels, positions=None, bads=(), **settings):
    return choose_electrodes(labels, IngestSettings(**settings), (), bads, positions)


def table(tmp_path, labels, points, header="label,x,y,z\n"):
    rows = "".join(
        f"{label},{','.join(map(str, p))}\n" for label, p in zip(labels, points, strict=True)
    )
    (tmp_path / "positions.csv").write_text(header + rows)
    return tmp_path / "positions.csv"


@pytest.mark.parametrize("spelling", ["{}", "{}..", " EEG {}-REF", "EEG {}-LE", "{}-A1", "{}:M1"])
def test_labels_become_canonical(spelling):
    labels = [spelling.format(label) for label in ("FP1", "fpz", "T3", "T6", "CZ", "Fc5")]
    assert choose(labels).layout.labels == ("Fp1", "Fpz", "T7", "P8", "Cz", "FC5")


def test_a_bipolar_montage_is_refused():
    with pytest.raises(InputError, match="bipolar"):
        choose(["Fp1-F7", "F7-T3", "T3-T5", "T5-O1", "Fp2-F8", "F8-T4"])


def test_a_bipolar_channel_among_others_is_left_out():
    found = choose(["F3", "Cz", "Pz", "O1", "Fp1-F7"])
    assert found.layout.labels == ("F3", "Cz", "Pz", "O1")
    assert "Fp1-F7" in found.notes[1].text


def test_a_cap_with_both_t3_and_t7_keeps_both():
    points = np.vstack([POINTS, template(SITES)["T9"]])
    layout = choose([*CAP, "T3"], Points("the file", (*CAP, "T3"), points, np.eye(3))).layout
    assert {"T3", "T7"} <= set(layout.labels)


def test_everything_left_out_is_named_with_its_reason():
    labels = [*CAP, "VEOG", "EKG", "Status", "A2", "T3", "Zz"]
    notes = choose(labels, bads=["Cz"], exclude=("oz", "T6", "Qq")).notes[1:]
    assert note_lines(notes) == (
        "Left out, excluded: Oz, P8.",
        "Left out, marked bad: Cz.",
        "Left out, not EEG: VEOG, EKG, Status.",
        "Left out, on an ear or mastoid: A2.",
        "Left out, coincident with T7: T3.",
        "Left out, without a position: Zz.",
        "Warning: no channel to exclude is named Qq.",
    )


def test_connector_numbers_get_the_region_of_their_place_and_not_of_their_name():
    layout = choose(mne.channels.make_standard_montage("biosemi128").ch_names).layout
    regions = dict(zip(layout.labels, layout.regions, strict=True))
    assert (len(layout), regions["C17"], regions["A23"], regions["C6"]) == (128, "Fp", "O", "F")


@given(st.sampled_from(SWAPS), st.sampled_from([None, np.eye(3)]), st.floats(0.01, 100))
def test_no_axes_turn_or_mirror_a_head_whose_labels_are_sites(swap, stated, scale):
    plain = choose(CAP, Points("", CAP, POINTS, np.eye(3))).layout
    turned = choose(CAP, Points("", CAP, POINTS @ swap * scale + 3, stated)).layout
    np.testing.assert_allclose(turned.xy, plain.xy, atol=1e-9)


def test_unknown_labels_need_fiducials_or_stated_axes(tmp_path):
    labels = [f"ch{i}" for i in range(32)]
    nose_at_x = POINTS[:, [1, 0, 2]] * [1, -1, 1]
    with pytest.raises(InputError, match="--axes"):
        choose(labels, montage=table(tmp_path, labels, nose_at_x))
    expected = choose(CAP).layout.xy
    stated = choose(labels, montage=table(tmp_path, labels, nose_at_x, ""), axes="als")
    np.testing.assert_allclose(stated.layout.xy, expected, atol=1e-9)
    askew = Rotation.random(rng=0).apply([*POINTS, (0, 1, 0), (-1, 0, 0), (1, 0, 0)])
    marked = choose(labels, montage=table(tmp_path, [*labels, "NAS", "LPA", "RPA"], askew))
    np.testing.assert_allclose(marked.layout.xy, expected, atol=1e-9)


def test_a_row_of_totals_does_not_move_the_head(tmp_path):
    file = table(tmp_path, [*CAP, "Total"], [*POINTS, POINTS.sum(axis=0)])
    np.testing.assert_allclose(
        choose(CAP, montage=file).layout.xy, choose(CAP).layout.xy, atol=1e-9
    )


def test_positions_that_contradict_their_names_are_refused():
    with pytest.raises(InputError, match="do not fit"):
        choose(CAP, Points("", CAP, np.random.default_rng(0).permutation(POINTS), np.eye(3)))


def test_a_flat_table_is_checked_too_and_may_state_regions(tmp_path):
    plain = choose(CAP).layout.xy
    rows = [(y, x, "rt" if label == "Cz" else "") for label, (x, y) in zip(CAP, plain, strict=True)]
    layout = choose(CAP, montage=table(tmp_path, CAP, rows, "Name,X,Y,Region\n")).layout
    np.testing.assert_allclose(layout.xy, plain)
    assert (layout.positions, layout.regions[CAP.index("Cz")]) == (None, "RT")


def test_an_unknown_montage_and_too_many_channels_are_refused():
    with pytest.raises(InputError, match='Did you mean "biosemi64"'):
        choose(CAP, montage="biosemi_64")
    with pytest.raises(InputError, match="limit is 512"):
        choose([f"ch{i}" for i in range(513)])
