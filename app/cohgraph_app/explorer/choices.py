"""The choices that several pages share: a recording, a band, two sides, and how to test."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from cohgraph import MEASURES, InputError, Notice
from cohgraph.notices.wording import information_lines, omission_lines, recordings_in, warning_lines
from cohgraph.spaces import for_study
from cohgraph_app.explorer import address, data, widgets
from cohgraph_app.explorer.words import analysis_name, on_page, plain
from cohgraph_queries import CompareSettings, Sides
from cohgraph_queries.settings import Testing

ALL = "(all)"
_NONE = "(none)"
_MOST_NAMED = 24
_MOST_BANDS = 6
_PARTS = ("subject", "condition", "session", "task", "run")


def recording(key: str = "recording", whose: str = "", index: int = 0) -> str:
    """By subject, condition and whatever else tells recordings apart; with previous and next."""
    table = data.table("recordings").fillna(dict.fromkeys(_PARTS, _NONE))
    if table.empty:
        raise InputError("the study holds no recording; add some with cohgraph ingest.")
    names = list(table["recording"])
    chosen = widgets.settled("Recording", key, names, names[min(index, len(names) - 1)])
    current, fitting = table.iloc[names.index(chosen)], table

    def move(part: str, value: str | None = None) -> None:
        """To the recording with this value that is otherwise most like the current one."""
        wanted = value or st.session_state[f"{key} {part}"]
        address.change(**{key: _most_alike(table, current, part, wanted)})

    for part in (part for part in _PARTS if part == "subject" or table[part].nunique() > 1):
        options = list(fitting[part].unique())
        label = f"{whose} {part}".strip().capitalize()
        if part in ("task", "run") and len(options) == 1:
            continue
        st.session_state[f"{key} {part}"] = current[part]
        st.sidebar.selectbox(label, options, key=f"{key} {part}", on_change=move, args=(part,))
        fitting = fitting[fitting[part] == current[part]]
        if part == "subject" and not whose:
            at = options.index(current[part])
            buttons = st.sidebar.container(horizontal=True)
            for text, to in (("Previous", at - 1), ("Next", at + 1)):
                step = partial(move, part, options[to % len(options)])
                is_there = 0 <= to < len(options)
                buttons.button(text, on_click=step, disabled=not is_there, width="stretch")
    return str(chosen)


def likely_next(recording: str, band: str) -> list[tuple[str, str]]:
    """Each recording and band that is one step away: the next subject, a band, the previous."""
    table = data.table("recordings").fillna(dict.fromkeys(_PARTS, _NONE))
    current = table[table["recording"] == recording].iloc[0]
    subjects = list(table["subject"].unique())
    at = subjects.index(current["subject"])
    after, before = (
        [(_most_alike(table, current, "subject", name), band) for name in names]
        for names in (subjects[at + 1 : at + 2], subjects[max(at - 1, 0) : at])
    )
    bands = data.table("networks", recording=recording)["band"].unique()
    return [*after, *((recording, str(own)) for own in bands[:_MOST_BANDS] if own != band), *before]


def _most_alike(table: pd.DataFrame, current: pd.Series, part: str, value: str) -> str:
    others = table[table[part] == value]
    alike = (others[list(_PARTS)] == current[list(_PARTS)]) @ [16, 8, 4, 2, 1]
    return str(others["recording"].iloc[alike.argmax()])


def open_recording(
    who: Mapping[Any, Any] | str,
    within: Mapping[str, Any] | None = None,
    sides: Sides | None = None,
) -> None:
    """For a callback: go to the signal of the first recording that fits a point or a row."""
    wanted = {**(within or {}), **(json.loads(who) if isinstance(who, str) else who)}
    if sides and sides.paired and "side" in wanted:
        wanted["condition"] = wanted["side"]
    table = data.table("recordings")
    for part in (part for part in ("recording", *_PARTS) if isinstance(wanted.get(part), str)):
        table = table[table[part].fillna(_NONE) == wanted[part]]
    if table.empty:
        st.toast("No recording of the study fits that.")
        return
    if len(table) > 1:
        st.toast(f"{len(table)} recordings fit that; this is the first.")
    slot = {key: wanted[key] for key in ("band", "timestep") if pd.notna(wanted.get(key))}
    live = dict.fromkeys(("method", "p", "min_size"), widgets.STORED)
    address.go_to("maps", recording=table["recording"].iloc[0], show="Signal", **slot, **live)


def analysis() -> str:
    names = list(map(str, data.table("analyses")["analysis"]))
    return widgets.setting(Testing, "analysis", names, default="iwb", name=analysis_name)


def band(networks: pd.DataFrame, default: str = "alpha", **how: Any) -> str:
    names = list(map(str, networks["band"].unique()))
    return widgets.setting(CompareSettings, "band", names, default=default, **how)


def timestep(last: int, **how: Any) -> int:
    names = {0: "0 (whole recording)"} | {step: str(step) for step in range(1, last + 1)}
    return widgets.setting(CompareSettings, "timestep", list(names), name=names.get, **how)


def bands_of(measure: str) -> pd.DataFrame:
    bands = data.table("bands")
    return bands[bands["measure"] == measure]


def slot(
    measure: str, best: tuple[str, int] | None = None, places: Sequence[Any] = (st.sidebar,) * 2
) -> tuple[str, int]:
    """A band and a timestep that the study has; by default the `best` of a result."""
    bands, default = bands_of(measure), best or ("alpha", 0)
    name = band(bands, default[0], place=places[0], suggested=True)
    last = int(bands["timesteps"][bands["band"] == name].max())
    return name, timestep(last, default=default[1], place=places[1], suggested=True)


def usual_measure() -> str:
    return str(data.read(for_study, CompareSettings()).measure)


def measure() -> str:
    stored = set(data.table("bands")["measure"])
    names = {name: MEASURES[name].label for name in MEASURES if name in stored}
    return widgets.setting(Testing, "measure", list(names), default=usual_measure(), name=names.get)


def switch(name: str) -> bool:
    return widgets.switch(widgets.of(Testing, name), name)


def testing() -> Testing:
    """The settings that a comparison and a model share."""
    tested = measure()
    atlas = widgets.setting(Testing, "atlas", [_NONE, *data.table("atlases")["atlas"]])
    return Testing(
        measure=tested,
        atlas=None if atlas == _NONE else atlas,
        analysis=analysis(),
        permutations=widgets.setting(Testing, "permutations", (2000, 10_000), name="{:,}".format),
        **{name: switch(name) for name in ("topology", "as_stored", "robust")},
    )


def left_out() -> tuple[str, ...]:
    subjects = data.table("recordings")["subject"].unique()
    return widgets.several(widgets.of(Sides, "exclude").text, "without", list(subjects))


def levels(part: str) -> list[str]:
    column = "group_name" if part == "group" else part
    return sorted(data.table("recordings")[column].dropna().unique())


def held(parts: Sequence[str], *, may_pool: bool = True) -> dict[str, str]:
    """One value of each part that has several. Only groups are taken together by default."""
    chosen = {}
    for part in (part for part in parts if _is_a_choice(part)):
        options = [ALL, *levels(part)] if part == "group" else [*levels(part), *[ALL] * may_pool]
        key = "within" if part == "condition" else f"in_{part}"
        chosen[part] = widgets.choose(part.capitalize(), key, options)
    return {part: value for part, value in chosen.items() if value != ALL}


def where(values: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    return tuple(f"{key}={' ' if value.startswith('=') else ''}{value}" for key, value in values)


def kinds_of_sides() -> list[str]:
    return [f"{part.capitalize()}s" for part in ("group", "condition") if _is_a_choice(part)]


def sides(kind: str) -> tuple[Sides, dict[str, str]]:
    """Two groups or two conditions; and the value of each other part that is held."""
    part, other = ("group", "condition") if kind == "Groups" else ("condition", "group")
    keys = ("first", "second") if kind == "Groups" else ("first_condition", "second_condition")
    first = widgets.choose("First", keys[0], levels(part))
    others = [name for name in levels(part) if name != first]
    second = widgets.choose("Second", keys[1], others, quiet=address.recall(keys[1]) == first)
    fixed = held([other, "session", "task"])
    rest = where((name, value) for name, value in fixed.items() if name != other)
    chosen: dict[str, Any] = {f"{part}s": (first, second), other: fixed.get(other)}
    return Sides(**chosen, where=rest, exclude=left_out()), fixed


def _is_a_choice(part: str) -> bool:
    """A session or a task is none if the condition settles it, as is usual in BIDS."""
    if part in ("group", "condition"):
        return bool(levels(part)[1:])
    return bool((data.table("recordings").groupby("condition")[part].nunique() > 1).any())


def warn(notices: Sequence[Notice], most: int = 16) -> None:
    """With a button for each recording that they concern. Who is absent is never folded away."""
    absences, warnings = (tell(notices, on_page, most) for tell in (omission_lines, warning_lines))
    for line in information_lines(notices, on_page):
        st.caption(plain(line))
    warn_in_words(warnings, absences, recordings_in(notices))


def warn_in_words(
    warnings: Sequence[str], absences: Sequence[str] = (), named: Sequence[str] = ()
) -> None:
    """For those that were stored as sentences."""
    widgets.show_warnings(absences, folded=False)
    widgets.show_warnings(warnings)
    if named:
        drawn = st.session_state["_pills"] = st.session_state.get("_pills", 0) + 1
        key = f"named in {drawn} {hash((*absences, *warnings))}"
        st.session_state[key] = None
        st.pills(
            "Look at the signal of",
            named[:_MOST_NAMED],
            format_func=plain,
            key=key,
            on_change=lambda: open_recording({"recording": st.session_state[key]}),
        )


def label_simulated() -> None:
    if data.table("recordings")["simulated"].any():
        st.sidebar.badge("Simulated data", color="orange")
