"""The Hyperedges page: a stored bundling, which can be cut again without writing."""

import pandas as pd
import streamlit as st

from cohgraph import Study
from cohgraph_app.explorer import data, widgets
from cohgraph_app.explorer.canvas import Panel, canvas, panel
from cohgraph_app.figures.hypergraph import hypergraph_figure, similarity_figure
from cohgraph_queries import read_bundling, rebundle

_STORED = "as stored"
_CUTOFF_LIMITS = (0.01, 0.02, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)


def show() -> None:
    names = list(data.table("bundlings")["bundling"])
    if not names:
        st.header("No hyperedges yet")
        st.markdown("Bundle the edges that differ between two sides, and reload this page:")
        st.code(
            "cohgraph ingest ... --measure imcoh\n"
            "cohgraph bundle --conditions A B --band alpha  # or --groups A B",
            "bash",
        )
        return
    widgets.label_simulated()
    name = widgets.choose("Bundling", "bundling", names)
    st.sidebar.caption("Try other settings; nothing is written")
    limit = widgets.choose("Cutoff limit", "cutoff", [_STORED, *map(str, _CUTOFF_LIMITS)])
    size = widgets.choose("Size threshold", "size", [_STORED, *map(str, range(21))])
    changes = {"cutoff_limit": float(limit)} if limit != _STORED else {}
    changes |= {"size_threshold": int(size)} if size != _STORED else {}

    bundling = data.read(read_bundling, name)
    for note in bundling.notes:
        st.warning(widgets.plain(note))
    graphs, similarity = data.read(_panels, name, **changes)
    canvas("hypergraph", [graphs], scope=repr((name, changes)))
    left, right = st.columns(2)
    with left:
        canvas("similarity", [similarity])
    with right:
        st.subheader("The stored hyperedges")
        widgets.show_table(data.table("hyperedges", bundling=name), "hyperedges")
        if bundling.stability:
            st.subheader("Stability")
            widgets.show_table(pd.DataFrame(bundling.stability))


def _panels(_: Study, /, name: str, **changes: float) -> tuple[Panel, Panel]:
    bundling = data.read(read_bundling, name)
    bundles = rebundle(bundling, **changes)
    return (
        panel("hypergraph", hypergraph_figure(bundling, bundles.labels)),
        panel("similarity", similarity_figure(bundles)),
    )
