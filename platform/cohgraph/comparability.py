"""The one check of whether recordings compare fairly, for ingests, queries and comparisons."""

import json
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

from cohgraph.doubts import Doubt, as_warnings
from cohgraph.gaps import gap_doubts
from cohgraph.quality import noted_doubts, outlier_doubts
from cohgraph.spectra.options import Role, having
from cohgraph.study import Study
from cohgraph.upkeep.copies import copies_in
from cohgraph.upkeep.exclusions import exclusion_reasons
from cohgraph.words.lists import listing

_NETWORKS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})
WHERE n.timestep IN $timesteps
RETURN r.id AS recording, r.settings AS settings, n.band AS band, n.low AS low, n.high AS high,
       n.lines AS lines, n.segments AS segments, n.timestep AS timestep
ORDER BY recording, band"""

_WINDOWS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})
WHERE n.timestep > 0
RETURN r.id AS recording, n.band AS band, n.timestep AS timestep, n.start AS start, n.stop AS stop
ORDER BY recording"""

_CAPS = """MATCH (r:Recording)-[:HAS_ELECTRODE]->(e:Electrode)
RETURN r.id AS recording, collect(e.label) AS labels"""

_SENSORS = """MATCH (r:Recording)-[:HAS_SENSOR]->(e:Sensor)
RETURN r.id AS recording, collect(e.label) AS labels"""
_ON_CORTEX = (
    "They are not matched here. Other electrodes alone can give a significant difference in every "
    "measure on the cortex, so do not compare groups whose caps differ."
)
_OWN_CAPS = "FU counts and sizes depend on the cap; cohgraph compare uses what the caps share."


def comparability_warnings(
    study: Study,
    recordings: Collection[str] | None = None,
    band: str | None = None,
    timestep: int = 0,
    *,
    notes: bool = True,
    over_time: bool = False,
    on_caps: str = _OWN_CAPS,
) -> list[str]:
    """Say how recordings differ in what biases a comparison of them.

    That is their segment counts, settings, bands and caps, and whether two hold the same data.

    Parameters
    ----------
    study : Study
        An open study.
    recordings : collection of str, optional
        Recording ids; by default all that are not excluded.
    band : str, optional
        Only this band; by default all.
    timestep : int
        0 is the whole recording, and 1 to T its course in time.
    notes : bool
        Whether to add what ingest warned of in these recordings, and which lie far from the others.
    over_time : bool
        Whether to add the long gaps that dynamic FUs are tracked across.
    on_caps : str
        What to say after the warning that caps differ.

    Returns
    -------
    list of str
        The warnings; empty if the recordings compare fairly.
    """
    bands = [band] if band else None
    doubts = comparability_doubts(
        study, recordings, bands, [timestep], notes=notes, over_time=over_time, on_caps=on_caps
    )
    return list(as_warnings(doubts))


def comparability_doubts(
    study: Study,
    recordings: Collection[str] | None,
    bands: Collection[str] | None,
    timesteps: Sequence[int],
    *,
    notes: bool = True,
    over_time: bool = False,
    on_caps: str = _OWN_CAPS,
) -> Iterator[Doubt]:
    """Those of `comparability_warnings`, for several bands and timesteps at once."""
    excluded = exclusion_reasons(study) if recordings is None else {}
    rows = [
        row
        for row in study.rows(_NETWORKS, timesteps=list(timesteps))
        if (recordings is None or row["recording"] in recordings)
        and row["recording"] not in excluded
        if bands is None or row["band"] in bands
    ]
    bands = {row["band"] for row in rows}
    texts = {row["recording"]: row["settings"] for row in rows}
    settings = {name: json.loads(text) for name, text in texts.items()}
    for name in having(Role.BIASES):
        values = ((recording, own.get(name)) for recording, own in settings.items())
        yield from _differences(f"Settings differ in {name}", values)
    for timestep in timesteps:
        yield from _unlike_networks([row for row in rows if row["timestep"] == timestep])
    if any(timesteps):
        yield from window_doubts(study, settings, bands)
    yield from _copies(study, settings)
    yield from _cap_differences(study, settings, on_caps)
    if notes:
        yield from noted_doubts(study, settings, bands)
        yield from outlier_doubts(study, settings, bands)
    if over_time:
        yield from gap_doubts(study, settings)


def window_doubts(
    study: Study, recordings: Collection[str], bands: Collection[str]
) -> Iterator[Doubt]:
    """Whether a timestep's ends differ between recordings by over a quarter of its length."""
    windows = defaultdict(list)
    for row in study.rows(_WINDOWS):
        if row["recording"] in recordings and row["band"] in bands:
            windows[row["timestep"]].append((row["start"], row["stop"], row["recording"]))
    for timestep, own in sorted(windows.items()):
        leeway = min(stop - start for start, stop, _ in own) / 4
        for end in (0, 1):
            first, last = (pick(own, key=itemgetter(end)) for pick in (min, max))
            if last[end] - first[end] > leeway:
                spans = (
                    f"{start:g} to {stop:g} s in {name}" for start, stop, name in (first, last)
                )
                yield Doubt(
                    "windows",
                    f"The timesteps do not line up: timestep {timestep} is {' but '.join(spans)}",
                    remedy="Give all the same windows, or the same --segments.",
                )


def _cap_differences(study: Study, settings: Mapping[str, Any], on_caps: str) -> Iterator[Doubt]:
    is_cortex = any("space" in own for own in settings.values())
    rows = study.rows(_SENSORS if is_cortex else _CAPS)
    caps = {frozenset(row["labels"]) for row in rows if row["recording"] in settings}
    if len(caps) > 1:
        fewest, most = min(map(len, caps)), max(map(len, caps))
        counts = f"{fewest} to {most}" if fewest < most else f"different sets of {most}"
        used = {s.get("reference") for s in settings.values()}
        if is_cortex:
            on_caps = _ON_CORTEX
        elif fewest < 0.8 * most and (kinds := sorted(used & {"average", "laplacian", "rest"})):
            on_caps += (
                f" Each cap has its own {kinds[0]} reference, which changes its coherence too: "
                "compare and model match that, if the recordings have spectra."
            )
        yield Doubt("caps", f"The recordings have {counts} electrodes", remedy=on_caps)


def _unlike_networks(rows: Sequence[Mapping[str, Any]]) -> Iterator[Doubt]:
    """Of one timestep."""
    counts = sorted({row["segments"] for row in rows} - {None})
    if len(counts) > 1:
        yield Doubt(
            "segment counts",
            f"Segment counts differ, from {counts[0]} to {counts[-1]}",
            remedy="Coherence is biased upward by about 1/L and the threshold depends on L. By "
            "default, compare and model match recordings that have spectra.",
        )
    for name in dict.fromkeys(row["band"] for row in rows):
        own = [row for row in rows if row["band"] == name]
        ranges = ((row["recording"], band_range(row["low"], row["high"])) for row in own)
        yield from _differences(f"The band {name} stands for different frequencies", ranges)
        lines = ((row["recording"], f"{row['lines']} in {name}") for row in own if row["lines"])
        yield from _differences("Spectral lines differ", lines)


def band_range(low: float | None, high: float | None) -> str:
    return "an unknown range" if low is None or high is None else f"{low:g}-{high:g} Hz"


def _copies(study: Study, recordings: Collection[str]) -> Iterator[Doubt]:
    for copies in copies_in(study):
        if len(names := [name for name in copies if name in recordings]) > 1:
            problem = "Some recordings hold the very same data"
            yield Doubt("copies", problem, (" = ".join(names[:3]),), "Check their files.")


def _differences(problem: str, values: Iterable[tuple[str, Hashable]]) -> Iterator[Doubt]:
    holders: dict[Hashable, dict[str, None]] = defaultdict(dict)
    for recording, value in values:
        holders["not set" if value is None else value][recording] = None
    if len(holders) > 1:
        parts = tuple(f"{value} ({listing(names, 2)})" for value, names in holders.items())
        yield Doubt(
            problem, problem, parts, "That biases comparisons; recompute or ingest them alike."
        )
