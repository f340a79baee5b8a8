"""The settings of comparisons, models and bundlings. Importing them loads no numerical library."""

import dataclasses
from dataclasses import dataclass, fields
from typing import Any

from cohgraph.errors import InputError
from cohgraph.science.measures import MEASURES
from cohgraph.settings.checking import require_choice, require_range
from cohgraph.settings.declaring import USUAL_MEASURE, described, option, usual

_WHERE = "Keep only the recordings with KEY=VALUE; !=, <, >, <= and >= work too. Repeat for more."
_EXCLUDE = "A subject to leave out; repeat for more."


def _as_tuples(settings: Any) -> None:
    """So that one value, or a list, may be given for a tuple."""
    for field in fields(settings):
        if field.default == ():
            value = getattr(settings, field.name)
            items = [value] if isinstance(value, str | int) else value
            object.__setattr__(settings, field.name, tuple(dict.fromkeys(map(str, items))))


@dataclass(frozen=True)
class Selection:
    """The recordings of a group, a condition, both, or with neither the whole study."""

    name: str
    group: str | None = None
    condition: str | None = None


@described
@dataclass(frozen=True)
class Sides:
    """Two groups, optionally within a condition; or two conditions, optionally within a group."""

    groups: tuple[str, str] | None = option(None, "Two groups of different subjects.")
    conditions: tuple[str, str] | None = option(None, "Two conditions of the same subjects.")
    group: str | None = option(None, "Only this group.")
    condition: str | None = option(None, "Only this condition.")
    where: tuple[str, ...] = option((), _WHERE)
    exclude: tuple[str, ...] = option((), _EXCLUDE)

    def __post_init__(self) -> None:
        _as_tuples(self)
        if self.groups and (self.conditions or self.group):
            raise InputError("with --groups A B, only --condition can narrow the comparison.")
        if self.conditions and self.condition:
            raise InputError("with --conditions A B, only --group can narrow the comparison.")
        if (names := self.groups or self.conditions) and not len(names) == len(set(names)) == 2:
            raise InputError(f"cannot compare {' with '.join(names)}; name two different sides.")

    @property
    def paired(self) -> bool:
        return bool(self.conditions)

    @property
    def selections(self) -> tuple[Selection, ...]:
        """Two; or one, if neither `groups` nor `conditions` is given."""
        if self.groups:
            return tuple(Selection(name, name, self.condition) for name in self.groups)
        if self.conditions:
            return tuple(Selection(name, self.group, name) for name in self.conditions)
        name = ", ".join(filter(None, [self.group, self.condition, *self.where])) or "all subjects"
        return (Selection(name, self.group, self.condition),)


@described
@dataclass(frozen=True)
class CompareSettings:
    """What a comparison tests, and how."""

    band: str = option("alpha", "The frequency band.")
    timestep: int = option(0, "The timestep; 0 is the whole recording.")
    analysis: str = option("iwb", "The analysis whose FUs are compared.")
    permutations: int = option(
        10_000, "How many permutations to draw, if there are too many to use all."
    )
    seed: int = option(0, "The random seed of the permutations.")
    cluster_p: float = option(0.05, "Two-sided p at which an electrode enters a cluster.")
    edge_p: float = option(0.01, "Two-sided p at which a pair enters a network component.")
    measure: str = option(USUAL_MEASURE, f"The stored measure: {', '.join(MEASURES)}.")
    atlas: str | None = option(None, "Also test the values within and between this atlas's units.")
    as_stored: bool = option(
        False, "Test the stored networks, without matching their electrodes, segments and runs."
    )
    robust: bool = option(
        False, "Also check each finding: cleaned, under other references, without a subject."
    )
    topology: bool = option(
        False, "Also test clustering, efficiency, modularity and the leaf fraction."
    )

    def __post_init__(self) -> None:
        require_choice("measure", self.measure, MEASURES)
        require_range("--permutations", self.permutations, 19, 200_000)
        require_range("--seed", self.seed, 0, 2**32 - 1)
        require_range("--cluster-p", self.cluster_p, 1e-9, 0.5)
        require_range("--edge-p", self.edge_p, 1e-9, 0.5)


def _as_in_compare(name: str) -> Any:
    (field,) = (field for field in fields(CompareSettings) if field.name == name)
    return dataclasses.field(default=field.default, metadata=field.metadata)


@described
@dataclass(frozen=True)
class ModelSettings:
    """Whom and what a model tests, and how."""

    bands: tuple[str, ...] = option(
        (), "A band to test, or all; by default alpha. Repeat for more.", flag="--band"
    )
    timesteps: tuple[str, ...] = option(
        (),
        "A timestep to test, or all; repeat for more. By default it is 0, the whole recording. If"
        " timestep is in the formula, it is all from 1 on.",
        flag="--timestep",
    )
    where: tuple[str, ...] = option((), _WHERE)
    exclude: tuple[str, ...] = option((), _EXCLUDE)
    equal_variance: bool = option(
        False, "Assume equal variances in all groups, and test the classical F."
    )
    measure: str = _as_in_compare("measure")
    analysis: str = _as_in_compare("analysis")
    permutations: int = _as_in_compare("permutations")
    seed: int = _as_in_compare("seed")
    cluster_p: float = _as_in_compare("cluster_p")
    edge_p: float = _as_in_compare("edge_p")
    atlas: str | None = _as_in_compare("atlas")
    as_stored: bool = _as_in_compare("as_stored")
    robust: bool = _as_in_compare("robust")
    topology: bool = _as_in_compare("topology")

    def __post_init__(self) -> None:
        _as_tuples(self)
        shared = {field.name for field in fields(CompareSettings)} & vars(self).keys()
        CompareSettings(**{name: getattr(self, name) for name in shared})


@described
@dataclass(frozen=True)
class ReliabilitySettings:
    """Whose reliability is found, and of which measures."""

    bands: tuple[str, ...] = option((), "A band; repeat for more. By default all.", flag="--band")
    where: tuple[str, ...] = option((), _WHERE)
    exclude: tuple[str, ...] = option((), _EXCLUDE)
    measure: str = option(USUAL_MEASURE, f"The measure, stored or not: {', '.join(MEASURES)}.")
    analysis: str = option("iwb", "The analysis whose FUs count.")
    topology: bool = option(False, "Also clustering, efficiency, modularity and the leaf fraction.")

    def __post_init__(self) -> None:
        _as_tuples(self)
        require_choice("measure", self.measure, MEASURES)


@described
@dataclass(frozen=True)
class BundleSettings:
    """Which edges form the raw graph, and how they are bundled into hyperedges."""

    measure: str = option(usual("imcoh", "wpli"), f"The stored measure: {', '.join(MEASURES)}.")
    band: str = option("alpha", "The frequency band.")
    timestep: int = option(0, "The timestep; 0 is the whole recording.")
    top: int | None = option(
        None,
        "Keep only this many of the strongest edges. By default that is 200 for a recording, a "
        "mean and the cortex, and all otherwise.",
    )
    correction: str = option("fdr", "How the test of edges is corrected: fdr or bonferroni.")
    alpha: float = option(
        0.05, "The corrected, one-tailed significance level of the edges that differ."
    )
    mask: bool = option(False, "Drop edges of low fidelity or high residual spread first.")
    method: str = option("upgma", "Clustering: upgma or louvain.")
    cutoff_limit: float = option(
        usual(0.15, 0.05), "The number of clusters, as a share of the number of edges."
    )
    count: int | None = option(None, "The number of clusters, instead of --cutoff-limit.")
    size_threshold: int = option(usual(2, 6), "Drop hyperedges of this many edges or fewer.")
    stability: bool = option(False, "Also test stability over a range of cutoff limits.")
    seed: int = option(0, "Seed for Louvain and the stability test.")

    def __post_init__(self) -> None:
        require_choice("measure", self.measure, MEASURES)
        require_choice("correction", self.correction, ("fdr", "bonferroni"))
        require_choice("clustering method", self.method, ("upgma", "louvain"))
        require_range("--top", self.top, 1, 1e9)
        require_range("--alpha", self.alpha, 0, 0.5)
        require_range("--seed", self.seed, 0, 2**32 - 1)
