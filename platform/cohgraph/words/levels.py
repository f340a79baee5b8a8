"""The spellings of one answer in a table of people: the certain ones, and the likely."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from difflib import ndiff
from itertools import combinations

# Each answer's usual words. Its short forms count only beside its words or its opposite's.
_ANSWERS = (
    {
        "male": "m male man men boy masculine masculin männlich maennlich mann homme maschio",
        "female": "f w female woman women girl feminine féminin weiblich frau femme femmina",
    },
    {"male": "h hombre masculino varón", "female": "m f mujer femenino"},
    {"yes": "y j yes true ja oui si sí", "no": "n no false nein nee non"},
    {
        "right": "r right righthanded righthander rechts",
        "left": "l left lefthanded lefthander links",
    },
)
_NAMES = {name for answers in _ANSWERS for name in answers}
_OF_CONTROLS = {"control", "controls", "ctrl", "ctl", "ctr", "con", "hc", "healthy"}
_FOR_NONE = {"", "unknown", "missing", "notavailable"}


def meanings(levels: Collection[str]) -> dict[str, str]:
    """Two of a column's levels have one meaning if they are certain to be one answer."""
    bare = {level: _bare(level) for level in levels}
    words = {word for word in bare.values() if word.isalpha()}
    vocabularies = (
        {word: answer for answer, usual in answers.items() for word in usual.split()}
        for answers in _ANSWERS
    )
    known = max(vocabularies, key=lambda own: len(words & own.keys()))
    if any(len(word) <= 2 for word in words - known.keys()):  # such as L, M and H, or aa and Aa
        known = {}
    return {
        level: known.get(word) or (word if len(word) > 2 else level) for level, word in bare.items()
    }


def alike_levels(levels: Collection[str]) -> list[list[str]]:
    """The sets of levels that are one answer, or may be."""
    sets: dict[str, list[str]] = defaultdict(list)
    for level, meaning in meanings(levels).items():
        sets[meaning].append(level)
    pairs = combinations([own[0] for own in sets.values()], 2)
    found = [own for own in sets.values() if own[1:]]
    found += ([a, b] for a, b in pairs if _may_be_one(*sorted(map(_bare, (a, b)), key=len)))
    codes = [level for level in levels if level.isdecimal()]
    if codes and (answers := [own[0] for key, own in sets.items() if key in _NAMES]):
        found.append([*codes, *answers])
    return found


def may_mean_none(level: str) -> bool:
    return _bare(level).strip("-?") in _FOR_NONE


def _bare(level: str) -> str:
    """Without case, and without what stands between letters or ends an abbreviation."""
    text = unicodedata.normalize("NFKC", level).casefold().strip().rstrip(".")
    return re.sub(r"(?<=[^\W\d_])[\s_-]+(?=[^\W_])|(?<=\d)[\s_]+(?=[^\W\d_])", "", text)


def _may_be_one(short: str, long: str) -> bool:
    """By case, as a plural or an initial, or by one slip of the keys inside a long word."""
    if short == long or {short, long} <= _OF_CONTROLS:
        return True
    if not (short.isalpha() and long.isalpha()):
        return False
    if long.startswith(short):
        return (len(short) > 3 and long == f"{short}s") or (len(short) == 1 and len(long) > 3)
    edits = [step[0] for step in ndiff(short, long) if step[0] != " "]
    is_inside = len(long) > 5 and (short[0], short[-1]) == (long[0], long[-1])
    return is_inside and edits.count("+") == 1 and edits.count("-") <= 1
