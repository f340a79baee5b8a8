"""Format 1 stored its notes as sentences alone. Their levels and kinds follow from those words."""

import re
from collections.abc import Iterable, Iterator

from cohgraph.notices.kinds import Level
from cohgraph.notices.notice import Notice, note

_WARNING = "Warning: "

# A kind, its level if that is more than its wording says, and the words that mark it.
_KINDS: tuple[tuple[str, Level | None, str], ...] = (
    ("noisy channel", "serious", r"^Warning: noisy channels? \((?P<channels>.*?)\)"),
    ("artifact", "serious", r"artifacts may dominate"),
    ("artifact", None, r"an artifact may be"),
    ("outlying segments", None, r"outlying in power"),
    ("blinks", None, r"blinks .* dominate (?P<bands>.*?), at (?P<channels>.*?)\. "),
    ("mains", "serious", r"mains .* in the band (?P<bands>.*?)\. "),
    ("drift", "serious", r"slow drift"),
    ("overlap", "serious", r"segments overlap"),
    ("unit", "serious", r"^Warning: (?P<channels>.*) and the other channels differ in size"),
    ("unit", None, r"no unit of voltage is stated for (?P<channels>.*);"),
    ("sampling rate", "serious", r"does not fit a rate|its rate is stated as"),
    ("gel bridge", "warning", r"^Gel bridge \(.*?\): (?P<channels>.*)"),
    ("threshold", None, r"over 90% of pairs are significant in (?P<bands>.*?), so "),
    ("channels left out", None, r"^Left out, (?!outside the chosen).*?: (?P<channels>.*)"),
    ("segments", None, r"^Left out|only \d+ segments"),
    ("reference", None, r"reference|Laplacian"),
    ("positions", None, r"[Pp]osition|the cap was taken|names belong|axes"),
    ("timesteps", None, r"timestep|tracked across"),
    ("events", None, r"event|trigger|marks|--stop|--segment"),
    ("matrix", None, r"[Ss]quar|holds only|taken as missing"),
    ("file", None, r" names |same recording|cut off|is missing|projector|exclude|Simulated"),
)


def graded(sentences: Iterable[str]) -> Iterator[Notice]:
    """A sentence about several bands becomes a note for each."""
    for sentence in sentences:
        kind, level, found = next(
            ((k, level, m) for k, level, words in _KINDS if (m := re.search(words, sentence))),
            ("other", None, None),
        )
        level = level or ("warning" if sentence.startswith(_WARNING) else "information")
        named = found.groupdict() if found else {}
        channels = _names(named.get("channels", ""), pairs=kind == "gel bridge")
        for band in named["bands"].split(", ") if "bands" in named else [None]:
            yield note(level, kind, sentence.removeprefix(_WARNING), channels, band)


def _names(listed: str, *, pairs: bool) -> tuple[str, ...]:
    whole = re.sub(r",? (and |… )?\(?\d+ more\)?$", "", listed.removesuffix("."))
    return tuple(dict.fromkeys(filter(None, re.split(", |-" if pairs else ", ", whole))))
