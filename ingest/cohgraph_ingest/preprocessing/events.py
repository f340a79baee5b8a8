"""Find where a label occurs: among the annotations, else in the trigger channels."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cohgraph.errors import InputError
from cohgraph.notices.notice import information, warning
from cohgraph.words.lists import counted, listing
from cohgraph.words.remedies import Remedy, use
from cohgraph_ingest.preprocessing.triggers import Triggers, read_triggers
from cohgraph_ingest.readers.signal import Mark, Signal
from cohgraph_ingest.settings import IngestSettings, pooled
from cohgraph_ingest.sources.spelling import plain

_ARTIFACT = re.compile(r"art[ie]fa[ck]t|reject|exclude|^bad", re.IGNORECASE)
_MAYBE = re.compile(r"blink|muscle|movement|nois[ey]|\b(e[om]g|pop|sweat|chew)", re.IGNORECASE)


def literal_labels(signal: Signal, settings: IngestSettings) -> list[str]:
    return [text for text in (*settings.events, *settings.during) if _matching(signal.marks, text)]


def find_marks(
    signal: Signal, label: str, flag: str, mask: int | None
) -> tuple[list[Mark], Signal]:
    """The marks of a label that `flag` asked for, and the signal with its notes on them."""
    codes = [label] if _matching(signal.marks, label) else pooled(label)[1]
    found, errors = [], {}
    for code in codes:
        try:
            marks, signal = _of_code(signal, code, flag, mask)
            found += marks
        except InputError as error:
            errors[code] = error
    if not found:
        raise errors[codes[0]]
    if errors:
        signal = signal.noting(warning("events", f'it has no {listing(errors)}, of "{label}".'))
    return found if len(codes) == 1 else list(dict.fromkeys(found)), signal


def lost_marks(signal: Signal, label: str) -> list[tuple[Mark, str]]:
    """The marks of a label that have no sample, each with why."""
    marks = [mark for mark, _ in signal.lost]
    asked = {mark for code in (label, *pooled(label)[1]) for mark in _matching(marks, code)}
    return [(mark, why) for mark, why in signal.lost if mark in asked]


def with_bad_marks(signal: Signal, settings: IngestSettings) -> Signal:
    """With the spans of --bad, and a note on the labels that only look like an artifact's."""
    asked = (code for text in (*settings.events, *settings.during) for code in pooled(text)[1])
    meant = {mark.name for code in asked for mark in _matching(signal.marks, code)}
    bad = [m for m in signal.marks if m.is_bad and not m.is_break and m.name not in meant]
    bad = bad if signal.epochs else []
    whole = replace(signal, marks=(*signal.marks, *signal.inner_marks))
    for label in settings.bad:
        try:
            bad += find_marks(whole, label, "--bad", settings.trigger_mask)[0]
        except InputError:
            signal = signal.noting(information("events", f'It has no mark "{label}" for --bad.'))
    meant |= {mark.name for mark in bad}
    others = {m.name for m in whole.marks if not (m.is_bad or m.is_break or m.channels)} - meant
    # MNE takes every label that starts with "bad" for a bad span.
    events = (m.name for m in signal.marks if not (m.is_bad or m.channels))
    if words := {name for name in events if name.lower().startswith("bad")}:
        signal = signal.noting(not_bad=sorted(words))
    if doubtful := sorted(n for n in others if _ARTIFACT.search(n) or _MAYBE.search(n)):
        is_likely = any(_ARTIFACT.search(name) and name not in words for name in doubtful)
        note = warning if is_likely else information
        text = f"Taken for events, not for BAD spans: {listing(doubtful)}."
        remedy = Remedy("To leave them out: {}.", use(bad=None))
        signal = signal.noting(note("events", text, remedy=remedy))
    return signal.rejecting((mark.start, mark.stop) for mark in bad)


def _of_code(signal: Signal, label: str, flag: str, mask: int | None) -> tuple[list[Mark], Signal]:
    marks = [mark for mark in signal.marks if not (mark.is_break or mark.is_derived)]
    if mask:
        marks = [_masked(mark, mask) for mark in marks]
    found = _matching(marks, label)
    causes = Counter(why for _, why in lost_marks(signal, label))
    if lost := " and ".join(f"{count} {why}" for why, count in causes.items()):
        if not found:
            raise InputError(
                f'none of its "{label}" markers can be used: it has {lost}. Check that the markers '
                "and the signal share a clock, or give their times with --marks."
            )
        signal = signal.noting(warning("events", f'some "{label}" markers are not used: {lost}.'))
    if not signal.epochs and (mask or not found):
        triggers = read_triggers(signal, mask)
        marks += triggers.events
        if among_triggers := _matching(triggers.events, label):
            return among_triggers, _with_overlaps(signal, label, among_triggers, triggers)
    if not found:
        every = [*marks, *(mark for mark, _ in signal.lost)]
        counts = sorted(Counter(mark.name for mark in every).items())
        has = listing((f"{name} ({count})" for name, count in counts), 20)
        remedy = f"has {has}. Choose with {flag}" if counts else f"has none. Leave out {flag}"
        hint = " Labels in a table's other column need --event-column." * ("n/a" in has or not has)
        raise InputError(f'no event "{label}"; this file {remedy}.{hint}')
    return found, signal


def _masked(mark: Mark, mask: int) -> Mark:
    """A converted file has its trigger codes as labels, such as `268` or `Stimulus/S140`."""
    code = re.fullmatch(r"((?:.*/)?[SR]?\s*)(\d+)", mark.label)
    return mark._replace(label=f"{code[1]}{int(code[2]) & mask}") if code else mark


def _with_overlaps(signal: Signal, label: str, found: list[Mark], triggers: Triggers) -> Signal:
    if {m.start for m in found} != {m.start for m in _matching(triggers.steps, label)}:
        signal = signal.noting(trigger_events=len(found))
    code = int(found[0].label.rpartition("/")[2])
    others = [run.code & ~code for run in triggers.stacked if code != run.code == run.code | code]
    if not others:
        return signal
    text = (
        f"other trigger bits ({listing(sorted(set(others)), 4)}) overlap the code {code} "
        f"{counted(len(others), 'time')}; {counted(len(found), 'event')} were counted."
    )
    advice = "If those bits are a button's or another device's, leave them out with {}."
    return signal.noting(warning("events", text, remedy=Remedy(advice, use(trigger_mask=None))))


def _matching(marks: Sequence[Mark], label: str) -> list[Mark]:
    """`S 4` matches `Stimulus/S  4`. A mark's value counts where no label alone matches, and case
    only where the file tells labels apart by it."""
    names = {(mark.label, mark.value) for mark in marks}
    for spelled in (str, str.casefold):
        wanted = _tags(spelled(label))
        for with_value in (False, True):
            fitting = set()
            for name, value in names:
                text = f"{name}/{value}" if with_value else name.removesuffix(f"/{value}")
                if wanted <= _tags(spelled(text)):
                    fitting.add((name, value))
            if wanted and fitting:
                return [mark for mark in marks if (mark.label, mark.value) in fitting]
    return []


def _tags(label: str) -> set[str]:
    tags = plain(label).split("/")
    return {re.sub(r"^(\d+)\.0+$", r"\1", "".join(tag.split())) for tag in tags} - {""}
