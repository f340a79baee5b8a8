"""Long stretches that a continuous recording's timesteps leave out, and dynamic FUs span."""

import json
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from cohgraph.doubts import Doubt
from cohgraph.study import Study
from cohgraph.words.lists import listing

LONG_SECONDS = 30.0

_TIMESTEPS = """MATCH (r:Recording {kind: 'continuous'})-[:HAS_NETWORK]->(n:Network)
WHERE n.timestep > 0
RETURN DISTINCT r.id AS recording, r.settings AS settings, n.timestep AS timestep,
       n.start AS start, n.stop AS stop, n.segments AS segments"""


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


def gap_doubts(study: Study, recordings: Collection[str]) -> Iterator[Doubt]:
    problem = "Dynamic FUs are tracked across a gap of data that was left out"
    remedy = "One that spans a gap may not have lasted through it."
    in_order = sorted(study.rows(_TIMESTEPS), key=lambda row: (row["recording"], row["timestep"]))
    for name, own in groupby(in_order, key=lambda row: row["recording"]):
        if name in recordings:
            rows = list(own)
            held = rows[0]["segments"] * json.loads(rows[0]["settings"])["segment"]
            if gaps := long_gaps([(row["start"], row["stop"]) for row in rows], held):
                who = f"{name} ({gaps_text(gaps)})"
                yield Doubt("gaps", problem, (who,), remedy, bears_on="time")
