"""What a page says: the meaning of its terms, and messages as safe text."""

import re

from cohgraph import CohgraphError
from cohgraph.settings.declaring import label_of, options_of
from cohgraph.words.remedies import Step, in_flags, with_remedy
from cohgraph_app.figures.multiples import DETECTORS
from cohgraph_queries.settings import Testing

FU = (
    "An FU (functional unit) is a connected group of electrodes that are all coherent with each "
    "other."
)
DYNAMIC_FU = "A dynamic FU is an FU followed over time; its number starts with D."


_MENUS = {"where", "condition", "conditions", "recording"}
_LABELS = {one.name: label_of(one) for one in options_of(Testing)}


def on_page(step: Step) -> str:
    """A step of a remedy: a command for the terminal, or a choice by its label."""
    if step.command:
        return in_flags(step)
    if step.settings.keys() <= _MENUS:
        return "the menus of this page"
    return " and ".join(f"“{_LABELS.get(name, name.replace('_', ' '))}”" for name in step.settings)


def of_error(error: CohgraphError) -> str:
    return as_sentence(with_remedy(error.problem, error.remedy, on_page))


def analysis_name(name: str) -> str:
    method, *settings = re.split(r"-(?=[a-z])", name)  # and not at the minus of 1e-06
    if method not in DETECTORS:
        return name
    return ", ".join([method.upper(), *(s.replace("_", " ") for s in settings)])


def detector(method: str) -> str:
    return f"{method.upper()} is the {DETECTORS[method]} method of finding FUs."


def plain(text: str) -> str:
    """Text that Markdown shows as it is. The joiner keeps addresses from becoming links."""
    return re.sub(r"([:@])(?=\S)", "\\1\u2060", re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", text))


def as_sentence(message: str) -> str:
    is_word = message.partition(" ")[0].isalpha()
    return plain(message[:1].upper() + message[1:] if is_word else message)


def file_name(*parts: object) -> str:
    """From what a download shows."""
    words = (re.sub(r"[^\w.+]+", "-", str(part)).strip("-.") for part in parts if part is not None)
    return "_".join(filter(None, words))[:150]
