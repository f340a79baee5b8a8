"""The script that Streamlit runs: the pages, and what is said when one cannot be shown."""

import logging
from collections.abc import Callable
from functools import partial

import streamlit as st

from cohgraph import CohgraphError, statements
from cohgraph_app.explorer import data, widgets
from cohgraph_app.explorer.views import bundlings, compare, cypher, evolution, maps, study

PAGES = {
    "study": ("Study", study.show),
    "maps": ("FU maps", maps.show),
    "evolution": ("Evolution", evolution.show),
    "compare": ("Compare", compare.show),
    "hyperedges": ("Hyperedges", bundlings.show),
    "cypher": ("Cypher", cypher.show),
}


def guarded(show: Callable[[], None]) -> None:
    try:
        with statements() as ran:
            if not data.begin():
                study.show_empty()
                return
            show()
        widgets.cypher_behind(ran)
    except CohgraphError as error:
        st.warning(widgets.as_sentence(str(error)))
    except Exception:
        logging.getLogger("cohgraph").exception("A page of the explorer failed.")
        st.error("This view failed; the terminal that runs `cohgraph app` has the details.")


st.set_page_config(page_title="cohgraph", layout="wide", initial_sidebar_state=260)
st.html("<style>[data-testid=stMainBlockContainer] { padding: 4.2rem 2rem 3rem }</style>")
pages = [
    st.Page(partial(guarded, show), title=title, url_path=path)
    for path, (title, show) in PAGES.items()
]
st.navigation(pages, position="top").run()
