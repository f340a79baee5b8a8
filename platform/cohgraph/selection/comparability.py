"""The one check of whether recordings compare fairly, for ingests, tables and tests."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

from cohgraph.graph.batch import batch_id
from cohgraph.notices.notice import Notice, notice
from cohgraph.science.measures import MEASURES
from cohgraph.selection.common_layout import COVERAGE
from cohgraph.selection.conditions import CELL
from cohgraph.selection.matched import Cohort
from cohgraph.selection.quality import noted, outlier_notices
from cohgraph.selection.shelf import Shelf
from cohgraph.selection.slots import Slot
from cohgraph.settings.bands import band_range
from cohgraph.spectra.gaps import gaps_text, long_gaps
from cohgraph.spectra.options import Role, having
from cohgraph.stores.reading import Row
from cohgraph.words.remedies import Remedy

_ON_CORTEX = (
    "They are not matched here. Other electrodes alone can give a significant difference in every "
    "measure on the cortex, so do not compare groups whose caps differ."
)
_OWN_CAPS = "FU counts and sizes depend on the cap; results use what the caps share."


def cohort_notices(
    cohort: Cohort, slots: Sequence[Slot], *, over_time: bool = False
) -> list[Notice]:
    """What matching did, what is still unlike after it, and who was left out."""
    settled, on_caps = set(_settled(cohort)), _on_caps(cohort)
    stored = stored_notices(cohort, slots, over_time=over_time, on_caps=on_caps)
    notices = [notice("matched", matching=cohort.matching)] if cohort.matching else []
    notices += (one for one in stored if one.kind not in settled)
    notices += (notice("no spectra", name) for name in cohort.plan.matching.unmatched)
    if cohort.redetection and not any(one.kind == "caps" for one in notices):
        notices.append(notice("absent electrodes", remedy=Remedy(on_caps)))
    return notices


def stored_notices(
    cohort: Cohort, slots: Sequence[Slot], *, over_time: bool = False, on_caps: str = _OWN_CAPS
) -> list[Notice]:
    """As `cohort_notices`, of its recordings as they are stored."""
    bands = list(dict.fromkeys(slot.band for slot in slots))
    timesteps = sorted({timestep for slot in slots for timestep in slot.timesteps})
    shelf, recordings = cohort.shelf, sorted(cohort.recordings["recording"])
    return [
        *leakage("cortex" if shelf.parcels else "scalp", cohort.measure),
        *unlike(shelf, recordings, bands, timesteps, on_caps),
        *of_quality(shelf, recordings, bands),
        *gaps(shelf, recordings if over_time else ()),
        *cohort.left_out,
    ]


def unlike(
    shelf: Shelf,
    recordings: Sequence[str],
    bands: Collection[str] | None = None,
    timesteps: Collection[int] = (0,),
    on_caps: str = _OWN_CAPS,
) -> Iterator[Notice]:
    """How stored recordings differ: in settings, segments, bands and caps; and which are copies."""
    networks = [
        row | {"recording": name}
        for name in recordings
        for row in shelf.networks()[name]
        if bands is None or row["band"] in bands
    ]
    recordings = list(dict.fromkeys(r["recording"] for r in networks if r["timestep"] in timesteps))
    for setting in having(Role.BIASES):
        values = ((name, shelf.facts[name]["settings"].get(setting)) for name in recordings)
        yield from _differences("settings", values, setting=setting)
    for timestep in timesteps:
        yield from _unlike_networks([row for row in networks if row["timestep"] == timestep])
    if any(timesteps):
        yield from _unlike_windows(networks)
    for copies in copies_among(shelf, recordings):
        yield notice("copies", *copies, same=" = ".join(copies[:3]))
    yield from _unlike_caps(shelf, recordings, on_caps)


def of_quality(
    shelf: Shelf, recordings: Sequence[str], bands: Collection[str] | None
) -> Iterator[Notice]:
    """What ingest warned of, and which recordings lie far from the others."""
    yield from noted(shelf.store, recordings, bands)
    yield from outlier_notices(shelf, recordings, bands)


def leakage(space: str, measure: str) -> Iterator[Notice]:
    if space == "cortex" and MEASURES[measure].includes_zero_lag:
        yield notice("leakage", what=f"FUs and {MEASURES[measure].label}")
    elif space == "cortex":
        yield replace(notice("leakage", what="FUs"), bears_on="fus")


def gaps(shelf: Shelf, recordings: Iterable[str]) -> Iterator[Notice]:
    """Long stretches that a continuous recording's timesteps leave out."""
    for name in recordings:
        steps = {row["timestep"]: row for row in shelf.networks()[name] if row["timestep"]}
        if steps and shelf.facts[name]["kind"] == "continuous":
            held = steps[1]["segments"] * shelf.facts[name]["settings"]["segment"]
            spans = [(steps[t]["start"], steps[t]["stop"]) for t in sorted(steps)]
            if found := long_gaps(spans, held):
                yield notice("gaps", name, gaps=gaps_text(found))


def copies_among(shelf: Shelf, recordings: Iterable[str]) -> list[list[str]]:
    """Each set of copies. Recordings without a hash are told apart by their whole input."""
    sets = defaultdict(list)
    for name in recordings:
        whole = shelf.stored[batch_id("recording", name)].fingerprint
        sets[shelf.facts[name]["samples_hash"] or whole].append(name)
    return [names for names in sets.values() if len(names) > 1]


def _settled(cohort: Cohort) -> Iterator[str]:
    """The kinds of notice about the stored networks that matching has removed."""
    matching, networks = cohort.plan.matching, cohort.shelf.networks()
    counts = {
        case.pool.segments
        if case.pool
        else max(row["segments"] or 0 for row in networks[case.name])
        for case in cohort.cases
    }
    if matching.recomputed and len(counts) == 1:
        yield "segment counts"
        before = [own.segments for own in cohort.cleanings]
        if len(before) == len(cohort.recordings) and len(set(before)) == 1:
            yield "windows"  # they differ only by the segments that cleaning rejected
    if matching.mains:
        yield "spectral lines"
    is_mostly_there = matching.most_interpolated <= (1 - COVERAGE) * (matching.electrodes or 0)
    if matching.electrodes and is_mostly_there and not matching.unmatched:
        yield "caps"


def _on_caps(cohort: Cohort) -> str:
    whose = "each side" if cohort.recordings[CELL].nunique() > 1 else "the subjects"
    text = f"The {len(cohort.layout)} that {COVERAGE:.0%} of {whose} have are used."
    if cohort.redetection:
        return f"{text} The FUs were detected again {cohort.redetection}."
    if any((cohort.layout.rows_in(own) < 0).any() for own in {c.layout for c in cohort.cases}):
        return f"{text} A recording that lacks some of them is measured without those."
    return text


def _unlike_caps(shelf: Shelf, recordings: Sequence[str], advice: str) -> Iterator[Notice]:
    caps = {frozenset(cap.labels) for cap in {shelf.caps[name] for name in recordings}}
    if len(caps) < 2:
        return
    fewest, most = min(map(len, caps)), max(map(len, caps))
    used = {shelf.facts[name]["settings"].get("reference") for name in recordings}
    if shelf.parcels:
        advice = _ON_CORTEX
    elif fewest < COVERAGE * most and (kinds := sorted(used & {"average", "laplacian", "rest"})):
        advice += (
            f" Each cap has its own {kinds[0]} reference, which changes its coherence too: "
            "results match that, if the recordings have spectra."
        )
    counts = f"{fewest} to {most}" if fewest < most else f"different sets of {most}"
    yield notice("caps", remedy=Remedy(advice), counts=counts)


def _unlike_networks(rows: Sequence[Row]) -> Iterator[Notice]:
    """Of one timestep."""
    counts = sorted({row["segments"] for row in rows} - {None})
    if len(counts) > 1:
        yield notice("segment counts", fewest=counts[0], most=counts[-1])
    for band in sorted({row["band"] for row in rows}):
        own = [row for row in rows if row["band"] == band]
        ranges = ((row["recording"], band_range(row["low"], row["high"])) for row in own)
        yield from _differences("band ranges", ranges, name=band)
        lines = ((row["recording"], row["lines"]) for row in own if row["lines"])
        yield from _differences("spectral lines", lines, name=band)


def _unlike_windows(rows: Sequence[Row]) -> Iterator[Notice]:
    """Whether a timestep's ends differ between recordings by over a quarter of its length."""
    windows = defaultdict(list)
    for row in rows:
        if row["timestep"]:
            windows[row["timestep"]].append((row["start"], row["stop"], row["recording"]))
    for timestep, own in sorted(windows.items()):
        leeway = min(stop - start for start, stop, _ in own) / 4
        for end in (0, 1):
            first, last = min(own, key=itemgetter(end)), max(own, key=itemgetter(end))
            if last[end] - first[end] > leeway:
                yield notice(
                    "windows", first[2], last[2], timestep=timestep, first=first, last=last
                )


def _differences(
    kind: str, values: Iterable[tuple[str, Hashable]], **facts: Any
) -> Iterator[Notice]:
    holders = defaultdict(list)
    for recording, value in values:
        holders["not set" if value is None else value].append(recording)
    if len(holders) > 1:
        for value, names in holders.items():
            yield notice(kind, *names[:2], value=value, holders=names, **facts)
