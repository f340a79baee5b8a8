"""The one check of whether recordings compare fairly, for ingests, queries and comparisons."""

import json
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

from cohgraph.errors import listing
from cohgraph.gaps import gap_warnings
from cohgraph.ingest_options import Role, having
from cohgraph.quality import outlier_warnings, stored_warnings
from cohgraph.study import Study

_NETWORKS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})
WHERE n.timestep = $timestep
RETURN r.id AS recording, r.settings AS settings, n.band AS band, n.low AS low, n.high AS high,
       n.lines AS lines, n.segments AS segments
ORDER BY recording, band"""

_WINDOWS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})
WHERE n.timestep > 0
RETURN r.id AS recording, n.band AS band, n.timestep AS timestep, n.start AS start, n.stop AS stop
ORDER BY recording"""

_CAPS = """MATCH (r:Recording)-[:HAS_ELECTRODE]->(e:Electrode)
RETURN r.id AS recording, collect(e.label) AS labels"""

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
        Recording ids; by default all.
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
    for name in having(Role.BIASES):
        warnings += _differences(
            f"Settings differ in {name}", ((r, s.get(name)) for r, s in settings.items())
        )
    return [
        *warnings,
        *_band_differences(rows),
        *_line_differences(rows),
        *(window_warnings(study, settings, band) if timestep else ()),
        *_copies(study, settings),
        *_cap_differences(study, settings, on_caps),
        *(stored_warnings(study, settings, band) if notes else ()),
        *(outlier_warnings(study, settings, band) if notes else ()),
        *(gap_warnings(study, settings) if over_time else ()),
    ]


def window_warnings(study: Study, recordings: Collection[str], band: str | None) -> Iterator[str]:
    """Whether a timestep's ends differ between recordings by over a quarter of its length."""
    windows = defaultdict(list)
    for row in study.rows(_WINDOWS):
        if row["recording"] in recordings and band in (None, row["band"]):
            windows[row["timestep"]].append((row["start"], row["stop"], row["recording"]))
    for timestep, own in sorted(windows.items()):
        leeway = min(stop - start for start, stop, _ in own) / 4
        for end in (0, 1):
            first, last = (pick(own, key=itemgetter(end)) for pick in (min, max))
            if last[end] - first[end] > leeway:
                spans = (
                    f"{start:g} to {stop:g} s in {name}" for start, stop, name in (first, last)
                )
                yield (
                    f"The timesteps do not line up: timestep {timestep} is {' but '.join(spans)}. "
                    "Ingest all with the same windows, or the same --segments."
                )
                return


def _cap_differences(study: Study, settings: Mapping[str, Any], on_caps: str) -> Iterator[str]:
    caps = {frozenset(row["labels"]) for row in study.rows(_CAPS) if row["recording"] in settings}
    if len(caps) > 1:
        fewest, most = min(map(len, caps)), max(map(len, caps))
        counts = f"{fewest} to {most}" if fewest < most else f"different sets of {most}"
        text = f"The recordings have {counts} electrodes. {on_caps}"
        used = {s.get("reference") for s in settings.values()}
        if fewest < 0.8 * most and (kinds := sorted(used & {"average", "laplacian", "rest"})):
            text += (
                f" Each cap has its own {kinds[0]} reference, which changes its coherence too: "
                "ingest again with --exclude for the other electrodes, and --replace."
            )
        yield text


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
