"""What an ingest did."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from cohgraph.graph.cleaning import Cleaning
from cohgraph.notices.notice import Notice
from cohgraph.notices.wording import note_lines

Status = Literal["stored", "replaced", "extended", "skipped", "planned", "failed"]


@dataclass(frozen=True)
class Outcome:
    """What became of one recording in an ingest.

    Attributes
    ----------
    source : str
        The file's name.
    recording : str or None
        The recording's id; None if the file could not be opened.
    status : {"stored", "replaced", "extended", "skipped", "planned", "failed"}
        ``extended`` means that it was there and got a measure or an analysis. ``planned`` is what a
        dry run gives.
    error : str or None
        Why it failed, and what to do.
    electrodes, segments, networks : int or None
        How many it kept, and how many coherence networks it has.
    montage : str or None
        Where its electrodes' positions came from.
    notices : tuple of Notice
        What was left out, and the warnings. `notes` has them as lines of text.
    cleaning : Cleaning or None
        What cleaning did to it.
    is_left_out : bool
        Whether it is excluded, since cleaning could not save it.
    """

    source: str
    recording: str | None
    status: Status
    error: str | None = None
    electrodes: int | None = None
    segments: int | None = None
    networks: int | None = None
    montage: str | None = None
    notices: tuple[Notice, ...] = ()
    cleaning: Cleaning | None = None
    is_left_out: bool = False

    @property
    def notes(self) -> tuple[str, ...]:
        return note_lines(self.notices)

    def to_dict(self) -> dict[str, Any]:
        """As plain data."""
        plain = {"notes": self.notes, "cleaning": self.cleaning and asdict(self.cleaning)}
        return {name: value for name, value in vars(self).items() if name != "notices"} | plain


@dataclass(frozen=True)
class IngestReport:
    """What an ingest did.

    Attributes
    ----------
    outcomes : list of Outcome
        One for each recording.
    notices : list of str
        The subjects that were corrected, and the results that were dropped.
    warnings : list of str
        Those that concern the study as a whole.
    """

    outcomes: list[Outcome] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def failed(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.status == "failed"]

    @property
    def counts(self) -> dict[str, int]:
        return dict(Counter(outcome.status for outcome in self.outcomes))

    def to_dict(self) -> dict[str, Any]:
        """The report as plain data, as ``--format json`` prints it."""
        return {
            "counts": self.counts,
            "recordings": [outcome.to_dict() for outcome in self.outcomes],
            "notices": self.notices,
            "warnings": self.warnings,
        }
