"""The Hyperedges page: a stored bundling, which can be cut again without writing."""

import pandas as pd
import streamlit as st

from cohgraph import Study
from cohgraph.upkeep.exclusions import made_with_excluded
from cohgraph_app.explorer import choices, data, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, figure
from cohgraph_app.result_text import pair_name
from cohgraph_queries import BundleSettings, read_bundling, rebundle

_MEANING = (
    "A hyperedge bundles connections that may all come from one, because nearby electrodes or "
    "parcels pick up the same sources."
)
_CUTOFF_LIMITS = (0.01, 0.02, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)


def show() -> None:
    names = list(data.table("bundlings")["bundling"])
    if not names:
        st.header("No hyperedges yet")
        st.markdown(f"{_MEANING} Make some with `cohgraph bundle`, and reload this page.")
        return
    choices.label_simulated()
    name = widgets.choose("Bundling", "bundling", names)
    st.sidebar.caption("Try other settings; nothing is written")
    tried = {
        "cutoff_limit": widgets.tried(BundleSettings, "cutoff_limit", _CUTOFF_LIMITS, key="cutoff"),
        "size_threshold": widgets.tried(BundleSettings, "size_threshold", range(21), key="size"),
    }
    changes = {key: value for key, value in tried.items() if value is not None}

    bundling = data.read(read_bundling, name)
    st.caption(_MEANING)
    choices.warn(data.read(made_with_excluded, name))
    choices.warn_in_words(bundling.notes)
    graphs, similarity, table = data.read(_cut, name, **changes)
    about = (name, *(f"{key}-{value}" for key, value in changes.items()))
    canvas("hypergraph", [graphs], about=about, is_shared=True)
    left, right = st.columns(2)
    with left:
        canvas("similarity", [similarity], about=about)
    with right:
        st.subheader("The hyperedges of this cut" if changes else "The stored hyperedges")
        widgets.show_table(table, words.file_name(*about, "hyperedges"))
        if bundling.stability:
            st.subheader("Stability")
            widgets.show_table(pd.DataFrame(bundling.stability), words.file_name(name, "stability"))


def _cut(_: Study, /, name: str, **changes: float) -> tuple[Panel, Panel, pd.DataFrame]:
    bundling = data.read(read_bundling, name)
    graph, bundles = bundling.graph, rebundle(bundling, **changes)
    labels = bundles.labels if changes else bundling.labels
    names = [pair_name(*(graph.sites[end] for end in edge)) for edge in graph.edges]
    edges = pd.DataFrame({"hyperedge": labels + 1, "weight": graph.weights, "name": names})
    table = (
        edges.query("hyperedge > 0")
        .groupby("hyperedge", as_index=False)
        .agg(size=("weight", "size"), weight=("weight", "mean"), edges=("name", sorted))
    )
    graphs = figure("hyperedges", (bundling, labels), name="hypergraph")
    return graphs, figure("similarity", bundles, 360, title=graph.description), table
