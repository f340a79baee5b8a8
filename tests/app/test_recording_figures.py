"""What a reader takes from the figures of one recording, on values worked out on paper."""

import dataclasses

import numpy as np
import pytest
from matplotlib.colors import to_hex

from cohgraph import AnalysisSettings, FUMap, Layout
from cohgraph.graph.recordings import Network, Trace
from cohgraph_app.figure_list import scene_of
from cohgraph_app.figures.colors import MUTED, REGION_COLORS, WHITE
from cohgraph_app.figures.evolution import trace_scene
from cohgraph_app.figures.scene import Circle, Path, Raster, Text
from cohgraph_app.figures.timeline import dynamic_colors
from cohgraph_queries import Evolution, MapView
from reading_figures import ColorBar, panels, shapes_of, texts, tipped, x_axis, y_axis

LABELS = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
GRID = Layout(LABELS, [(x, y) for y in (1, 0, -1) for x in (-1, 0, 1)])

# The FUs are F3 Fz F4, C3 Cz, C4 alone, and P3 Pz P4. Only the first and the last are linked.
PARTS = np.array([0, 0, 0, 1, 1, 2, 3, 3, 3])
LEVELS = np.array(
    [
        [0.91, 0.11, 0.11, 0.46],
        [0.11, 0.61, 0.11, 0.21],
        [0.11, 0.11, 1.00, 0.11],
        [0.46, 0.21, 0.11, 0.76],
    ]
)
MATRIX = np.where(np.eye(9), 1, LEVELS[np.ix_(PARTS, PARTS)])


def view(timestep, parts, start, stop):
    network = Network("coherence", "alpha", timestep, MATRIX, 0.3, 14, 8, 12, 5, start, stop)
    fu_map = FUMap(np.array(parts), MATRIX, GRID, 0.3, 2)
    return MapView("s:go", network, fu_map, AnalysisSettings("ccb", min_size=2))


BEFORE = view(1, PARTS, 0, 0.2)
AFTER = view(2, [0, 0, 1, 2, 3, 4, 5, 5, 5], 0.2, 0.4)
DYNAMIC = np.array([[1, 1, 1, 2, 2, 0, 3, 3, 3], [1, 1, 0, 0, 0, 0, 3, 3, 3]])
COURSE = Evolution((BEFORE, AFTER), DYNAMIC, None)
COLORS = dynamic_colors(COURSE)


def electrode_places(scene):
    (dots,) = (shape.parts for shape in shapes_of(scene, Path) if len(shape.parts) == 9)
    return np.array([dot[0] for dot in dots])


def test_a_map_says_what_it_shows():
    assert texts(scene_of("map", AFTER))[-4:] == [
        "s:go",
        "alpha 8-12 Hz, timestep 2, 0.2 to 0.4 s, 14 segments",
        "CCB, threshold 0.300: 2 major FUs of 2 or more electrodes",
        "Support was not tested; that needs resampling",
    ]


def test_a_circle_lies_amid_its_fu_in_the_color_of_its_coherence():
    scene = scene_of("map", BEFORE)
    bar, at = ColorBar(scene, "coherence"), electrode_places(scene)
    circles = tipped(shapes_of(scene, Circle))
    assert (bar.low, bar.high) == (0.3, 1)
    assert [bar(c.fill) for c in circles] == pytest.approx([0.91, 0.61, 0.76], abs=bar.precision)
    centers = [at[number == PARTS].mean(axis=0) for number in (0, 1, 3)]
    np.testing.assert_allclose([(c.x, c.y) for c in circles], centers)
    assert [c.tip for c in circles] == [
        "FU 0: 3 electrodes, coherence 0.910",
        "FU 1: 2 electrodes, coherence 0.610",
        "FU 3: 3 electrodes, coherence 0.760",
    ]


def test_a_line_joins_linked_fus_in_the_color_of_their_coherence():
    scene = scene_of("map", BEFORE)
    (line,), bar = tipped(shapes_of(scene), "Inter-FU"), ColorBar(scene, "coherence")
    assert line.tip == "Inter-FU coherence 0.460"
    assert bar(line.stroke) == pytest.approx(0.46, abs=bar.precision)
    np.testing.assert_allclose(line.parts[0], electrode_places(scene)[[1, 7]])


def test_each_name_stands_at_its_electrode_with_the_nose_up_and_left_on_the_left():
    scene = scene_of("map", BEFORE, labels=True)
    at, names = electrode_places(scene), [s for s in shapes_of(scene, Text) if s.text in LABELS]
    nearest = {s.text: np.linalg.norm(at - (s.x, s.y), axis=1).argmin() for s in names}
    assert nearest == {label: i for i, label in enumerate(LABELS)}
    np.testing.assert_array_equal(np.sign((at - at[4]).round(6)), GRID.xy * [1, -1])


def test_the_histogram_counts_each_pair_once_at_its_coherence():
    scene = scene_of("histogram", BEFORE)
    plot = panels(scene)[0]
    bars = np.array([bar.parts[0] for bar in tipped(plot)])
    lows, highs = x_axis(plot)(bars[:, :2, 0]).T
    np.testing.assert_allclose(lows, [0.1, 0.2, 0.45, 0.6, 0.75, 0.9])
    np.testing.assert_allclose(highs, lows + 0.025)
    np.testing.assert_allclose(y_axis(plot)(bars[:, 2, 1]), [14, 6, 9, 1, 3, 3])
    assert [bar.fill == MUTED for bar in tipped(plot)] == [True] * 2 + [False] * 4
    assert tipped(plot)[0].tip == "14 pairs, 0.100 to 0.125"
    assert {"16 of 36 pairs are significant", "the line is the threshold, 0.300"} <= set(
        texts(scene)
    )
    mark = next(s for s in plot if isinstance(s, Path) and not s.tip)
    np.testing.assert_allclose(x_axis(plot)(mark.parts[0][:, 0]), 0.3)


def test_values_rise_to_the_right_and_upward_beside_their_own_label():
    plot = panels(scene_of("histogram", BEFORE))[0]
    assert x_axis(plot)(1) > x_axis(plot)(0)
    assert y_axis(plot)(1) < y_axis(plot)(0)  # pixels count down
    upright = {s.text: s.upright for s in plot if isinstance(s, Text)}
    assert (upright["coherence"], upright["pairs"]) == (False, True)


def test_nodes_are_linked_where_they_are_significant_in_the_color_of_their_coherence():
    scene = scene_of("links", BEFORE)
    bar = ColorBar(scene, "coherence")
    at = {(s.x, s.y): LABELS.index(s.tip) for s in tipped(shapes_of(scene, Circle))}
    drawn = {
        (at[tuple(a)], at[tuple(b)]): bar(links.stroke)
        for links in shapes_of(scene, Path)
        if links.opacity < 1
        for a, b in links.parts
    }
    expected = {(i, j): MATRIX[i, j] for j in range(9) for i in range(j) if MATRIX[i, j] >= 0.3}
    assert drawn == pytest.approx(expected, abs=0.03)
    assert any(text.startswith("16 significant pairs") for text in texts(scene))


def test_the_matrix_runs_from_the_front_and_is_gray_where_it_is_not_significant():
    scene, bar = scene_of("matrix", BEFORE), ColorBar(scene_of("map", BEFORE), "coherence")
    order = [0, 1, 2, 3, 4, 6, 7, 8, 5]
    expected, pixels = MATRIX[np.ix_(order, order)], shapes_of(scene, Raster)[0].pixels[..., :3]
    np.testing.assert_array_equal(np.ptp(pixels, axis=2) == 0, expected < 0.3)
    read = [bar(to_hex(pixel / 255)) for pixel in pixels[expected >= 0.3]]
    np.testing.assert_allclose(read, expected[expected >= 0.3], atol=bar.precision)


def test_the_timeline_tells_each_timesteps_span_fus_and_links():
    scene = scene_of("timeline", COURSE)
    assert [text for text in texts(scene) if text.endswith(" s")] == ["0 to 0.2 s", "0.2 to 0.4 s"]
    assert " ".join(texts(scene)).endswith(
        "s:go alpha, CCB The changes may all be noise; without spectra, they cannot be tested"
    )
    assert {shape.tip for shape in tipped(shapes_of(scene), "Dynamic FU ")} == {
        "Dynamic FU D1 (FU 0 of this timestep): 3 electrodes, coherence 0.910",
        "Dynamic FU D2 (FU 1 of this timestep): 2 electrodes, coherence 0.610",
        "Dynamic FU D3 (FU 3 of this timestep): 3 electrodes, coherence 0.760",
        "Dynamic FU D1 (FU 0 of this timestep): 2 electrodes, coherence 0.910",
        "Dynamic FU D3 (FU 5 of this timestep): 3 electrodes, coherence 0.760",
    }
    arcs = tipped(shapes_of(scene), "Dynamic FUs")
    assert [arc.tip for arc in arcs] == ["Dynamic FUs D1 and D3: coherence 0.460"] * 2


def test_the_map_beside_the_timeline_has_its_colors():
    lines = {
        s.tags[0]: s.stroke
        for s in shapes_of(scene_of("timeline", COURSE))
        if "electrode:" in s.tags
    }
    assert lines == {f"fu:{number}": color for number, color in COLORS.items()}
    for chosen, expected in (
        ("fu", [COLORS.get(number, WHITE) for number in DYNAMIC[1]]),
        ("region", [REGION_COLORS[label[0]] for label in LABELS]),
    ):
        shapes = shapes_of(scene_of("timestep", COURSE, 300, timestep=2, color=chosen))
        assert [tipped(shapes, f"{label}\n")[0].fill for label in LABELS] == expected


def test_an_electrodes_line_runs_from_its_name_through_its_dynamic_fus_in_its_regions_color():
    shapes = shapes_of(scene_of("timeline", COURSE, color="region"))
    blocks = [s for s in tipped(shapes, "Dynamic FU ") if isinstance(s, Path)]

    def dynamic_fus_at(point):
        around = (b for b in blocks if (b.parts[0][0] <= point).all())
        return {b.pick for b in around if (point <= b.parts[0][2]).all()}

    for label, numbers in zip(LABELS, DYNAMIC.T, strict=True):
        (line,) = tipped(shapes, f"{label} ({label[0]})")
        (name,) = (s for s in shapes if isinstance(s, Text) and s.text == label)
        assert (line.stroke, line.parts[0][0, 1]) == (REGION_COLORS[label[0]], name.y)
        assert [dynamic_fus_at(point) for point in line.parts[0][::2]] == [
            {f"fu:{number}"} if number else set() for number in numbers
        ]


def test_the_outer_cell_is_now_and_the_inner_one_before():
    scene = scene_of("annotated", COURSE, 300, timestep=2)
    assert texts(scene)[-5:] == [
        "Timestep 1 → 2",
        "s:go, alpha",
        "inner cell: 0 to 0.2 s; outer cell: 0.2 to 0.4 s",
        "3 of 9 electrodes change",
        "This may be noise; without spectra, they cannot be tested",
    ]
    outer, inner = tipped(shapes_of(scene), "F4")
    assert (outer.fill, inner.fill) == (WHITE, COLORS[1])
    assert np.ptp(inner.parts[0]) < np.ptp(outer.parts[0])
    assert inner.tip == "F4\nBefore: dynamic FU D1\nNow: in a small FU"


def test_of_any_two_maps_the_first_is_the_inner_one():
    scene = scene_of("two-maps", (BEFORE, AFTER))
    assert texts(scene)[-2].startswith("inner: s:go, alpha 8-12 Hz, timestep 1")
    outer, inner = tipped(shapes_of(scene), "F4")
    assert (outer.fill, inner.fill) == (WHITE, tipped(shapes_of(scene), "F3")[0].fill)


def traced(trace):
    """Each dynamic FU's curve as (x, y) values, the span shaded for it, and the figure's words."""
    scene = trace_scene(dataclasses.replace(COURSE, trace=trace), 400, 200)
    plot = panels(scene)[0]
    x, y = x_axis(plot), y_axis(plot)
    assert [(s.tip, s.stroke) for s in tipped(plot)] == [
        (f"Dynamic FU D{number}", color) for number, color in COLORS.items()
    ]
    curves = np.array([(x(s.parts[0][:, 0]), y(s.parts[0][:, 1])) for s in tipped(plot)])
    return curves, [x(s.parts[0][:2, 0]) for s in plot if s.fill == MUTED], texts(scene)


# Electrode e has e + 1 times one signal. F4 is in dynamic FU 1 for half as long as F3 and Fz.
GAINS, MEAN_GAINS = np.arange(1, 10), [(2 * 1 + 2 * 2 + 3) / 5, 4.5, 8]


def test_the_erp_is_in_microvolts_over_seconds_and_shades_the_lifespan():
    wave = np.array([0, 1, 3, -2, -1, 0])
    curves, shaded, words = traced(Trace("erp", -0.1, 0.1, np.outer(GAINS, wave) * 1e-6))
    np.testing.assert_allclose(curves[0, 0], [-0.1, 0, 0.1, 0.2, 0.3, 0.4], atol=1e-9)
    np.testing.assert_allclose(curves[:, 1], np.outer(MEAN_GAINS, wave), atol=1e-9)
    np.testing.assert_allclose(shaded, [(0, 0.4), (0, 0.2), (0, 0.4)], atol=1e-9)
    assert {"µV", "seconds from the event"} <= set(words)


def test_the_spectrum_is_in_decibels_over_hertz_and_shades_the_band():
    power = np.array([100, 10, 1, 0.1])  # µV²/Hz
    curves, shaded, words = traced(Trace("spectrum", 5, 5, np.outer(GAINS, power) * 1e-12))
    np.testing.assert_allclose(curves[0, 0], [5, 10, 15, 20])
    expected = 10 * np.log10(MEAN_GAINS)[:, None] + [20, 10, 0, -10]
    np.testing.assert_allclose(curves[:, 1], expected)
    np.testing.assert_allclose(shaded, [(8, 12)] * 3)
    assert {"dB re 1 µV²/Hz", "Hz"} <= set(words)
