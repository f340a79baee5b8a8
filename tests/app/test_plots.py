"""Every kind of `cohgraph plot`, and its size on paper."""

import re

import pytest
from matplotlib.text import Text
from PIL import Image

from cohgraph import open_study
from cohgraph_app import PlotSettings, figure, plot, plots
from cohgraph_app.figure_list import FIGURES as KINDS
from cohgraph_app.figures.charts import Chart
from cohgraph_app.figures.export import drawn
from cohgraph_app.figures.paper import for_paper
from cohgraph_queries import read_map
from machine import cohgraph
from reading_figures import faults_on_paper, texts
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
    (["timestep", *B, "--timestep", 3], "D4 D2"),
    (["two-maps", *B, "--against", "b:task"], "inner: b:task"),
    (["measure", *B, "--measure", "imcoh"], "imaginary"),
    (["communities", *B], "communities, modularity"),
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
    (["main", "--formula", "condition"], "Mean coherence, alpha"),
    (["power", *SIDES, "--band", "alpha"], "dB per electrode"),
    (["spectra", *B], "alpha"),
    (["segments", *B], "peak to peak"),
    (["hyperedges"], "60 edges"),
    (["similarity"], "ordered by hyperedge"),
    (["quality"], "13 of 13"),
    (["query", "--query", "networks", "--param", "recording=b:rest"], "Mean coherence"),
    (["query", "--query", "MATCH (s:Subject) RETURN s"], "6 nodes"),
    (["graph-model"], "HAS_RECORDING"),
]


@pytest.fixture
def on_paper(monkeypatch):
    """Runs `cohgraph plot`, and lays the figure that it read out at both of a journal's widths."""

    def plot(*arguments):
        drawings = []

        def keep(draw, *size):
            drawings.append(draw)
            return for_paper(draw, *size)

        monkeypatch.setattr(plots, "for_paper", keep)
        done = cohgraph("plot", *arguments)
        assert done.code == 0, done.err
        for width in (85, 180):
            scene, points, _ = for_paper(drawings[0], width)
            assert faults_on_paper(drawn(scene, (), points), width) == [], width
            assert points == pytest.approx(0.8)

    return plot


@pytest.mark.parametrize(("arguments", "text"), FIGURES)
def test_every_figure_is_written_and_can_be_read_on_paper(
    cohort_folder, tmp_path, on_paper, arguments, text
):
    on_paper(*arguments, "-o", tmp_path / "f.svg", "--db", cohort_folder)
    assert text in " ".join(re.findall(r">([^<]+)</text>", (tmp_path / "f.svg").read_text()))


def test_findings_and_traces_are_drawn_where_there_are_any(
    baselines, cohort_folder, tmp_path, on_paper
):
    others = {"clusters", "checks", "traces", "parcels"}  # the last is among the cortex's tests
    assert {arguments[0] for arguments, _ in FIGURES} | others == set(KINDS)
    command = ("--formula", "condition", "-o", tmp_path / "f.svg", "--db")
    assert "no cluster" in cohgraph("plot", "clusters", *command, cohort_folder).err
    for arguments, text in (
        (("clusters",), "closed minus open"),
        (("checks",), "A subject less"),
        (("traces", "--recording", "S004:open"), "FT8"),
    ):
        on_paper(*arguments, *command, baselines.name)
        assert text in (tmp_path / "f.svg").read_text()


def test_labels_that_have_no_room_go_with_a_warning(baselines, tmp_path):
    settings = PlotSettings("S001:open", labels=True, width=85)
    kept = {text.get_text() for text in figure(baselines, "map", settings).findobj(Text)}
    lost = 64 - len(kept & set(read_map(baselines, "S001:open").fu_map.layout.labels))
    warnings = plot(baselines, "map", tmp_path / "f.pdf", settings)
    assert (0 < lost < 32, warnings[-1]) == (True, f"At 85 mm, there is no room for {lost} labels.")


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
        shown = figure(study, "map", settings)
    sizes = {text.get_text(): text.get_fontsize() for text in shown.findobj(Text)}
    assert sizes["coherence"] == pytest.approx(points, abs=0.05)
    assert {"Figure 1", "b:rest"} <= sizes.keys()
    assert not width or shown.get_figwidth() * 25.4 == pytest.approx(width)


@pytest.mark.parametrize("form", ["University Hospital number {}", "UniversityHospital_{}"])
def test_long_names_that_start_alike_are_still_told_apart(form):
    chart = Chart(300, 200)
    chart.categories([form.format(letter) for letter in "ABCDE"])
    assert [text[-1] for text in texts(chart.scene()) if "…" in text] == list("ABCDE")
