"""How FUs are detected and tracked."""

import json
from dataclasses import dataclass, fields
from typing import Self

from cohgraph.errors import InputError
from cohgraph.settings.checking import require_choice, require_range, require_significance
from cohgraph.settings.declaring import described, option

DEFAULT_P = 0.01
LEAST_THRESHOLD = 0.3  # by default; below it, FUs grow with the length of a recording
DEFAULT_MIN_SIZE = 4
METHODS = ("mcb", "wb", "iwb", "ccb")


@described
@dataclass(frozen=True)
class AnalysisSettings:
    """How FUs are detected and tracked. By default, each network's own threshold holds."""

    method: str = option(
        "iwb",
        "How FUs are found. mcb (maximal cliques) is exact and slow. wb (watershed) is quick, but "
        "splits FUs. iwb (improved watershed) joins those again. ccb (community cliques) finds "
        "denser ones.",
        label="Detector",
    )
    p: float | None = option(
        None,
        "How often two unrelated electrodes would count as coherent; by default as at ingest.",
        label="Significance level",
    )
    threshold: float | None = option(None, "Coherence threshold, instead of --p.")
    min_size: int = option(
        DEFAULT_MIN_SIZE,
        "An FU is major if it has at least this many electrodes.",
        label="Minimum size",
    )
    jaccard_weight: float = option(
        0.5, "In the similarity of two FUs, the weight of their overlap; distance gets the rest."
    )
    min_similarity: float = option(
        0.3, "A dynamic FU continues if its next FU is at least this similar."
    )
    density: float | None = option(
        None,
        "Take this share of the pairs, the strongest, as significant; instead of a p.",
        label="Share of significant pairs",
    )

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_significance(self.p, self.threshold)
        require_range("--density", self.density, 0.001, 1)
        if self.density and (self.p, self.threshold) != (None, None):
            raise InputError(
                "--density sets the threshold, as --p and --threshold do; give only one."
            )
        require_range("--min-size", self.min_size, 1, 1024)
        require_range("--jaccard-weight", self.jaccard_weight, 0, 1)
        require_range("--min-similarity", self.min_similarity, 0, 1)

    @property
    def name(self) -> str:
        """The method, followed by each setting that is off its default: `iwb-p0.05`."""
        changed = (f for f in fields(self)[1:] if getattr(self, f.name) != f.default)
        return "-".join([self.method, *(f"{f.name}{getattr(self, f.name):g}" for f in changed)])

    @classmethod
    def from_json(cls, text: str) -> Self:
        """From the `settings` of an `Analysis` node."""
        return cls(**json.loads(text))
