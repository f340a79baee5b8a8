"""Choices, tables and warnings, as every page shows them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote, unquote

import pandas as pd
import streamlit as st

from cohgraph import InputError
from cohgraph.settings.declaring import label_of, options_of
from cohgraph.study import Statement
from cohgraph.words.lists import counted, listing
from cohgraph_app import tabular
from cohgraph_app.explorer import address
from cohgraph_app.explorer.words import as_sentence, plain

T = TypeVar("T")

STORED = "as stored"
_MOST_ROWS = 10_000
_ON, _OFF = ("true", "1", "yes", "on"), ("false", "0", "no", "off")


class Label(NamedTuple):
    text: str
    help: str | None = None


def of(settings: type, name: str) -> Label:
    """A setting's label and help, from its one declaration."""
    (declared,) = (one for one in options_of(settings) if one.name == name)
    return Label(label_of(declared), declared.metadata["help"])


def choose(
    label: str | Label,
    key: str,
    options: Sequence[T],
    default: object = None,
    name: Callable[[T], str] = str,
    *,
    place: Any = st.sidebar,
    quiet: bool = False,
    suggested: bool = False,
) -> T:
    """A menu. Unless `quiet`, the page says so when what was asked for is not on it.

    A `suggested` default follows from a result, so it is neither kept nor taken to other pages.
    """
    label = Label(label) if isinstance(label, str) else label
    chosen = settled(label.text, key, options, default, name, quiet=quiet, suggested=suggested)
    shown = {str(option): name(option) for option in options}
    st.session_state[key] = str(chosen)
    how = {"format_func": lambda text: shown.get(text, text), "help": label.help}
    place.selectbox(label.text, list(shown), **how, **_bound(key))
    return chosen


def setting(settings: type, field: str, options: Sequence[T], **how: Any) -> T:
    """A menu for a declared setting. Its `key` in the address is its name, unless one is given."""
    return choose(of(settings, field), how.pop("key", field), options, **how)


def tried(settings: type, field: str, options: Sequence[T], **how: Any) -> T | None:
    """A setting to try in place of the stored one; None keeps that."""
    chosen: Any = setting(settings, field, [STORED, *options], **how)
    return None if chosen == STORED else chosen


def tabs(key: str, options: Sequence[str]) -> str:
    st.session_state[key] = chosen = settled("view", key, options)
    st.segmented_control(
        "View", options, required=True, label_visibility="collapsed", **_bound(key)
    )
    return chosen


def several(
    label: str,
    key: str,
    options: Sequence[str],
    default: Sequence[str] = (),
    name: Callable[[str], str] = str,
) -> tuple[str, ...]:
    asked = address.recall(key)
    wanted = default if asked is None else [unquote(text) for text in asked.split(",") if text]
    if lacking := [text for text in wanted if text not in options]:
        st.info(plain(f'"{label}" has no {listing(lacking)} here.'))
    st.session_state[key] = chosen = [text for text in wanted if text in options]
    st.sidebar.multiselect(label, options, format_func=name, placeholder="None", **_bound(key))
    address.remember(key, _text(chosen))
    return tuple(chosen)


def switch(label: str | Label, key: str, default: bool = False) -> bool:
    label = Label(label) if isinstance(label, str) else label
    asked = (address.recall(key) or "").casefold()
    st.session_state[key] = on = asked in _ON or (default and asked not in _OFF)
    st.sidebar.toggle(label.text, help=label.help, **_bound(key))
    address.remember(key, str(on))
    return on


def settled(
    label: str,
    key: str,
    options: Sequence[T],
    default: object = None,
    name: Callable[[T], str] = str,
    *,
    quiet: bool = False,
    suggested: bool = False,
) -> T:
    """The option that was asked for, else the default, else the first."""
    if not options:
        raise InputError(f"there is no {label.lower()} to choose from.")
    by_text = {str(option): option for option in options}
    asked = address.recall(key)
    text = next(t for t in (asked, str(default), next(iter(by_text))) if t in by_text)
    if asked not in (None, text) and not quiet:
        shown = name(by_text[text])
        st.info(plain(f'There is no {label.lower()} "{asked}" here; showing {shown}.'))
    if asked == text or not suggested:
        address.remember(key, text)
    return by_text[text]


def show_table(
    frame: pd.DataFrame,
    name: str,
    on_row: Callable[[dict[Any, Any]], None] | None = None,
    whose: pd.DataFrame | None = None,
    *,
    titles: bool = True,
) -> None:
    """With downloads of this name. With `on_row`, each row has a button for its recording, which
    passes that row, or the same row of `whose`. Streamlit's own export is turned off."""
    shown = frame.head(_MOST_ROWS).copy()
    for column in shown.columns[shown.dtypes == "object"]:
        shown[column] = shown[column].map(tabular.cell_text)
    if titles:
        is_blank = (shown.isna() | (shown == "")).all() & (len(shown) > 0)
        shown = shown.loc[:, ~is_blank].drop(columns="settings", errors="ignore")
        titled = shown.rename(columns=tabular.column_title)
        shown = titled if titled.columns.is_unique else shown
    number = st.column_config.NumberColumn(format="%.4g")
    columns: dict[Any, Any] = dict.fromkeys(shown.select_dtypes("float"), number)
    if on_row:
        key = f"row of {name}"
        shown.insert(0, "\u2060", "Open")

        def clicked() -> None:
            rows = frame if whose is None else whose
            on_row(rows.iloc[[st.session_state[key]["row"]]].to_dict("records")[0])

        columns["\u2060"] = st.column_config.ButtonColumn(
            "", width=60, pinned=True, on_click=clicked, key=key
        )
    st.dataframe(shown, hide_index=True, placeholder="", column_config=columns)
    more = f"; the first {len(shown):,} are shown" if len(shown) < len(frame) else ""
    with st.container(horizontal=True, vertical_alignment="center"):
        download("CSV", partial(tabular.to_csv, frame), f"{name}.csv")
        download("Parquet", partial(tabular.to_parquet, frame), f"{name}.parquet")
        st.caption(counted(len(frame), "row") + more)


def download(label: str, contents: Callable[[], str | bytes], file: str) -> None:
    st.download_button(label, contents, file, key=f"download {file}", on_click="ignore")


def show_warnings(warnings: Sequence[str], *, folded: bool = True) -> None:
    """All in one box, which opens on a click if it is long and `folded`."""
    texts = list(dict.fromkeys(warnings))
    listed = "\n".join("- " * (len(texts) > 1) + as_sentence(text) for text in texts)
    if folded and len(listed) > 400:
        title = f"{counted(len(texts), 'warning')} about these data"
        st.expander(title, icon=":material/warning:").markdown(listed)
    elif texts:
        st.warning(listed)


def cypher_behind(ran: Sequence[Statement]) -> None:
    """Each statement that the view rests on, with the parameters of its first run."""
    first: dict[str, Mapping[str, object]] = {}
    for statement in ran:
        first.setdefault(statement.text, statement.parameters)
    blocks = (
        "".join(f"// ${key} = {value!r:.300}\n" for key, value in parameters.items()) + text + ";"
        for text, parameters in first.items()
    )
    with st.expander("Cypher behind this view"):
        st.caption("Matrices and matched values are read from the store directly, without Cypher.")
        st.code("\n\n".join(blocks), language="cypher")


def _bound(key: str) -> dict[str, Any]:
    return {"key": key, "on_change": lambda: address.change(**{key: _text(st.session_state[key])})}


def _text(value: object) -> str:
    if isinstance(value, list):
        return ",".join(quote(item, safe="") for item in value)
    return str(value)
