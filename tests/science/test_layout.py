import json

import mne
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from cohgraph import InputError, Layout

CAP = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]


def test_the_authors_307_neighbor_pairs(data):
    table = pd.read_csv(data / "reference/dynamic-fus/electrodes.csv")
    expected = json.loads((data / "reference/dynamic-fus/voronoi.json").read_text())["neighbours"]
    layout = Layout(table.label, table[["x", "y"]])
    found = {frozenset(table.label[pair]) for pair in layout.neighbor_pairs}
    assert len(found) == 307
    assert found == set(map(frozenset, expected))


def test_regions_by_name_are_the_authors(data):
    table = pd.read_csv(data / "reference/dynamic-fus/electrodes.csv")
    table = table[~table.label.isin(["O9P", "OzP", "O10P"])]  # no 10-05 names
    assert list(Layout(table.label, table[["x", "y"]]).regions) == list(table.region)


def test_diagonal_cells_of_a_grid_are_not_neighbors():
    layout = Layout("abcdefghi", [(0.1 * x, 0.1 * y) for y in range(3) for x in range(3)])
    assert layout.neighbors[4] == (1, 3, 5, 7)


def test_electrodes_in_a_row_form_a_chain():
    assert Layout("abc", [(0, 0), (0, 1), (0, 2)]).neighbors == ((1,), (0, 2), (1,))


def test_cells_tile_the_hull_and_hold_their_electrodes():
    layout = Layout.from_positions(list(CAP), list(CAP.values()))
    cells = [shapely.Polygon(cell) for cell in layout.cells]
    assert shapely.area(cells).sum() == pytest.approx(
        shapely.MultiPoint(layout.xy).convex_hull.area
    )
    assert shapely.distance(cells, shapely.points(layout.xy)).max() < 1e-9


def test_the_nose_is_up_and_the_left_is_left():
    xy = dict(zip(CAP, Layout.from_positions(list(CAP), list(CAP.values())).xy, strict=True))
    np.testing.assert_allclose(
        [xy["Cz"], xy["Fpz"], xy["T7"]], [(0, 0), (0, 1), (-1, 0)], atol=0.03
    )


@given(st.floats(1e-3, 1e4), st.tuples(*[st.floats(-5, 5)] * 3))
def test_units_and_origin_change_nothing(scale, origin):
    points = np.array(list(CAP.values()))
    plain = Layout.from_positions(list(CAP), points)
    moved = Layout.from_positions(list(CAP), (points + origin) * scale)
    np.testing.assert_allclose(moved.xy, plain.xy, atol=1e-9)
    assert moved.neighbors == plain.neighbors


def test_coincident_electrodes_are_named():
    with pytest.raises(InputError, match="a and c have the same position"):
        Layout("abc", [(0, 0), (1, 0), (0, 0)])
