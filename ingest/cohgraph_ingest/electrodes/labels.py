"""Channel labels: one spelling across subjects, and which channels are not on the scalp."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cohgraph_ingest.electrodes.templates import site_names

OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

_NUMBERED = re.compile(r"[A-Z]\d+")
_NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|trig|marker|^(eye|heart|chin|loc$|roc$|[lis]o[12]$|[hv]eo[lru]?$|nose$)"
    r"|^(pol |dig |sti |stim|din\d|status|event|exg\d|aux|bip|misc|dc\d|ref_|gnd$|ground$)"
    r"|^(resp|gsr|erg|plet|pulse|spo2|temp\d*$|acc|gyr|photic|time|class$|index$|sample)",
    re.IGNORECASE,
)
_EARS = re.compile(r"m[12]$|[lr](m|pa)$|.*mast|(.*[ _-])?ear", re.IGNORECASE)


@dataclass(frozen=True)
class Naming:
    """Canonical labels in the channels' order, and why some of them are not scalp electrodes.

    On a `numbered` cap, labels such as C3 and A1 are connector numbers and name no site.
    """

    labels: tuple[str, ...]
    off_scalp: dict[int, str]
    numbered: bool

    def is_site(self, label: str) -> bool:
        return label.casefold() in site_names() and not (
            self.numbered and _NUMBERED.fullmatch(label)
        )


def name_channels(labels: Sequence[str]) -> Naming:
    names = [_trimmed(label) for label in labels]
    off_scalp = {i: "not EEG" for i, name in enumerate(names) if _NOT_EEG.search(name)}
    shared = _shared_suffix([name for i, name in enumerate(names) if i not in off_scalp])
    for i, name in enumerate(names):
        site, suffix = _split(name)
        if i in off_scalp:
            continue
        if suffix == shared:
            name = site
        elif suffix and site.casefold() in site_names():
            off_scalp[i] = "bipolar, or with another reference"
        names[i] = _spelled(name)
    numbered = _is_numbered(names)
    for i, name in enumerate(names):
        if _EARS.match(name) or (name in ("A1", "A2") and not numbered):
            off_scalp.setdefault(i, "on an ear or mastoid")
        if name in OLD_NAMES and OLD_NAMES[name] not in names:
            names[i] = OLD_NAMES[name]
    return Naming(tuple(names), off_scalp, numbered)


def _trimmed(label: str) -> str:
    return re.sub(r"^EEG[ _:-]+", "", label.strip(" .\0\t'\""), flags=re.IGNORECASE)


def _split(name: str) -> tuple[str, str]:
    """`Fp1-Ref` into its electrode and its reference. `Fp1-0` is how MNE numbers duplicates."""
    parts = re.fullmatch(r"(.+?)[ .]*(?:[-:]|_(?=ref$|avg$|le$)) *([a-z].*)", name, re.IGNORECASE)
    return (parts[1], parts[2].casefold()) if parts else (name, "")


def _shared_suffix(names: list[str]) -> str | None:
    """The reference that most channels name. In a bipolar chain no suffix is that common."""
    parts = [_split(name) for name in names]
    sites = [suffix for site, suffix in parts if site.casefold() in site_names()]
    suffixes = sites if len(sites) >= 3 else [suffix for _, suffix in parts]
    for suffix, count in Counter(suffixes).most_common(1):
        if suffix and count >= 0.75 * len(suffixes):
            return suffix
    return None


def _spelled(name: str) -> str:
    if name.casefold() in ("vref", "vertex reference"):  # EGI's names for it
        return "Cz"
    if numbered := re.fullmatch(r"([a-z])0*(\d+)", name, re.IGNORECASE):
        return f"{numbered[1].upper()}{numbered[2]}"
    return site_names().get(name.casefold(), name)


def _is_numbered(names: Sequence[str]) -> bool:
    """Whether labels that can only be numbers (B7) outweigh those that can only be sites (Fp1)."""
    sites = site_names()
    only_numbers = sum(
        bool(re.fullmatch(r"[A-H]\d+", n)) and n.casefold() not in sites for n in names
    )
    only_sites = sum(n.casefold() in sites and not _NUMBERED.fullmatch(n) for n in names)
    return only_numbers >= 3 and only_numbers > only_sites
