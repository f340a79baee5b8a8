"""The settings of tests, tables and bundlings. Importing them loads no numerical library.

Options that several kinds of settings share are declared once, in a class that those inherit.
"""

from dataclasses import KW_ONLY, dataclass, fields

from cohgraph.errors import InputError
from cohgraph.science.measures import MEASURES
from cohgraph.settings.checking import require_choice, require_range
from cohgraph.settings.declaring import USUAL_MEASURE, described, option, several, usual


@dataclass(frozen=True)
class Settings:
    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default == ():
                object.__setattr__(self, field.name, several(value))
            elif isinstance(value, list):
                object.__setattr__(self, field.name, tuple(value))


@dataclass(frozen=True, kw_only=True)
class Choosing(Settings):
    where: tuple[str, ...] = option(
        (),
        "Keep only the recordings with KEY=VALUE; !=, <, >, <= and >= work too. Repeat for more.",
    )
    exclude: tuple[str, ...] = option(
        (), "A subject to leave out; repeat for more.", label="Leave out"
    )


@dataclass(frozen=True, kw_only=True)
class Matched(Settings):
    as_stored: bool = option(
        False,
        "Take the stored networks, and do not compute them again to match the recordings.",
        label="As stored, without matching",
    )


@dataclass(frozen=True, kw_only=True)
class Measuring(Settings):
    measure: str = option(
        USUAL_MEASURE,
        f"What is computed between two electrodes: {', '.join(MEASURES)}. FUs always come from "
        "coherence.",
    )
    analysis: str = option(
        "iwb",
        "The stored way of finding FUs: a detector with its settings. IWB, the improved watershed, "
        "is the usual one.",
    )
    topology: bool = option(
        False,
        "Add clustering, efficiency, modularity and the leaf fraction.",
        label="With topology",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("measure", self.measure, MEASURES)


@dataclass(frozen=True, kw_only=True)
class Testing(Measuring, Matched):
    atlas: str | None = option(
        None, "Add the values within and between this atlas's units, which all subjects share."
    )
    robust: bool = option(
        False,
        "Also check each finding: under other references, without a subject or an electrode.",
        label="Check whether it holds",
    )
    permutations: int = option(
        10_000,
        "How often a test shuffles the labels, if it cannot try all ways. More give a steadier p.",
    )
    seed: int = option(0, "The random seed of the permutations.")
    cluster_p: float = option(0.05, "Two-sided p at which an electrode enters a cluster.")
    edge_p: float = option(0.01, "Two-sided p at which a pair enters a network component.")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("--permutations", self.permutations, 19, 200_000)
        require_range("--seed", self.seed, 0, 2**32 - 1)
        require_range("--cluster-p", self.cluster_p, 1e-9, 0.5)
        require_range("--edge-p", self.edge_p, 1e-9, 0.5)


@described
@dataclass(frozen=True)
class Sides(Choosing):
    """Two groups, optionally within a condition; or two conditions, optionally within a group."""

    groups: tuple[str, str] | None = option(None, "Two groups of different subjects.")
    conditions: tuple[str, str] | None = option(None, "Two conditions of the same subjects.")
    group: str | None = option(None, "Only this group.")
    condition: str | None = option(None, "Only this condition.")

    def __post_init__(self) -> None:
        super().__post_init__()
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
    def factor(self) -> str | None:
        """What the two sides differ in; None if there is only one."""
        return "group" if self.groups else "condition" if self.conditions else None

    @property
    def names(self) -> tuple[str, ...]:
        alone = ", ".join(filter(None, [self.group, self.condition, *self.where])) or "all subjects"
        return self.groups or self.conditions or (alone,)

    @property
    def levels(self) -> dict[str, list[str]]:
        """The groups and the conditions that are named."""
        named = {
            "group": self.groups or [self.group],
            "condition": self.conditions or [self.condition],
        }
        return {key: list(map(str, names)) for key, names in named.items() if any(names)}


@described
@dataclass(frozen=True)
class CompareSettings(Testing):
    """What a comparison tests, and how."""

    band: str = option("alpha", "The band: a range of frequencies.")
    timestep: int = option(0, "0 is the whole recording. The others are its consecutive parts.")


@described
@dataclass(frozen=True)
class ModelSettings(Testing, Choosing):
    """Whom and what a model tests, and how."""

    bands: tuple[str, ...] = option(
        (), "A band to test, or all; by default alpha. Repeat for more."
    )
    timesteps: tuple[str, ...] = option(
        (),
        "A timestep to test, or all; repeat for more. By default it is 0, the whole recording. If"
        " timestep is in the formula, it is all from 1 on.",
        flag="--timestep",
    )
    _: KW_ONLY
    equal_variance: bool = option(
        False, "Assume equal variances in all groups, and test the classical F."
    )


@described
@dataclass(frozen=True)
class ReliabilitySettings(Measuring, Choosing):
    """Whose reliability is found, and of which measures. The measure need not be stored."""

    bands: tuple[str, ...] = option((), "A band; repeat for more. By default all.")


@described
@dataclass(frozen=True)
class TableSettings(Measuring, Matched, Choosing):
    """Whose values a table has, and which."""

    bands: tuple[str, ...] = option((), "A band; repeat for more. By default all.")
    timesteps: tuple[str, ...] = option(
        (), "A timestep; repeat for more. By default all that matching leaves.", flag="--timestep"
    )
    by: tuple[str, ...] = option(
        (), "A term that will be compared; whoever lacks one of its cells is left out, as in model."
    )
    pairs: bool = option(False, "Give a row for each pair of electrodes, and no summary measures.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pairs and self.topology:
            raise InputError("a table of --pairs has no --topology; ask for each by itself.")


@described
@dataclass(frozen=True)
class BundleSettings(Matched):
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
        usual(0.15, 0.05),
        "The number of clusters, as a share of the number of edges. A lower one gives fewer and "
        "larger hyperedges.",
    )
    count: int | None = option(None, "The number of clusters, instead of --cutoff-limit.")
    size_threshold: int = option(usual(2, 6), "Drop hyperedges of this many edges or fewer.")
    stability: bool = option(False, "Also test stability over a range of cutoff limits.")
    seed: int = option(0, "Seed for the relabelings, Louvain and the stability test.")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("measure", self.measure, MEASURES)
        require_choice("correction", self.correction, ("fdr", "bonferroni"))
        require_choice("clustering method", self.method, ("upgma", "louvain"))
        require_range("--top", self.top, 1, 1e9)
        require_range("--alpha", self.alpha, 0, 0.5)
        require_range("--seed", self.seed, 0, 2**32 - 1)
