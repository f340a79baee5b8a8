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
        "male": "m male man men masculine masculin männlich maennlich mann homme maschio",
        "female": "f w female woman women feminine féminin weiblich frau femme femmina",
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
_FOR_NONE = re.compile(
    r"unknown|(system)?missing(value|data)?|not(available|applicable|asked|answered|recorded)"
    r"|no(answer|response|data)|refused|declined|(don.?t|donot)know|n/a"
)
_NUMERAL = re.compile(r"\b[ivx]+[a-c]?$", re.IGNORECASE)  # as in stage IIA


def meanings(levels: Collection[str]) -> dict[str, str]:
    """Two of a column's levels have one meaning if they are certain to be one answer."""
    bare = {level: _bare(level) for level in levels}
    words = {word for word in bare.values() if word.isalpha()}
    vocabularies = (
        {word: answer for answer, usual in answers.items() for word in usual.split()}
        for answers in _ANSWERS
    )
    known = max(vocabularies, key=lambda own: len(words & own.keys()))
    are_codes = any(len(word) <= 2 for word in words - known.keys())  # L, M and H; aa and Aa
    is_backed = len({known.get(word) for word in words}) > 1 or any(word[2:] for word in words)
    if are_codes or not is_backed:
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
    found += ([a, b] for a, b in pairs if _may_be_one(a, b))
    codes = [level for level in levels if level.isdecimal()]
    if codes and (answers := [own[0] for key, own in sets.items() if key in _NAMES]):
        found.append([*codes, *answers])
    return found


def means_none(label: str) -> bool:
    return bool(_FOR_NONE.fullmatch(_bare(label)))


def maybe_none(levels: Collection[str]) -> list[str]:
    """Those of a column's levels that may stand for no answer. A dash beside a plus is a sign."""
    marks = "?" if "+" in levels else "-?"
    return [level for level in levels if means_none(level) or not _bare(level).strip(marks)]


def _bare(level: str) -> str:
    """Without case, and without what stands between letters or ends an abbreviation."""
    text = unicodedata.normalize("NFKC", level).casefold().strip().rstrip(".")
    return re.sub(r"(?<=[^\W\d_])[\s_-]+(?=[^\W_])|(?<=\d)[\s_]+(?=[^\W\d_])", "", text)


def _may_be_one(*levels: str) -> bool:
    """By case, as a plural or an initial, or by one slip of the keys inside a long word."""
    short, long = sorted(map(_bare, levels), key=len)
    if short == long or {short, long} <= _OF_CONTROLS:
        return True
    if not (short.isalpha() and long.isalpha()) or all(map(_NUMERAL.search, levels)):
        return False
    if long.startswith(short):
        return (len(short) > 3 and long == f"{short}s") or (len(short) == 1 and len(long) > 3)
    edits = [step[0] for step in ndiff(short, long) if step[0] != " "]
    is_inside = len(long) > 5 and (short[0], short[-1]) == (long[0], long[-1])
    return is_inside and edits.count("+") == 1 and edits.count("-") <= 1
