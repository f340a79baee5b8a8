"""The warning that a finding's p is too small."""

from collections.abc import Iterator, Mapping

from cohgraph.errors import listing
from cohgraph.science.arrays import Floats
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.science.statistics.spread import is_skewed_and_uneven


def doubtful(effect: Effect, tests: Mapping[str, tuple[float, Floats]]) -> list[str]:
    """Of tests with their least p and their values, the significant ones that cannot be trusted."""
    return [
        name
        for name, (p, values) in tests.items()
        if p <= LEVEL and is_skewed_and_uneven(effect.contrasted(values), effect.hypothesis)
    ]


def too_small(names: list[str]) -> Iterator[str]:
    if names:
        yield (
            f"The p is too small for {listing(dict.fromkeys(names), 6)}. These values are skewed, "
            "and some subjects vary more than others; no test keeps its level then. Take a p near "
            f"{LEVEL} as no finding."
        )
