"""The warning that a finding's p is too small."""

from collections.abc import Iterator, Mapping

from cohgraph.errors import listing
from cohgraph.science.arrays import Floats
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.science.statistics.spread import is_skewed_and_uneven

_CLEAR = 0.001  # a p that would stand at several times its size


def doubtful(effect: Effect, tests: Mapping[str, tuple[float, Floats]]) -> list[str]:
    """Of tests with their least p and their values, the significant ones that may not be so."""
    return [
        name
        for name, (p, values) in tests.items()
        if _CLEAR < p <= LEVEL
        and is_skewed_and_uneven(effect.contrasted(values), effect.hypothesis)
    ]


def too_small(names: list[str]) -> Iterator[str]:
    if names:
        yield (
            f"The p is probably too small for {listing(dict.fromkeys(names), 6)}: the values are "
            "skewed, and some subjects vary more than others. Take a p over 0.01 there as no "
            "finding."
        )
