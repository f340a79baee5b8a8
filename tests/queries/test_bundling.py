import dataclasses
import json

import mne
import numpy as np
import pytest
from benchmarks.source_model import source_model

from cohgraph import InputError, Layout, Mixing, bundle_edges, variation_of_information
from cohgraph.science.arrays import pair_values
from cohgraph_queries import (
    BundleSettings,
    Sides,
    bundle,
    parcel_mixing,
    read_bundling,
    read_network,
    rebundle,
    scalp_mixing,
)
from machine import cohgraph
from samples import QUICK, add, read_layout

EYES = Sides(conditions=("closed", "open"))


def test_the_authors_labels_from_the_command_line(data, db, tmp_path_factory):
    folder = data / "reference/hyperedges"
    expected = json.loads((folder / "example1_expected.json").read_text())
    files = (
        "--matrix",
        folder / "IM_example_1.csv",
        "--mixing",
        folder / "parcel_infidelity_matrix.csv",
    )
    assert cohgraph("bundle", *files, "--count", 25, "--size-threshold", 0, "--db", db).code == 0
    rows = cohgraph(
        "query", "raw_edges", "--param", "bundling=IM_example_1", "--format", "json", "--db", db
    ).json
    assert [[int(row["first"]), int(row["second"])] for row in rows] == expected["edges"]
    assert (
        variation_of_information(
            np.array([r["hyperedge"] for r in rows]), np.array(expected["upgma_25"])
        )
        == 0
    )
    picture = tmp_path_factory.mktemp("plot") / "parcels.svg"
    assert cohgraph("plot", "hyperedges", "-o", picture, "--db", db).code == 0
    assert "25 hyperedges" in picture.read_text()


def test_eyes_closed_against_open_bundles_with_imaginary_coherence_and_not_with_iplv(
    uncleaned_baselines,
):
    result = bundle(uncleaned_baselines, sides=EYES)
    assert 50 <= len(result.graph.edges) <= 150
    assert result.count >= 3
    top = bundle(uncleaned_baselines, BundleSettings(top=20), sides=EYES, name="top")
    assert f"the 20 strongest of the {len(result.graph.edges)} edges that" in top.graph.description
    with pytest.raises(InputError, match="no edge passes"):
        bundle(uncleaned_baselines, BundleSettings(measure="iplv"), sides=EYES)


def test_a_recordings_strongest_edges_are_stored_and_can_be_cut_again(study):
    add(study, settings=dataclasses.replace(QUICK, measures=("iplv",)))
    settings = BundleSettings("iplv", top=40, stability=True)
    made = bundle(study, settings, recording="s:default", name="x")
    values = pair_values(read_network(study, "s:default", "alpha", 0, "iplv").matrix)
    assert sorted(made.graph.weights) == sorted(values)[-40:]
    again = read_bundling(study, "x")
    assert (again.labels == made.labels).all()
    assert (rebundle(again).labels == made.labels).all()
    assert (rebundle(again, cutoff_limit=0.1).clusters, again.stability) == (4, made.stability)
    with pytest.raises(InputError, match="--measure imcoh"):
        bundle(study, recording="s:default")


def test_scalp_mixing_is_high_between_neighbors_and_follows_the_reference(local):
    add(local)
    layout = read_layout(local, "s:default")
    average, plain = (scalp_mixing(layout, reference).matrix for reference in ("average", "none"))
    assert all(j in layout.neighbors[i] for i, j in enumerate((plain - np.eye(32)).argmax(axis=1)))
    assert abs(average - plain).max() > 0.05
    with pytest.raises(InputError, match="--mixing"):
        scalp_mixing(Layout(layout.labels, layout.xy))


@pytest.mark.parametrize("reference", ["average", "none"])
def test_mirrored_pairs_mix_alike_and_mirrored_graphs_bundle_alike(reference):
    places = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    layout = Layout.from_positions(list(places), list(places.values()))
    mirror = np.linalg.norm(layout.xy[:, None] - layout.xy * [-1, 1], axis=2).argmin(axis=1)
    mixing = scalp_mixing(layout, reference).matrix
    np.testing.assert_allclose(mixing, mixing[np.ix_(mirror, mirror)], atol=0.01)
    edges = np.random.default_rng(0).permutation(np.transpose(np.triu_indices(64, 1)))[:60]
    left, right = (bundle_edges(graph, mixing).labels + 1 for graph in (edges, mirror[edges]))
    assert variation_of_information(left, right) == 0


def test_on_the_real_cap_tp7_with_o2_mixes_as_little_as_tp8_with_o1(baselines):
    layout = read_layout(baselines, "S001:open")
    mixing, at = scalp_mixing(layout).matrix, layout.labels.index
    assert [mixing[at("TP7"), at("O2")], mixing[at("TP8"), at("O1")]] == pytest.approx(
        [0.06, 0.06], abs=0.03
    )


def test_mixing_is_the_correlation_that_independent_sources_give():
    rng = np.random.default_rng(0)
    field = rng.normal(0.5, 1, (5, 8))
    seen = abs(np.corrcoef(field @ rng.normal(size=(8, 200_000))))
    np.testing.assert_allclose(Mixing.from_lead_field(field).matrix, seen, atol=0.01)


def test_parcels_mix_through_a_users_operators(tmp_path):
    model = source_model(tmp_path, 40, cap="biosemi64")
    mixing = parcel_mixing(model.forward, model.inverse, model.labels)
    assert (mixing.matrix.argmax(axis=1) == np.arange(40)).all()
    assert 0.5 < mixing.fidelity.mean() < 1
    mne.write_forward_solution(tmp_path / "a-fwd.fif", model.forward, verbose="error")
    mne.minimum_norm.write_inverse_operator(tmp_path / "a-inv.fif", model.inverse, verbose="error")
    for label in model.labels:
        label.save(tmp_path / f"{label.name}.label")
    np.savez(tmp_path / "graph.npz", graph=np.ones((40, 40)), labels=mixing.labels)
    operators = (
        "--forward",
        tmp_path / "a-fwd.fif",
        "--inverse",
        tmp_path / "a-inv.fif",
        "--labels",
        tmp_path,
    )
    result = cohgraph(
        "bundle",
        "--matrix",
        tmp_path / "graph.npz",
        *operators,
        "--mask",
        "--format",
        "json",
        "--db",
        tmp_path / "db",
    ).json
    assert result["edges"] == np.argwhere(np.tril(mixing.tractable(), -1)).tolist()
    assert len(result["edges"]) <= 0.95 * 780


def test_a_mixing_matrix_that_does_not_fit_is_refused(local):
    graph = np.ones((5, 5))
    with pytest.raises(InputError, match="wrong size: 4 rows for 5 nodes"):
        bundle(local, matrix=graph, mixing=Mixing(np.eye(4)))
    with pytest.raises(InputError, match="lacks e"):
        bundle(local, matrix=graph, sites="abcde", mixing=Mixing(np.eye(5), labels=tuple("abcdf")))
    with pytest.raises(InputError, match="needs its mixing"):
        bundle(local, matrix=graph)
