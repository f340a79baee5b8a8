"""Differences between recordings that bias a comparison of their coherence."""

import json
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from cohgraph.errors import listing
from cohgraph.study import Study

_NETWORKS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})
WHERE n.timestep = $timestep
RETURN r.id AS recording, r.settings AS settings, n.band AS band, n.low AS low, n.high AS high,
       n.lines AS lines, n.segments AS segments
ORDER BY recording, band"""

# The other stored settings say how to read one file, or show in the networks themselves.
_COMPARED = (
    *("segment", "tmin", "tmax", "timesteps", "reference", "taper", "highpass", "reject"),
    *("max_coherence", "p", "threshold"),
)


def comparability_warnings(
    study: Study,
    recordings: Collection[str] | None = None,
    band: str | None = None,
    timestep: int = 0,
) -> list[str]:
    """How the recordings, by default all, differ in segments, settings or bands; and copies."""
    rows = [
        row
        for row in study.rows(_NETWORKS, timestep=timestep)
        if (recordings is None or row["recording"] in recordings) and band in (None, row["band"])
    ]
    warnings = []
    counts = sorted({row["segments"] for row in rows} - {None})
    if len(counts) > 1:
        warnings.append(
            f"Segment counts differ, from {counts[0]} to {counts[-1]}. Coherence is biased upward "
            "by about 1/L and the threshold depends on L; to compare fairly, ingest with "
            "--segments N --replace."
        )
    settings = {row["recording"]: json.loads(row["settings"]) for row in rows}
    for name in _COMPARED:
        warnings += _differences(
            f"Settings differ in {name}", ((r, s.get(name)) for r, s in settings.items())
        )
    return [
        *warnings,
        *_band_differences(rows),
        *_line_differences(rows),
        *_copies(study, settings),
    ]


def _band_differences(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    for name in dict.fromkeys(row["band"] for row in rows):
        ranges = (
            (row["recording"], band_range(row["low"], row["high"]))
            for row in rows
            if row["band"] == name
        )
        yield from _differences(f"The band {name} stands for different frequencies", ranges)


def band_range(low: float | None, high: float | None) -> str:
    return "an unknown range" if low is None or high is None else f"{low:g}-{high:g} Hz"


def _line_differences(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """One warning for all bands, since segments of another length change every one."""
    found = {}
    for name in dict.fromkeys(row["band"] for row in rows):
        lines = (
            (row["recording"], row["lines"]) for row in rows if row["band"] == name and row["lines"]
        )
        for warning in _differences(f"Spectral lines differ in {name}", lines):
            found[name] = warning
    if found:
        first, *others = found
        yield found[first] + (f" They also differ in {listing(others)}." if others else "")


def _copies(study: Study, recordings: Collection[str]) -> Iterator[str]:
    """A slip in a manifest would count one person twice."""
    holders = defaultdict(list)
    for info in study.store.batches().values():
        if info.kind == "recording" and info.name in recordings:
            holders[info.fingerprint].append(info.name)
    if copies := sorted(" = ".join(sorted(names)[:3]) for names in holders.values() if names[1:]):
        yield f"Some recordings hold the very same data: {listing(copies, 4)}. Check their files."


def _differences(subject: str, values: Iterable[tuple[str, Hashable]]) -> Iterator[str]:
    holders = defaultdict(list)
    for recording, value in values:
        holders["not set" if value is None else value].append(recording)
    if len(holders) > 1:
        parts = (f"{value} ({listing(names, 2)})" for value, names in holders.items())
        yield f"{subject}: {listing(parts, 4)}. That biases comparisons between them."
