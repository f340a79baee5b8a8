"""Whose a recording is, as EEGLAB and Brainstorm store that. What the user gives comes first."""

import dataclasses
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from cohgraph_ingest.source import Source
from cohgraph_ingest.sources.spelling import plain

_OF_EEGLAB = ("subject", "group", "condition", "session", "run")


def described(source: Source, file: Path) -> Source:
    stated = _of_eeglab(file) if file.suffix.lower() == ".set" else _of_brainstorm(file)
    own: dict[str, Any] = {name: getattr(source, name) or text for name, text in stated.items()}
    return dataclasses.replace(source, **own)


def is_of_brainstorm(folder: Path) -> bool:
    return (folder / "brainstormstudy.mat").is_file()


def brainstorm_recordings(folder: Path) -> list[Path]:
    """A list of trials is one recording, for which its first stands. Averages are none, nor is
    the link to a raw file that was imported."""
    imported = folder.with_name(folder.name.removeprefix("@raw") or folder.name)
    if imported != folder and is_of_brainstorm(imported):
        return []
    files = (file for file in sorted(folder.glob("data_*.mat")) if "_average" not in file.name)
    return [file for file in files if brainstorm_trials(file)[0] == file]


def brainstorm_name(file: Path) -> tuple[str, list[str]]:
    """A block's or a list's label, and the processes that Brainstorm has added to its name."""
    name = file.stem.removeprefix("data_")
    found = re.fullmatch(r"(?:(.*)_trial\d+|(.*block\d+))((?:_[a-z]+)*)", name)
    return (found[1] or found[2] or "", found[3].split("_")[1:]) if found else (name, [])


def brainstorm_trials(file: Path) -> list[Path]:
    """All of the list that a file is in; the file alone if it is no trial."""
    named = re.fullmatch(r"(.*_trial)\d+(.*)", file.name)
    if not named:
        return [file]
    alike = re.compile(rf"{re.escape(named[1])}(\d+){re.escape(named[2])}")
    numbers = {
        own: found[1] for own in file.parent.iterdir() if (found := alike.fullmatch(own.name))
    }
    return sorted(numbers, key=lambda own: int(numbers[own]))


def _of_eeglab(file: Path) -> dict[str, str]:
    from pymatreader import read_mat  # slow to import

    header: dict[str, Any] = {}
    with suppress(Exception):  # its reader says what is wrong with it
        found = read_mat(file, ["EEG", *_OF_EEGLAB], ignore_fields=["data"])
        header = found.get("EEG", found)
    return {name: text for name in _OF_EEGLAB if (text := _text(header.get(name, "")))}


def _of_brainstorm(file: Path) -> dict[str, str]:
    """Its folders are data/SUBJECT/CONDITION."""
    if not (file.name.startswith("data_") and is_of_brainstorm(file.parent)):
        return {}
    stated = {"subject": file.parents[1].name, "condition": file.parent.name.removeprefix("@raw")}
    label, _ = brainstorm_name(file)
    if len({brainstorm_name(own)[0] for own in brainstorm_recordings(file.parent)}) > 1:
        is_block = label.startswith("block")
        stated |= {"run": label} if is_block else {"condition": f"{stated['condition']}/{label}"}
    return stated


def _text(value: Any) -> str:
    if np.size(value) != 1:
        return ""
    text = plain(str(np.ravel(value)[0])).strip()
    return "" if text.casefold() in ("nan", "n/a") else text.removesuffix(".0")
