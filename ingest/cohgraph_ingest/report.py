"""What an ingest did."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

Status = Literal["stored", "replaced", "extended", "skipped", "planned", "failed"]


@dataclass(frozen=True)
class Outcome:
    """One recording. `extended` means that it was there, and got a measure or an analysis."""

    source: str
    recording: str | None
    status: Status
    error: str | None = None
    electrodes: int | None = None
    segments: int | None = None
    networks: int | None = None
    montage: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class IngestReport:
    """`notices` tell of corrected subjects and dropped results; `warnings` of the whole study."""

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
        return {
            "counts": self.counts,
            "recordings": [asdict(outcome) for outcome in self.outcomes],
            "notices": self.notices,
            "warnings": self.warnings,
        }
