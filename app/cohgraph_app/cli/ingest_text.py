"""What an ingest or a recomputation did: in one screen, or in full."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cohgraph.notices.notice import Notice
from cohgraph.words.lists import counted, listing
from cohgraph_ingest import IngestReport, Outcome

_VERBS = {
    "stored": "Stored",
    "replaced": "Replaced",
    "extended": "Extended",
    "planned": "Would store",
    "skipped": "Skipped",
}
_MOST_LINES = 4  # under one heading
_MOST_NAMES = 4
_LONGEST = 220  # characters of a note


def screenful(report: IngestReport, seconds: float, next_step: str) -> str:
    done = [outcome for outcome in report.outcomes if outcome.status != "failed"]
    sections = {
        "Cleaned": list(_cleaned(done)),
        "Left out": list(_left_out(done)),
        "Warning": _noted(done, "serious", "warning"),
        "Note": [*report.notices, *_noted(done, "information")],
    }
    lines = [f"{_counts(report)} in {seconds:.0f} s."]
    for heading, own in sections.items():
        most = 2 * _MOST_LINES if len(done) < 2 else _MOST_LINES
        more = [f"... and {len(own) - most} more"] if own[most:] else []
        lines += (f"  {heading if not i else '':10}{x}" for i, x in enumerate(own[:most] + more))
    if len(done) > 1 and any(outcome.notes for outcome in done):
        is_stored = any(outcome.status != "planned" for outcome in done)
        lines.append(f"  {'Details':10}{'cohgraph query notes' if is_stored else '--verbose'}")
    return "\n".join([*lines, *([f"Next: {next_step}"] if next_step else [])])


def in_full(report: IngestReport) -> str:
    """A line per recording; under them each note once, with the recordings that it is about."""
    import pandas as pd

    from cohgraph_app.tabular import to_text

    done = [outcome for outcome in report.outcomes if outcome.status != "failed"]
    columns = ["recording", "source", "status", "electrodes", "segments", "networks"]
    lines = [to_text(pd.DataFrame(map(vars, done))[columns]), ""] if done else []
    about = defaultdict(list)
    for outcome in done:
        for note in outcome.notes:
            about[note].append(outcome.recording)
    for note, names in about.items():
        lines.append(f"{'all' if len(names) == len(done) > 1 else listing(names, 4)}: {note}")
    return "\n".join([*lines, *report.notices[_MOST_LINES:], ""])


def error_lines(report: IngestReport, *, verbose: bool) -> Iterator[str]:
    """A line for each cause, with the files that it stopped."""
    sources: dict[str, dict[str, None]] = defaultdict(dict)
    for outcome in report.failed:
        sources[str(outcome.error)][outcome.source] = None
    told = list(sources.items())[: None if verbose else 2 * _MOST_LINES]
    for message, names in told:
        named = listing(names, len(names) if verbose else 3 * _MOST_NAMES)
        yield message if message.startswith(named) else f"{named}: {message}"
    if rest := [name for names in list(sources.values())[len(told) :] for name in names]:
        yield f"{listing(rest)} failed too; run it again with --verbose for the causes."


def _counts(report: IngestReport) -> str:
    counts, total = report.counts, len(report.outcomes)
    parts = [(verb, counts[status]) for status, verb in _VERBS.items() if status in counts]
    (verb, count), *others = parts or [("Stored", 0)]
    of_all = (
        counted(total, "recording")
        if count == total
        else f"{count:,} of {counted(total, 'recording')}"
    )
    rest = [f"{count:,} {verb.lower()}" for verb, count in others]
    rest += [f"{counts['failed']:,} failed"] if "failed" in counts else []
    return f"{verb} {of_all}" + (f" ({', '.join(rest)})" if rest else "")


def _cleaned(done: Sequence[Outcome]) -> Iterator[str]:
    """One recording's notes say that themselves."""
    each = [outcome.cleaning for outcome in done if outcome.cleaning]
    if len(done) < 2 or not each:
        return
    parts = []
    for name in ("blinks", "heartbeat", "drift", "mains", "bridges"):
        if having := sum(bool(getattr(own, name)) for own in each):
            parts.append(f"{name} in {having}")
    if lost := [len(own.channels) for own in each if own.channels]:
        parts.append(f"{counted(sum(lost), 'channel')} in {len(lost)}")
    if share := sum(own.rejected for own in each) / sum(own.segments for own in each):
        parts.append(f"{f'{share:.0%}' if share >= 0.01 else 'under 1%'} of the segments")
    yield "; ".join(parts) or "nothing needed it"


def _left_out(done: Sequence[Outcome]) -> Iterator[str]:
    if names := [outcome.recording for outcome in done if outcome.is_left_out]:
        yield f"{len(names)} that cleaning could not save: {listing(names, 3 * _MOST_NAMES)}"
        yield f"To test it all the same: cohgraph exclude {names[0]} --undo"


def _noted(done: Sequence[Outcome], *levels: str) -> list[str]:
    """A line for each kind of warning; and for what was noted of all recordings alike."""
    kinds: dict[str, dict[str | None, Notice]] = defaultdict(dict)
    for level in levels:
        for outcome in done:
            for note in (note for note in outcome.notices if note.level == level):
                is_apart = level == "information" or len(done) == 1
                kinds[note.text if is_apart else note.kind].setdefault(outcome.recording, note)
    lines = []
    for notes in kinds.values():
        (first, note), *others = notes.items()
        text = note.text if len(note.text) < _LONGEST else f"{note.text[:_LONGEST]} ..."
        if len(notes) == len(done) and all(own.text == note.text for _, own in others):
            lines.append(text)
        elif note.level != "information":
            also = (
                f" Likewise {listing((name for name, _ in others), _MOST_NAMES)}." if others else ""
            )
            lines.append(f"{first}: {text}{also}")
    return lines
