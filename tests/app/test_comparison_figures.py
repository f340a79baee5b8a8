"""What a reader takes from the figures of a comparison, against NumPy and SciPy."""

import dataclasses

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from cohgraph_app.figure_list import scene_of
from cohgraph_app.figures.effects import distances_figure, measures_figure
from cohgraph_app.figures.groups import GroupMaps
from cohgraph_app.figures.places import connections_figure, scalp_figure
from cohgraph_app.figures.scene import Circle, Path, Text
from cohgraph_app.result_text import Place
from planted import (
    FIRST,
    LABELS,
    MEASURES,
    NAMES,
    PAIRS,
    comparisons,
    measure,
    of_sides,
    own_side_distances,
    t_test,
)
from reading_figures import ColorBar, panels, shapes_of, texts, tipped, y_axis


@pytest.fixture
def result():
    return comparisons()["groups"]


def drawn(figure, comparison, p=None):
    """With `p`, its clusters have that corrected p."""
    model = comparison.model
    if p is not None:
        model = dataclasses.replace(model, clusters=model.clusters.assign(p_corrected=p))
    return figure(model, Place(model.formula, "alpha", 0), 300)


def value_maps(scene):
    """The cells of each map that has one value per electrode."""
    cells = ([s for s in tipped(panel) if isinstance(s, Path)] for panel in panels(scene))
    return [own for own in cells if [s.tip.split(": ")[0] for s in own] == list(LABELS)]


def assert_shows(cells, bar, expected):
    np.testing.assert_allclose([bar(cell.fill) for cell in cells], expected, atol=bar.precision)
    told = [float(cell.tip.split(": ")[1]) for cell in cells]
    np.testing.assert_allclose(told, expected, rtol=0.006, atol=1e-9)


def assert_points(panel, sides):
    """Each subject's point, and each side's mean, lies at its value over its side's name."""
    value, circles = y_axis(panel), [s for s in panel if isinstance(s, Circle)]
    points = sorted(tipped(circles), key=lambda point: (point.tip[0] == "c", point.tip[1]))
    np.testing.assert_allclose([value(point.y) for point in points], np.concatenate(sides))
    told = [float(point.tip.split(": ")[1]) for point in points]
    np.testing.assert_allclose(told, np.concatenate(sides), rtol=1e-3)
    names = [s for s in panel if isinstance(s, Text) and s.text in NAMES["groups"]]
    under = [min(names, key=lambda name: abs(name.x - point.x)).text for point in points]
    assert under == ["patient"] * 6 + ["control"] * 6
    assert [point.tip[0] for point in points] == [name[0] for name in under]
    means = [value(circle.y) for circle in circles if not circle.tip]
    np.testing.assert_allclose(means, np.mean(sides, axis=1))


@pytest.mark.parametrize("design", NAMES)
def test_the_t_map_is_the_first_side_minus_the_second(design):
    scene = drawn(scalp_figure, comparisons()[design])
    bar = ColorBar(scene, "t, {} minus {}".format(*NAMES[design]))
    t = t_test(design, *of_sides(lambda one: one.sizes)).statistic
    (cells,) = value_maps(scene)
    np.testing.assert_allclose([bar(c.fill) for c in cells], t.clip(-10, 10), atol=bar.precision)
    assert bar.low == -bar.high
    red, _, blue = to_rgb(cells[t.argmax()].fill)
    assert red > blue


def test_only_the_electrodes_of_significant_clusters_are_marked(result):
    strongest = result.clusters[0]
    scene = drawn(scalp_figure, result, [0.049] + [0.051] * (len(result.model.clusters) - 1))
    assert [i for i, c in enumerate(value_maps(scene)[0]) if c.opacity == 1] == sorted(
        strongest.members
    )
    marks = tipped(shapes_of(scene, Circle))
    assert [mark.tip for mark in marks] == [f"{LABELS[i]}: p = 0.049" for i in strongest.members]
    (dots,) = (s.parts for s in shapes_of(scene, Path) if len(s.parts) == len(LABELS))
    np.testing.assert_allclose([(m.x, m.y) for m in marks], [dots[i][0] for i in strongest.members])


def test_a_connection_has_the_color_of_the_side_on_which_it_is_higher(result):
    scene = drawn(connections_figure, result, 0.01)
    key = next(own for own in panels(scene) if getattr(own[-1], "text", "").startswith("higher in"))
    legend = {swatch.fill: name.text for swatch, name in zip(key[::2], key[1::2], strict=True)}
    (dots,) = (s.parts for s in shapes_of(scene, Path) if len(s.parts) == len(LABELS))
    at = {tuple(dot[0]): i for i, dot in enumerate(dots)}
    lines = {
        tuple(at[tuple(end)] for end in line.parts[0]): legend[line.stroke]
        for line in shapes_of(scene, Path)
        if line.stroke in legend
    }
    test = t_test("groups", *of_sides(lambda one: one.matrix[PAIRS]))
    assert lines == {
        (i, j): "higher in patient" if t > 0 else "higher in control"
        for i, j, t, p in zip(*PAIRS, test.statistic, test.pvalue, strict=True)
        if p < 0.02
    }
    assert len(set(lines.values())) == 2


def test_a_component_that_is_not_significant_is_not_drawn(result):
    scene = drawn(connections_figure, result, 0.051)
    assert not [line for line in shapes_of(scene, Path) if len(line.parts) == 1]


def test_the_size_maps_show_each_side_and_the_first_minus_the_second(result):
    scene = scene_of("group-size", GroupMaps([result.maps]))
    a, b = (sizes.mean(axis=0) for sizes in of_sides(lambda one: one.sizes))
    first, second, difference = value_maps(scene)
    assert_shows(first, ColorBar(scene, "mean FU size"), a)
    assert_shows(second, ColorBar(scene, "mean FU size"), b)
    assert_shows(difference, ColorBar(scene, "difference"), a - b)
    titles = [s.text for s in shapes_of(scene, Text) if s.bold]
    assert titles == ["patient, alpha", "control, alpha", "patient - control", "Group FU size maps"]
    assert texts(scene).count("6 subjects") == 2


def test_the_difference_of_mean_maps_is_in_each_electrodes_coherence_with_the_others(result):
    scene = scene_of("group-mean", GroupMaps([result.maps]))
    a, b = (own.mean(axis=0) for own in of_sides(lambda one: (one.matrix.sum(axis=1) - 1) / 15))
    assert_shows(value_maps(scene)[-1], ColorBar(scene, "difference"), a - b)
    lowest = np.median([one.threshold for one in FIRST])
    assert ColorBar(scene, "coherence").low == pytest.approx(lowest, abs=5e-4)


def test_each_measure_is_plotted_under_its_name_with_its_p(result):
    found = [own for own in panels(measures_figure(result, 300)) if len(own) > 1]
    tests = result.summary.set_index("metric")
    for (name, title), plot, heading in zip(MEASURES.items(), found[::2], found[1::2], strict=True):
        assert_points(plot, measure(name))
        assert heading[0].text == f"{title}, alpha"
        p = tests.p_corrected[name]
        is_tested = name == "mean_coherence"  # the cap is too small for FUs to count
        assert heading[1].text.endswith(
            f"corrected p = {p:.2g}" if is_tested else "outside the verdict"
        )


def test_map_distances_are_plotted_in_nats_and_an_outlier_is_named(result):
    scene = distances_figure(result, 300)
    assert_points(panels(scene)[0], own_side_distances())
    assert "in nats outlying: p4, c5" in " ".join(texts(scene))


def test_a_line_joins_the_two_conditions_of_each_subject():
    plot = panels(distances_figure(comparisons()["conditions"], 300))[0]
    joins = np.array([line.parts[0] for line in plot if line.opacity == 0.25])[:, :, 1]
    expected = np.transpose(own_side_distances())
    np.testing.assert_allclose(sorted(y_axis(plot)(joins).tolist()), sorted(expected.tolist()))
