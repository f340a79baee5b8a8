"""Which of a model's tests its verdicts rest on. The others are listed, and claim nothing."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from cohgraph.notices.notice import Notice
from cohgraph.science.measures import MEASURES
from cohgraph.selection.matched import Cohort
from cohgraph.selection.slots import Slot
from cohgraph.settings.metrics import OF_FUS

FEWEST_FOR_FUS = 32  # electrodes


class Scope(NamedTuple):
    """That of one slot. `of_time` says whether single timesteps count, and `has_holes` whether
    its cells lack unlike shares of the pairs."""

    measure: str
    electrodes: int
    outcome: str | None = None
    of_time: bool = True
    has_holes: bool = False

    @property
    def has_fus(self) -> bool:
        is_large = self.electrodes >= FEWEST_FOR_FUS
        return self.measure == "coherence" and is_large and not self.has_holes

    def counts(self, metric: str, slot: Slot) -> bool:
        """For a cluster or whole maps, the `metric` is the family."""
        if slot.timestep and not self.of_time:
            return False
        if self.outcome:
            return metric == self.outcome
        return self.has_fus or metric not in (*OF_FUS, "scalp", "maps")

    def reasons(self) -> Iterator[str]:
        """Why some tests are outside the verdict."""
        if self.outcome:
            yield "The verdict is on the outcome alone."
        elif self.measure != "coherence":
            label = MEASURES[self.measure].label
            yield f"The verdict is on {label} alone, since FUs are those of coherence."
        elif self.has_holes:
            yield "FUs are outside the verdict where the sides lack unlike shares of the pairs."
        elif not self.has_fus:
            yield f"With under {FEWEST_FOR_FUS} electrodes, FUs are outside the verdict."
        if not self.of_time:
            yield "Single timesteps are outside the verdict, since no event times these recordings."


def scope_of(
    cohort: Cohort, notices: Collection[Notice], timesteps: Collection[str], outcome: str | None
) -> Scope:
    """A block of a continuous recording counts only if it is named. `notices` are the slot's."""
    kinds = {cohort.shelf.facts[name]["kind"] for name in cohort.recordings["recording"]}
    of_time = "all" not in timesteps or "continuous" not in kinds
    has_holes = any(one.kind == "missing pairs" for one in notices)
    return Scope(cohort.measure, len(cohort.layout), outcome, of_time, has_holes)
