"""What a page says: the meaning of its terms, and messages as safe text without flags."""

import re

from cohgraph_app.figures.multiples import DETECTORS

FU = (
    "An FU (functional unit) is a connected group of electrodes that are all coherent with each "
    "other."
)
DYNAMIC_FU = "A dynamic FU is an FU followed over time; its number starts with D."

# By the label of a choice.
MEANINGS = {
    "Analysis": (
        "A stored way of finding FUs: a detector with its settings. IWB, the improved watershed, "
        "is the usual one."
    ),
    "Atlas": (
        "Named sets of electrodes that are the same for all subjects. Coherence within and "
        "between them is tested too."
    ),
    "Band": "A range of frequencies.",
    "Bundling": "A stored graph of connections, with its hyperedges.",
    "Cutoff limit": (
        "The number of clusters, as a share of the number of edges. A lower one gives fewer and "
        "larger hyperedges."
    ),
    "Detector": (
        "How FUs are found. MCB (maximal cliques) is exact and slow. WB (watershed) is quick, but "
        "splits FUs. IWB (improved watershed) joins those again. CCB (community cliques) finds "
        "denser ones."
    ),
    "Measure": "What is computed between two electrodes. FUs always come from coherence.",
    "Minimum size": "An FU with at least this many electrodes is major. Smaller ones are white.",
    "Permutations": (
        "How often a test shuffles the subjects' labels. More give a steadier p, and take longer."
    ),
    "Significance level": (
        "How often two unrelated electrodes would count as coherent. A lower level raises the "
        "threshold."
    ),
    "Size threshold": "Hyperedges with this many edges or fewer are dropped.",
    "Timestep": "Timestep 0 is the whole recording. The others are its consecutive parts.",
}

_FLAGS = re.compile(
    r"""--([a-z][a-z-]*)(?: (?:[A-Z]+\b|\d[\d.]*\b|\w+=\S*\w|all\b|significant\b))?"""
)
_REMEDIES = {
    "clean": "cleaning at ingest",
    "reject": "an amplitude limit",
    "threshold": "a higher threshold",
    "segments": "a fixed number of segments",
    "resamples": "resampling",
    "highpass": "a high-pass filter",
}
_ON_THE_PAGE = ("condition", "where", "timeout", "max-rows", "permutations", "recording")


def analysis_name(name: str) -> str:
    method, *settings = name.split("-")
    if method not in DETECTORS:
        return name
    return ", ".join([method.upper(), *(s.replace("_", " ") for s in settings)])


def detector(method: str) -> str:
    return f"{method.upper()} is the {DETECTORS[method]} method of finding FUs."


def without_flags(message: str) -> str:
    """A message that was written for the command line, with each flag as the setting that it is."""

    def named(flag: re.Match[str]) -> str:
        if flag[1] in _ON_THE_PAGE:
            return "the menus of this page"
        words = flag[0][2:].replace("-", " ")
        if re.search(r"\b(fewer|shorter|longer|another|any|a|same) $", flag.string[: flag.start()]):
            return words
        return _REMEDIES.get(flag[1], f"the setting “{words}”")

    message = re.sub(r"cohgraph (compare|model)\b", lambda m: f"the {m[1].title()} page", message)
    return _FLAGS.sub(named, re.sub(r"(,? (and|with))? --replace", "", message))


def plain(text: str) -> str:
    """Text that Markdown shows as it is. The joiner keeps addresses from becoming links."""
    return re.sub(r"([:@])(?=\S)", "\\1\u2060", re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", text))


def as_sentence(message: str) -> str:
    is_word = message.partition(" ")[0].isalpha()
    return plain(without_flags(message[:1].upper() + message[1:] if is_word else message))


def file_name(*parts: object) -> str:
    """From what a download shows."""
    words = (re.sub(r"[^\w.+]+", "-", str(part)).strip("-.") for part in parts if part is not None)
    return "_".join(filter(None, words))[:150]
