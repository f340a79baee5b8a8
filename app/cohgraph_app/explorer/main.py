"""The script that Streamlit runs: the pages, and what is said when one cannot be shown."""

import logging
from collections.abc import Callable
from functools import partial

import streamlit as st

from cohgraph import CohgraphError
from cohgraph.study import statements
from cohgraph_app.explorer import address, data, editing, widgets
from cohgraph_app.explorer.views import bundlings, compare, cypher, evolution, maps, model, study
from cohgraph_app.explorer.words import as_sentence, of_error

PAGES = {
    "study": ("Study", study.show),
    "maps": ("Recording", maps.show),
    "evolution": ("Evolution", evolution.show),
    "compare": ("Compare", compare.show),
    "model": ("Model", model.show),
    "hyperedges": ("Hyperedges", bundlings.show),
    "cypher": ("Cypher", cypher.show),
}


def guarded(show: Callable[[], None]) -> None:
    is_complete, top = False, st.empty()
    if text := editing.refusal():
        top.error(text)
        st.toast(text)
    try:
        with statements() as ran, data.showing_loads():
            if data.begin():
                show()
                widgets.cypher_behind(ran)
                is_complete = True
            else:
                study.show_empty()
    except CohgraphError as error:
        st.warning(of_error(error))
    except Exception:
        logging.getLogger("cohgraph").exception("A page of the explorer failed.")
        st.error("This view failed; the terminal that runs `cohgraph app` has the details.")
    for text in data.store_warnings():
        top.error(as_sentence(text))
    address.end(is_complete=is_complete)


st.set_page_config(page_title="cohgraph", layout="wide", initial_sidebar_state=250)
st.html(
    "<style>[data-testid=stMainBlockContainer] { padding: 3rem 2rem 3rem }"
    "[data-testid=stSidebarHeader] { height: 2rem; margin: 0 }"
    "[data-testid=stSidebar] [data-testid=stVerticalBlock] { gap: 0.5rem }</style>"
)
pages = {
    path: st.Page(partial(guarded, show), title=title, url_path=path)
    for path, (title, show) in PAGES.items()
}
current = st.navigation(list(pages.values()), position="top")
if wanted := address.next_page():
    st.switch_page(pages[wanted])
address.begin()
current.run()
