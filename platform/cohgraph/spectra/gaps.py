"""Long stretches that a continuous recording's timesteps leave out, and dynamic FUs span."""

from collections.abc import Sequence

from cohgraph.words.lists import listing

LONG_SECONDS = 30.0


def long_gaps(spans: Sequence[tuple[float, float]], held: float) -> dict[int, float]:
    """By timestep from 1, the seconds left out since the one before it ended, where that is long.

    `spans` are the timesteps' starts and stops, and each holds `held` seconds of data. A gap is
    long from 30 s on, or if a timestep holds less than that, from as much as it holds.
    """
    ends = [spans[0][0], *(stop for _, stop in spans)] if len(spans) > 1 else []
    gaps = {k: round(ends[k] - ends[k - 1] - held, 3) for k in range(1, len(ends))}
    return {k: gap for k, gap in gaps.items() if gap >= min(held, LONG_SECONDS)}


def gaps_text(gaps: dict[int, float]) -> str:
    return listing((f"{gap:g} s in or before timestep {k}" for k, gap in gaps.items()), 3)
