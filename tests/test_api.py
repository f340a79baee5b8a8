"""Every public name explains itself, its examples run, and results show themselves."""

import dataclasses
import doctest
import inspect
import re
import shutil

import igraph
import matplotlib.figure
import numpy as np
import pytest

import cohgraph
import cohgraph_app
import cohgraph_ingest
import cohgraph_queries
from cohgraph_queries import Sides, compare, read_bundling, read_evolution, read_map, read_network
from samples import CAP, HOSTILE

PUBLIC = {
    name: value
    for package in (cohgraph, cohgraph_ingest, cohgraph_queries, cohgraph_app)
    for name in package.__all__
    if callable(value := getattr(package, name))
}
PUBLIC |= {
    f"{name}.{member}": getattr(value, member)
    for name, value in PUBLIC.items()
    if inspect.isclass(value)
    for member in vars(value)
    if not member.startswith("_") and callable(getattr(value, member))
    if "\n---" in inspect.getdoc(getattr(value, member))  # the others serve cohgraph itself
}


def documented(value):
    """The names under Parameters and Attributes that have a description."""
    sections = re.findall(
        r"^(?:Parameters|Attributes)\n-+\n(.*?)(?:\n\n|\Z)", inspect.getdoc(value), re.M | re.S
    )
    entries = re.findall(r"^([*\w][\w, *]*)(?: : .*)?\n    \S", "\n".join(sections), re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_exactly_its_parameters_and_what_it_returns(name):
    value = PUBLIC[name]
    assert inspect.getdoc(value)
    if inspect.isclass(value) and issubclass(value, Exception):
        return
    signature = inspect.signature(value)
    assert documented(value) == signature.parameters.keys() - {"self"}
    if not inspect.isclass(value) and documented(value) and signature.return_annotation:
        assert "\nReturns\n" in inspect.getdoc(value)


def test_the_text_of_an_option_reaches_help():
    for field in dataclasses.fields(cohgraph_ingest.IngestSettings):
        assert field.metadata["help"] in cohgraph_ingest.IngestSettings.__doc__


def test_the_examples_run_on_the_baselines(baselines, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, parser = doctest.DocTestRunner(), doctest.DocTestParser()
    with cohgraph.open_study(shutil.copytree(baselines.name, "study")) as study:
        for name, value in PUBLIC.items():
            text = inspect.getdoc(value)
            runner.run(parser.get_doctest(text, {"study": study}, name, None, 0))
    assert (runner.failures, runner.tries > 30) == (0, True)


@pytest.fixture(scope="module")
def cohort(cohort_folder):
    with cohgraph.open_study(cohort_folder) as study:
        yield study


def test_results_show_themselves_as_tables_and_figures(cohort):
    view, evolution = read_map(cohort, "b:rest"), read_evolution(cohort, "b:rest")
    comparison = compare(cohort, Sides(conditions=("rest", "task")))
    assert re.search(r"control</td>\s*<td>rest</td>\s*<td>3</td>\s*<td>4<", cohort._repr_html_())
    assert f"b:rest, alpha, timestep 0: {len(view.fu_map.major)} major FU" in view._repr_html_()
    assert sorted(view.fu_map.to_frame()["electrodes"].sum()) == sorted(CAP)
    assert evolution.to_frame().loc[0, "timestep 2"] == (evolution.dynamic[1] == 1).sum()
    assert "<th>timestep 4</th>" in evolution._repr_html_()
    assert f"<td>{comparison.summary['difference'][0]:.3g}</td>" in comparison._repr_html_()
    assert "<img" not in dataclasses.replace(view, recording=HOSTILE)._repr_html_()
    for result in (view, view.fu_map, evolution, comparison, read_bundling(cohort, "rest")):
        figure = cohgraph_app.to_figure(result)
        assert isinstance(figure, matplotlib.figure.Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_network_converts_to_pandas_igraph_and_mne_connectivity(cohort, local, tmp_path):
    view, (i, j) = read_map(cohort, "b:rest"), map(CAP.index, ("O1", "Fz"))
    value = view.network.matrix[i, j]
    assert view.to_frame().loc["O1", "Fz"] == value
    view.to_igraph().write_graphml(str(tmp_path / "map.graphml"))
    graph = igraph.Graph.Read_GraphML(str(tmp_path / "map.graphml"))
    assert graph.es[graph.get_eid("O1", "Fz")]["weight"] == pytest.approx(value)
    assert graph.vs["fu"] == view.fu_map.labels.tolist()
    assert sum(graph.es["significant"]) == np.triu(view.network.significant, 1).sum()
    converted = view.to_connectivity()
    assert (converted.method, tuple(converted.names)) == ("coh", CAP)
    assert converted.get_data("dense")[i, j, 0] == pytest.approx(value**0.5)
    cohgraph_ingest.ingest(local, converted, subject="s")
    np.testing.assert_allclose(
        read_network(local, "s:default", "alpha").matrix, view.network.matrix
    )
