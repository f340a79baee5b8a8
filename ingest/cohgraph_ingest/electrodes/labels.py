"""Channel labels: one spelling across subjects, and which channels are not on the scalp."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from cohgraph_ingest.electrodes.templates import site_names

OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

ON_EAR = "on an ear or mastoid"

_COUNTED = re.compile(r"(?<![-\d])\d+\w?(-|$)")
_EAR_REFERENCES = {"m1", "m2", "a1", "a2"}
_NUMBERED = re.compile(r"[A-Z]\d+")
_NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|trig|marker|^(eye|heart|chin|loc$|roc$|[lis]o[12]$|[hv]eo[lru]?$|nose$)"
    r"|^(pol |dig |sti |stim|din\d|status|event|exg\d|aux|bip|misc|dc\d|ref_|gnd$|ground$)"
    r"|^(resp|gsr|erg|plet|pulse|spo2|temp\d*$|acc|gyr|photic|time|class$|index$|sample)"
    # What headsets and boards export beside the EEG
    r"|^(counter|interpolated|battery|fwb|raw_?cq|[ce]q([._ ]|$)|(mot|pm|pow|fe|mc)\.)"
    r"|^(hsi_|headband)"
    r"|^(not used|other(\.\d+|-\d+)?$|(analog|digital) channel|(left|right) aux|originaltime|ppg)",
    re.IGNORECASE,
)
_EARS = re.compile(r"m[12]$|[lr](m|pa)$|.*mast|(.*[ _-])?ear", re.IGNORECASE)


@dataclass(frozen=True)
class Naming:
    """Canonical labels in the channels' order, and why some of them are not scalp electrodes.

    On a `numbered` cap, labels such as C3 and A1 are connector numbers and name no site.
    `references` are those that the labels name, if they differ as in a sleep montage; and
    `reference` is the one that they all name.
    """

    labels: tuple[str, ...]
    off_scalp: dict[int, str]
    numbered: bool
    references: tuple[str, ...] = ()
    reference: str | None = None

    @property
    def electrodes(self) -> list[int]:
        """The channels on the scalp. Beside 10-05 names, a plain word names no electrode."""
        rows = [i for i in range(len(self.labels)) if i not in self.off_scalp]
        if sum(self.is_site(self.labels[i]) for i in rows) < 3:
            return rows
        return [i for i in rows if self.may_be_electrode(self.labels[i])]

    def may_be_electrode(self, label: str) -> bool:
        """Whether it is a site, one that MNE numbered as a duplicate, or an electrode's number."""
        return self.is_site(re.sub(r"-\d+$", "", label)) or bool(_COUNTED.search(label))

    @property
    def potentials(self) -> list[int]:
        """The electrodes, and the ears and mastoids."""
        return [*self.electrodes, *(i for i, why in self.off_scalp.items() if why == ON_EAR)]

    def is_site(self, label: str) -> bool:
        return label.casefold() in site_names() and not (
            self.numbered and _NUMBERED.fullmatch(label)
        )


def name_channels(labels: Sequence[str]) -> Naming:
    names = [_trimmed(label) for label in labels]
    off_scalp = {i: "not EEG" for i, name in enumerate(names) if _NOT_EEG.search(name)}
    off_scalp |= dict.fromkeys(_derived(names), "not EEG")
    shared = _shared_suffixes([name for i, name in enumerate(names) if i not in off_scalp])
    for i, name in enumerate(names):
        site, suffix = _split(name)
        if i in off_scalp:
            continue
        if suffix in shared and (len(shared) == 1 or _spelled(site) not in names[:i]):
            name = site
        elif suffix and site.casefold() in site_names():
            off_scalp[i] = "bipolar, or with another reference"
        names[i] = _spelled(name)
    numbered = _is_numbered(names)
    for i, name in enumerate(names):
        if _EARS.match(name) or (name in ("A1", "A2") and not numbered):
            off_scalp.setdefault(i, ON_EAR)
        if name in OLD_NAMES and OLD_NAMES[name] not in names:
            names[i] = OLD_NAMES[name]
    references = tuple(sorted(map(str.upper, shared))) if len(shared) > 1 else ()
    reference = None if references else min(shared, default=None)
    return Naming(tuple(names), off_scalp, numbered, references, reference)


def site_count(labels: Sequence[str]) -> int:
    naming = name_channels(labels)
    return sum(map(naming.is_site, naming.labels))


def rows_named(name: str, channels: Sequence[str], naming: Naming) -> list[int]:
    """The channels that a user means by a name: in the file's spelling, else in any other."""
    spellings = [
        {written.strip().casefold(), label.casefold()}
        for written, label in zip(channels, naming.labels, strict=True)
    ]
    for wanted in (name, *name_channels([name]).labels):
        if found := [i for i, known in enumerate(spellings) if wanted.casefold() in known]:
            return found
    return []


def spelled_as(labels: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    """Channels' `labels` by their spellings in lower case, and by a user's `names` for them."""
    known = dict(labels)
    for name in (name.casefold() for name in names if name.casefold() not in labels):
        if label := labels.get(name_channels([name]).labels[0].casefold()):
            known[name] = label
    return known


def _derived(names: Sequence[str]) -> list[int]:
    """Channels such as `Alpha_TP9`, which tell something of an electrode that has its own."""
    sites = {name.casefold() for name in names} & site_names().keys()
    words = (re.split(r"[._ ]", name.casefold()) for name in names)
    return [i for i, parts in enumerate(words) if sites.intersection(parts[1:])]


def _trimmed(label: str) -> str:
    return re.sub(
        r"^(EEG[ _:.-]+|RAW[_.](?!CQ))", "", label.strip(" .\0\t'\""), flags=re.IGNORECASE
    )


def _split(name: str) -> tuple[str, str]:
    """`Fp1-Ref` into its electrode and its reference. `Fp1-0` is how MNE numbers duplicates."""
    parts = re.fullmatch(r"(.+?)[ .]*(?:[-:/]|_(?=ref$|avg$|le$)) *([a-z].*)", name, re.IGNORECASE)
    parts = parts or re.fullmatch(r"([FCO][1-4z])_?([AM][12])", name)
    return (parts[1], parts[2].casefold()) if parts else (name, "")


def _shared_suffixes(names: list[str]) -> set[str]:
    """The reference that most channels name, or the two ears of a sleep montage.

    In a bipolar chain no suffix is that common.
    """
    parts = [_split(name) for name in names]
    sites = [suffix for site, suffix in parts if site.casefold() in site_names()]
    suffixes = sites if len(sites) >= 3 else [suffix for _, suffix in parts]
    for suffix, count in Counter(suffixes).most_common(1):
        if suffix and count >= 0.75 * len(suffixes):
            return {suffix}
    ears = [suffix for suffix in sites if suffix in _EAR_REFERENCES]
    return set(ears) if len(ears) >= max(3, 0.75 * len(sites)) else set()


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
