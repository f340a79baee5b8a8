"""The Model page: whether the networks depend on a group, a session, an age or a score."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import streamlit as st

from cohgraph import LEVEL
from cohgraph.settings.declaring import shared
from cohgraph.words.lists import listing
from cohgraph_app import result_text
from cohgraph_app.explorer import choices, data, editing, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, figure
from cohgraph_app.figures import effects, places
from cohgraph_app.figures.paper import for_paper
from cohgraph_app.figures.scene import Scene
from cohgraph_app.report import html_report
from cohgraph_app.result_text import term_title
from cohgraph_queries import (
    Comparison,
    Model,
    ModelSettings,
    methods_paragraph,
    model,
    model_variables,
)

_PARTS = ("condition", "session", "task", "group")


def show() -> None:
    choices.label_simulated()
    offered = [name for name in data.read(model_variables) if "`" not in name]
    if data.table("bands")["timesteps"].max() > 1:
        offered.append("timestep")
    terms = widgets.several("Depends on", "terms", offered, offered[:1], term_title)
    is_crossed = widgets.switch("With interactions", "crossed")
    if not terms:
        st.info(
            "Choose what the networks may depend on. A participants table can add age, sex or a "
            "score."
        )
        return
    held = choices.held([part for part in _PARTS if part not in terms], may_pool=False)
    bands, steps = _slots("timestep" in terms)
    exclude, testing = choices.left_out(), choices.testing()
    formula = (" * " if is_crossed else " + ").join(
        n if n.isidentifier() else f"`{n}`" for n in terms
    )
    where = choices.where([*held.items(), *_levels(terms)])
    settings = shared(
        testing, ModelSettings, bands=bands, timesteps=steps, where=where, exclude=exclude
    )
    result = fitted(formula, settings, "Testing the model")

    show_answer(result)
    editing.saving(result, "model")
    when, without = (f"t{step}" for step in steps), (f"without-{name}" for name in exclude)
    about = (*terms, *held.values(), *bands, *when, *without)
    _show_term(result, held, about)
    show_details(result, about, partial(choices.open_recording, within=held))


def fitted(formula: str, settings: ModelSettings, title: str) -> Model:
    return data.read_slowly(title, model, formula, settings, progress=data.progress)


def show_answer(result: Model) -> None:
    st.caption(words.plain(result_text.headline(result)))
    is_found = any(verdict.p < LEVEL for verdict in result.verdicts)
    (st.success if is_found else st.info)("\n\n".join(map(_with_bullets, result.summary)))
    if told := result.answer[len(result.summary) :]:
        st.caption(words.plain(" ".join(told)))
    choices.warn(result.bearing, most=3)
    if result.robustness:
        canvas("checks", [figure("checks", result)], about=tuple(result.relabelings))
        st.caption(words.plain(" ".join(result_text.check_notes(result))))


def _with_bullets(paragraph: str) -> str:
    return "\n- ".join(map(words.plain, paragraph.split("\n  ")))


def show_details(
    result: Comparison | Model, about: Sequence[object], open_recording: Callable[..., None]
) -> None:
    """One table at a time, the methods, and the report."""
    tested, name = result_text.model_of(result), partial(words.file_name, *about)
    tables = {"Tests": result_text.answer_table(tested), **result_text.detail_tables(result)}
    tables["Subjects"] = tested.values.rename(columns=tested.titles)
    with st.container(horizontal=True):
        part = widgets.tabs("table", [*tables, "Warnings", "Methods"])
        report = partial(html_report, result)
        widgets.download("Download the report", report, name("report") + ".html")
    if part == "Methods":
        st.markdown(words.plain(methods_paragraph(result)))
    elif part == "Warnings":
        told = result_text.remarks(tested, words.on_page)
        st.markdown("\n".join(f"- {words.as_sentence(text)}" for text in told) or "There is none.")
    else:
        widgets.show_table(
            tables[part], name(part.lower()), open_recording if part == "Subjects" else None
        )
        st.caption(words.plain(" ".join(result_text.footnotes(result))))


def _slots(over_time: bool) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A test's timestep is its own choice: one that was only looked at must not narrow it."""
    stored = choices.bands_of("coherence")
    band = "all" if widgets.switch("All bands", "all_bands") else choices.band(stored)
    last = int(stored["timesteps"][(stored["band"] == band) | (band == "all")].max())
    return (band,), () if over_time else (str(choices.timestep(last, key="tested")),)


def _levels(terms: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Of three or more groups, conditions or sessions, those to test."""
    for part in (part for part in _PARTS if part in terms and choices.levels(part)[2:]):
        every = choices.levels(part)
        chosen = widgets.several(f"{part.capitalize()}s", f"{part}s", every, every)
        yield from ((part, name) for name in chosen if len(chosen) < len(every))


def _show_term(result: Model, held: dict[str, str], about: tuple[str, ...]) -> None:
    left, right, _ = st.columns([2, 3, 1])
    names = list(result.relabelings)
    menu: Any = partial(widgets.choose, quiet=True, suggested=True)
    term = menu("Show", "term", names, names[-1], term_title, place=left)
    tested = {
        f"{row['metric']}/{row['band']}": row
        for row in effects.effects_of(result, term).to_dict("records")
    }
    titles = {key: f"{result.titles[row['metric']]}, {row['band']}" for key, row in tested.items()}
    effect = tested[menu("For", "effect", list(tested), name=titles.__getitem__, place=right)]
    heads = [
        Panel(f"cluster-{i}", draw(280), partial(for_paper, partial(_whole, result, draw)))
        for i, draw in enumerate(places.place_figures(result, term), 1)
    ]
    canvas(
        "effect",
        [figure("effect", result, 500, term=term, metric=effect["metric"], bands=effect["band"])],
        [figure("overview", result, 400, term=term)],
        about=(*about, term),
        on={"open": partial(choices.open_recording, within=held)},
    )
    if result.settings.exclude:
        _show_change(result, effect)
    if heads:
        canvas("places", *filter(None, (heads[i::3] for i in range(3))), about=(*about, term))


def _whole(result: Model, draw: Callable[[float], Scene], zoom: float) -> Scene:
    return effects.of_model(draw(280 * zoom), result)


def _show_change(result: Model, effect: effects.Row) -> None:
    """The same test with everyone in it."""
    settings = dataclasses.replace(result.settings, exclude=(), robust=False)
    everyone = fitted(result.formula, settings, "Testing it with everyone")
    models = {"Everyone": everyone, f"Without {listing(result.settings.exclude)}": result}
    keys, told = ["term", "metric", "band"], []
    for name, own in models.items():
        same = own.effects[(own.effects[keys] == [effect[key] for key in keys]).all(axis=1)]
        for f, p in same[["F", "p_corrected"]].to_numpy():
            told.append(f"{name}: F = {f:.3g}, corrected p = {p:.2g}.")
    st.markdown(words.plain(" ".join(told)))
