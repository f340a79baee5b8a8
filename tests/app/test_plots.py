"""Every kind of `cohgraph plot`, and its size on paper."""

import re
from typing import get_args

import pytest
from matplotlib.text import Text
from PIL import Image

from cohgraph import open_study
from cohgraph_app import PlotSettings, figure
from cohgraph_app.plots import Kind
from machine import cohgraph
from samples import HOSTILE

B = ("--recording", "b:rest")
SIDES = ("--conditions", "rest", "task")
FIGURES = [
    (["map", "--subject", HOSTILE, "--condition", "rest"], "$x$"),
    (["map", *B, "--timestep", 2, "--color", "fu"], "D2"),
    (["matrix", *B], "b:rest"),
    (["histogram", *B], "alpha 8-12 Hz"),
    (["links", *B, "--labels"], "Fp1"),
    (["detectors", *B], "CCB"),
    (["topology", *B, "--measure", "imcoh"], "communities, modularity"),
    (["reliability", "--band", "alpha"], "ICC(A,1)"),
    (["multiples", "--subject", "b"], "b:task"),
    (["timeline", *B, "--partial-maps", "--highlight", 1], "15 to 20 s"),
    (["annotated", *B, "--timestep", 3], "Timestep 2 → 3"),
    (["annotated", *B, "--against", "c:task"], "inner: c:task"),
    (["signal", *B], "D1"),
    (["group-mean", "--groups", "control", "patient"], "patient, theta"),
    (["group-size", *SIDES, "--band", "alpha"], "rest - task"),
    (["group-timeline", *SIDES], "rest and task"),
    (["course", *SIDES], "Mean coherence, alpha"),
    (["stability", *SIDES], "6 subjects"),
    (["atlas"], "Atlas lobes"),
    (["subjects", *SIDES], "rest against task: coherence"),
    (["scalp", *SIDES], "t, rest minus task"),
    (["connections", *SIDES, "--measure", "imcoh"], "imaginary"),
    (["distances", *SIDES], "Whole maps"),
    (["atlas-links", *SIDES], "Atlas lobes"),
    (["overview", "--formula", "condition", "--band", "all"], "theta"),
    (["effect", "--formula", "condition", "--metric", "fu_count"], "Major FUs"),
    (["hyperedges"], "60 edges"),
    (["similarity"], "ordered by hyperedge"),
    (["quality"], "13 of 13"),
    (["query", "--query", "networks", "--param", "recording=b:rest"], "Mean coherence"),
    (["query", "--query", "MATCH (s:Subject) RETURN s"], "6 nodes"),
    (["graph-model"], "HAS_RECORDING"),
]


@pytest.mark.parametrize(("arguments", "text"), FIGURES)
def test_every_figure_is_written(cohort_folder, tmp_path, arguments, text):
    done = cohgraph("plot", *arguments, "-o", tmp_path / "f.svg", "--db", cohort_folder)
    assert done.code == 0, done.err
    assert text in " ".join(re.findall(r">([^<]+)</text>", (tmp_path / "f.svg").read_text()))


def test_clusters_are_drawn_where_they_are_significant(baselines, cohort_folder, tmp_path):
    assert {arguments[0] for arguments, _ in FIGURES} | {"clusters", "checks"} == set(
        get_args(Kind)
    )
    command = ("plot", "clusters", "--formula", "condition", "-o", tmp_path / "f.svg", "--db")
    assert "no cluster" in cohgraph(*command, cohort_folder).err
    assert cohgraph(*command, baselines.name).code == 0
    assert "closed minus open" in (tmp_path / "f.svg").read_text()
    assert cohgraph("plot", "checks", *command[2:], baselines.name).code == 0
    assert "leave-one-out" in (tmp_path / "f.svg").read_text()


def test_a_png_has_its_width_and_resolution(cohort_folder, tmp_path):
    for name, more in (("f.png", ()), ("g.png", ("--dpi", 600)), ("f.pdf", ())):
        cohgraph("plot", *B, "--width", 85, *more, "-o", tmp_path / name, "--db", cohort_folder)
    assert (tmp_path / "f.pdf").read_bytes().startswith(b"%PDF")
    for name, dpi in (("f.png", 300), ("g.png", 600)):
        with Image.open(tmp_path / name) as image:
            assert (image.width, image.info["dpi"][0]) == pytest.approx(
                (85 / 25.4 * dpi, dpi), abs=1
            )
            common = {color[:3] for count, color in image.getcolors(1 << 20) if count > 5000}
            assert (0xDE, 0xDE, 0xDE) in common


@pytest.mark.parametrize(("width", "font", "points"), [(85, None, 8), (180, 7, 7), (None, 12, 12)])
def test_labels_have_their_size_at_any_width(cohort_folder, width, font, points):
    settings = PlotSettings("b:rest", width=width, font_size=font, title="Figure 1")
    with open_study(cohort_folder) as study:
        drawn = figure(study, "map", settings)
    sizes = {text.get_text(): text.get_fontsize() for text in drawn.findobj(Text)}
    assert sizes["coherence"] == pytest.approx(points, abs=0.05)
    assert {"Figure 1", "b:rest"} <= sizes.keys()
    assert not width or drawn.get_figwidth() * 25.4 == pytest.approx(width)
