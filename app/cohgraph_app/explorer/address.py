"""The choices of a page. They live in its address, so that a view can be shared, and in the
session, so that they follow from page to page."""

from typing import Any

import streamlit as st

# Streamlit adds an entry to the browser's history for each change of the address, and a click can
# cause several. Only the first may add one. The selection in a figure is not Streamlit's to drop.
_ONE_ENTRY_PER_ACTION = """<script>
if (!history.hasActed) {
  const push = history.pushState.bind(history);
  let acted = false;
  history.hasActed = () => (acted = true);
  for (const kind of ["pointerdown", "keydown"]) addEventListener(kind, history.hasActed, true);
  addEventListener("popstate", () => (acted = false));
  history.pushState = (state, title, to) => {
    const [before, url] = [new URL(location), new URL(to, location)];
    const selected = before.searchParams.get("selected");
    if (selected && url.pathname === before.pathname) url.searchParams.set("selected", selected);
    acted ? push(state, title, url) : history.replaceState(state, title, url);
    acted = false;
  };
}
</script>"""


def begin() -> None:
    st.html(_ONE_ENTRY_PER_ACTION, unsafe_allow_javascript=True)
    st.session_state["_asked"] = {**_kept("_chosen"), **st.query_params, **_kept("_changed")}
    st.session_state["_used"], st.session_state["_pills"] = {}, 0


def end(*, is_complete: bool) -> None:
    """Write the page's choices into its address, all at once. One that failed keeps the rest."""
    used = {} if is_complete else {**st.query_params, **_kept("_changed")}
    used |= _kept("_used")
    _kept("_changed").clear()
    if used != {key: text for key, text in st.query_params.items() if key != "selected"}:
        st.query_params.from_dict(used)


def recall(key: str) -> str | None:
    """What was just chosen, else what the address says, else what was last chosen on any page."""
    text: str | None = _kept("_asked").get(key)
    return text


def remember(key: str, text: str) -> None:
    _kept("_chosen")[key] = _kept("_used")[key] = text


def change(**choices: object) -> None:
    """For a callback: the next run takes these, whatever the address says."""
    for key, value in choices.items():
        _kept("_changed")[key] = _kept("_chosen")[key] = str(value)


def go_to(page: str, **choices: object) -> None:
    """For a callback: the next run opens another page."""
    change(**choices)
    st.session_state["_page"] = page


def next_page() -> str | None:
    page: str | None = st.session_state.pop("_page", None)
    return page


def _kept(name: str) -> dict[str, Any]:
    kept: dict[str, Any] = st.session_state.setdefault(name, {})
    return kept
