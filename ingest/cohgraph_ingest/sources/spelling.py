"""One spelling for texts that look the same."""

import re
import unicodedata

_UNUSUAL = re.compile(r"[^\t\n\r -~]")
_COLORS = re.compile(r"\x1b\[[0-9;]*m")  # of a terminal
# Marks and letters that are drawn as nothing: joiners, variation selectors, fillers, blank Braille.
_BLANK = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\ufffc"
    "\U000e0100-\U000e01ef]"
)


def plain(text: str) -> str:
    """Without invisible characters, with ordinary spaces and minus signs, and with whole letters.

    macOS writes é as an e and an accent.
    """
    unusual = set(_UNUSUAL.findall(text))
    if not unusual:
        return text
    seen = _COLORS.sub("", text).translate({ord(c): _seen_as(c) for c in unusual})
    return unicodedata.normalize("NFC", seen)


def _seen_as(character: str) -> str:
    if character.isspace():
        return " "
    if unicodedata.category(character) in ("Cc", "Cf") or _BLANK.match(character):
        return ""
    return "-" if character in "\u2010\u2011\u2212" else character
