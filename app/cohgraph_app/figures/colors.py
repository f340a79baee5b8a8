"""Colors, all from scales and palettes made for color-blind readers."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from numpy.typing import ArrayLike, NDArray

from cohgraph.science.arrays import Ints

WHITE = "#ffffff"
DARK = "#222222"
MUTED = "#9a9a9a"
LIGHT = "#f5f5f5"  # a head, on which the same colors show in both themes
GRAYS = ("#dedede", "#c2c2c2", "#a4a4a4", "#868686")

# Four of Okabe and Ito's colors. Each further one is the farthest from those before, and from
# gray and both backgrounds, for readers with deuteranopia, with protanopia and with neither.
PALETTE = (
    *("#0072b2", "#e69f00", "#56b4e9", "#d55e00", "#66ee88", "#bb1144", "#884477", "#3355cc"),
    *("#11dddd", "#bb8855", "#88bb88", "#eedd66"),
)
SIDES = (PALETTE[3], PALETTE[0])
GROUPS = (*SIDES, PALETTE[6], PALETTE[2], PALETTE[1], *PALETTE[4:6], *PALETTE[7:])
REGION_COLORS = dict(zip(("Fp", "LT", "C", "P", "F", "O", "RT"), PALETTE, strict=False))
LEVEL_COLORS = {"serious": PALETTE[5], "warning": PALETTE[1], "good": PALETTE[0]}


@dataclass(frozen=True)
class Scale:
    """A matplotlib color map over `low` to `high`. A missing value is white."""

    low: float
    high: float
    name: str = "plasma"

    def __call__(self, value: float) -> str:
        return "#" + self.pixels(value)[:3].tobytes().hex()

    def pixels(self, values: ArrayLike) -> NDArray[np.uint8]:
        shares = (np.asarray(values, dtype=float) - self.low) / ((self.high - self.low) or 1)
        steps = np.nan_to_num(np.round(shares.clip(0, 1) * 255), nan=256).astype(int)
        return np.asarray(_table(self.name)[steps])


def coherence_scale(threshold: float) -> Scale:
    return Scale(threshold, 1.0)


def legible_on(color: str) -> str:
    return DARK if np.dot(to_rgb(color), (0.3, 0.59, 0.11)) > 0.55 else WHITE


def four_colors(count: int, borders: Collection[tuple[int, int]]) -> list[int]:
    """A number from 0 to 3 for each region of a map, so that no two that border are alike."""
    import igraph

    greedy: list[int] = igraph.Graph(count, list(borders)).vertex_coloring_greedy("dsatur")
    return greedy if max(greedy, default=0) < 4 else _exact_colors(count, borders)


def distinct_colors(dynamic: Ints, neighbor_pairs: Ints) -> dict[int, str]:
    """A color for each dynamic FU in a (timesteps, electrodes) array, in which 0 is none.

    Those that share or follow a timestep differ while the palette lasts; those that touch on the
    scalp or exchange electrodes come first in that.
    """
    touching = {
        (a, b)
        for first, second in ((dynamic[:-1], dynamic[1:]), dynamic.T[neighbor_pairs.T])
        for a, b in np.unique(np.column_stack([first.ravel(), second.ravel()]), axis=0).tolist()
    }
    present = [set(labels.tolist()) for labels in dynamic]
    chosen: dict[int, str] = {}
    for number in sorted(set().union(*present) - {0}):
        steps = [t for t, numbers in enumerate(present) if number in numbers]
        seen = set().union(*present[max(0, steps[0] - 1) : steps[-1] + 2]) & chosen.keys()
        near = [chosen[n] for n in seen if (n, number) in touching or (number, n) in touching]
        on_screen, used = Counter(chosen[n] for n in seen), Counter(chosen.values())
        chosen[number] = min(PALETTE, key=lambda own: (own in near, on_screen[own], used[own]))
    return chosen


def _exact_colors(count: int, borders: Collection[tuple[int, int]]) -> list[int]:
    """Four colors always suffice on a plane; an integer program finds them where greed fails."""
    from scipy.optimize import milp

    one_each = np.kron(np.eye(count), np.ones(4))
    apart = np.kron(np.eye(count)[np.array(list(borders))].sum(axis=1), np.eye(4))
    solved = milp(np.zeros(4 * count), integrality=1, constraints=[(one_each, 1, 1), (apart, 0, 1)])
    return list(solved.x.reshape(count, 4).argmax(axis=1))


@cache
def _table(name: str) -> NDArray[np.uint8]:
    colors = colormaps[name](np.linspace(0, 1, 256), bytes=True)
    return np.vstack([colors, [255] * 4]).astype(np.uint8)
