"""Choices that live in the page's address, so that a view can be shared; and safe text."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from cohgraph import InputError, Statement, counted
from cohgraph_app import tabular
from cohgraph_app.explorer import data

T = TypeVar("T")


def choose(
    label: str,
    key: str,
    options: Sequence[T],
    default: object = None,
    name: Callable[[T], str] = str,
    *,
    tabs: bool = False,
) -> T:
    """A choice in the sidebar, or as tabs on the page. It is kept from page to page."""
    if not options:
        raise InputError(f"there is no {label.lower()} to choose from.")
    by_text = {str(option): option for option in options}
    asked = recall(key)
    text = next(t for t in (asked, str(default), next(iter(by_text))) if t in by_text)
    if asked is not None and asked != text and key not in st.session_state:
        st.info(
            plain(f'There is no {label.lower()} "{asked}" here; showing {name(by_text[text])}.')
        )
    st.session_state[key] = text
    shared: dict[str, Any] = {"key": key, "on_change": _changed, "args": (key,)}
    if tabs:
        st.segmented_control(
            label, list(by_text), required=True, label_visibility="collapsed", **shared
        )
    else:
        shown = {text: name(option) for text, option in by_text.items()}
        st.sidebar.selectbox(label, list(shown), format_func=lambda t: shown.get(t, t), **shared)
    remember(key, text)
    return by_text[text]


def switch(label: str, key: str, default: bool = False) -> bool:
    st.session_state[key] = on = (recall(key) or str(default)) == "True"
    st.sidebar.toggle(label, key=key, on_change=_changed, args=(key,))
    remember(key, str(on))
    return on


def recall(key: str) -> str | None:
    """What the address says, else what was last chosen on any page."""
    return st.query_params.get(key) or st.session_state.get("_chosen", {}).get(key)


def remember(key: str, text: str) -> None:
    st.session_state.setdefault("_chosen", {})[key] = text
    if st.query_params.get(key) != text:
        st.query_params[key] = text


def choose_recording(label: str = "Recording", key: str = "recording", index: int = 0) -> str:
    recordings = data.table("recordings")
    if recordings.empty:
        raise InputError("the study holds no recording; add some with cohgraph ingest.")
    names = list(map(str, recordings["recording"]))
    return choose(label, key, names, names[min(index, len(names) - 1)])


def choose_analysis() -> str:
    return choose("Analysis", "analysis", list(map(str, data.table("analyses")["analysis"])), "iwb")


def choose_band(networks: pd.DataFrame) -> str:
    return choose("Band", "band", list(map(str, networks["band"].unique())), "alpha")


def choose_timestep(last: int) -> int:
    return choose("Timestep", "timestep", range(last + 1), 0, lambda t: str(t or "0 (whole)"))


def label_simulated() -> None:
    if data.table("recordings")["simulated"].any():
        st.sidebar.badge("Simulated data", color="orange")


def show_table(frame: pd.DataFrame, name: str | None = None) -> None:
    """With a name, it can be downloaded."""
    shown = frame.head(10_000).copy()
    for column in shown.columns[shown.dtypes == "object"]:
        shown[column] = shown[column].map(tabular.cell_text)
    st.dataframe(shown, hide_index=True, placeholder="")
    if name:
        more = f"; the first {len(shown):,} are shown" if len(shown) < len(frame) else ""
        with st.container(horizontal=True, vertical_alignment="center"):
            download("CSV", lambda: tabular.to_csv(frame), f"{name}.csv")
            download("Parquet", lambda: tabular.to_parquet(frame), f"{name}.parquet")
            st.caption(counted(len(frame), "row") + more)


def download(label: str, contents: Callable[[], str | bytes], file: str) -> None:
    st.download_button(label, contents, file, key=f"download {file}", on_click="ignore")


def cypher_behind(ran: Sequence[Statement]) -> None:
    """Each statement that the view rests on, with the parameters of its first run."""
    first: dict[str, Mapping[str, object]] = {}
    for statement in ran:
        first.setdefault(statement.text, statement.parameters)
    blocks = (
        "".join(f"// ${key} = {value!r}\n" for key, value in parameters.items()) + text + ";"
        for text, parameters in first.items()
    )
    st.expander("Cypher behind this view").code("\n\n".join(blocks), language="cypher")


def plain(text: str) -> str:
    """Text that Markdown shows as it is. The joiner keeps addresses from becoming links."""
    return re.sub(r"([!-/:-@\[-`{-~])", lambda m: "\\" + m[1] + "\u2060" * (m[1] in ":@"), text)


def as_sentence(message: str) -> str:
    is_word = message.partition(" ")[0].isalpha()
    return plain(message[:1].upper() + message[1:] if is_word else message)


def _changed(key: str) -> None:
    remember(key, str(st.session_state[key]))


def show_warnings(warnings: Sequence[str]) -> None:
    """All in one box."""
    if warnings:
        st.warning(
            "\n".join(f"- {plain(text)}" if warnings[1:] else plain(text) for text in warnings)
        )
