"""Choose the scalp electrodes among a recording's channels, and lay them out."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, information, warning
from cohgraph.science.arrays import Ints
from cohgraph.science.layout import Layout
from cohgraph.science.projection import project
from cohgraph.science.regions import region_of_site
from cohgraph.spectra.sieve import MIN_ELECTRODES
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, use
from cohgraph_ingest.electrodes.labels import Naming, name_channels, rows_named
from cohgraph_ingest.electrodes.placement import Placement, place
from cohgraph_ingest.electrodes.points import Points
from cohgraph_ingest.electrodes.templates import SITES, nearest_regions, template
from cohgraph_ingest.settings import MAX_CHANNELS, IngestSettings


@dataclass(frozen=True, eq=False)
class Electrodes:
    """The layout's electrodes, their rows among the channels, and where positions came from.

    `excluded` are the rows that only --exclude keeps out.
    """

    layout: Layout
    rows: Ints
    montage: str
    notes: tuple[Notice, ...]
    excluded: tuple[int, ...]


def choose_electrodes(
    channels: Sequence[str],
    settings: IngestSettings,
    types: Sequence[str] = (),
    bads: Collection[str] = (),
    positions: Points | None = None,
    unusable: Mapping[str, str] | None = None,
    references: Sequence[str] = (),
) -> Electrodes:
    """`unusable` says why some channels are. `references` are the file's, if it has several."""
    naming = name_channels(channels)
    not_eeg = _not_eeg(types)
    _require_distinct(channels, not_eeg)
    why = not_eeg | naming.off_scalp
    scalp = [label for i, label in enumerate(naming.labels) if i not in why]
    _require_enough(len(scalp), naming, why)
    if len(scalp) > MAX_CHANNELS:
        raise InputError(f"it has {len(scalp)} EEG channels; the limit is {MAX_CHANNELS}.")
    placement = place(naming, scalp, positions, settings.montage, settings.axes)
    placement = _with_reference(placement, settings.recorded_against)
    excluded, notes = _excluded(channels, naming, settings.excluded_names)

    if references := references or naming.references:
        notes.append(
            warning(
                "reference",
                f"its channels have different references ({listing(references)}). "
                "Those that share one are more coherent, and no new reference undoes that.",
            )
        )

    taken: dict[tuple[float, ...], str] = {}
    for i, label in enumerate(naming.labels):
        if i in why:
            continue
        if i in excluded:
            why[i] = "excluded"
        elif channels[i] in bads:
            why[i] = "marked bad"
        elif unusable and channels[i] in unusable:
            why[i] = unusable[channels[i]]
        elif label not in placement.points:
            why[i] = "without a position"
        elif (first := taken.setdefault(tuple(placement.points[label].round(7)), label)) != label:
            why[i] = f"coincident with {first}"
    rows = [i for i in range(len(channels)) if i not in why]
    _require_enough(len(rows), naming, why)
    if (unplaced := list(why.values()).count("without a position")) > len(rows):
        text = f"{unplaced} channels have no position."
        remedy = Remedy("If they are EEG, use {}.", use(montage=None))
        notes.append(warning("positions", text, remedy=remedy))
    return Electrodes(
        _layout([naming.labels[i] for i in rows], naming, placement),
        np.array(rows),
        placement.origin,
        (
            information("positions", f"Positions from {placement.origin}."),
            *placement.notes,
            *_left_out(naming, why),
            *notes,
        ),
        tuple(sorted(i for i in excluded if why[i] == "excluded")),
    )


def _with_reference(placement: Placement, name: str | None) -> Placement:
    """A file has no position for a reference that it lacks, so that gets its site's."""
    label = name_channels([name]).labels[0] if name else ""
    site = template(SITES).get(label)
    if site is None or any(len(point) == 2 for point in placement.points.values()):
        return placement
    return replace(placement, points={label: site, **placement.points})


def _not_eeg(types: Sequence[str]) -> dict[int, str]:
    # Some readers cannot tell, and say misc to all.
    wanted = next((kind for kind in ("csd", "eeg") if kind in types), "misc")
    return {i: "not EEG" for i, kind in enumerate(types) if kind != wanted}


def _excluded(
    channels: Sequence[str], naming: Naming, names: Sequence[str]
) -> tuple[set[int], list[Notice]]:
    """The rows that --exclude names, in the file's spelling or any other."""
    rows, absent = set(), []
    for name in names:
        if found := rows_named(name, channels, naming):
            rows.update(found)
        else:
            absent.append(name)
    if not absent:
        return rows, []
    return rows, [warning("file", f"no channel to exclude is named {listing(absent)}.")]


def _require_distinct(channels: Sequence[str], not_eeg: Collection[int]) -> None:
    # MNE reads two channels X as.
    twins = {name[:-2] for name in channels if name.endswith("-0") and f"{name[:-1]}1" in channels}
    written = [x if (x := re.sub(r"-\d+$", "", name)) in twins else name for name in channels]
    naming = name_channels(written)
    kept = [i for i in naming.potentials if i not in not_eeg]
    counts = Counter(naming.labels[i].casefold() for i in kept)
    if repeated := [written[i] for i in kept if counts[naming.labels[i].casefold()] > 1]:
        raise InputError(
            f"it has duplicate channel labels ({listing(dict.fromkeys(repeated))}), so it is "
            "unknown which electrode each is. Give every channel its own label."
        )


def _require_enough(count: int, naming: Naming, why: dict[int, str]) -> None:
    if count < MIN_ELECTRODES:
        raise InputError(
            f"only {count} scalp electrodes remain, and a map needs {MIN_ELECTRODES}. "
            + "".join(f"{note.text} " for note in _left_out(naming, why, most=8))
            + "Export the EEG channels against one common reference, and check --montage."
        )


def _left_out(naming: Naming, why: dict[int, str], most: int = MAX_CHANNELS) -> list[Notice]:
    by_reason = defaultdict(list)
    for i, reason in sorted(why.items()):
        by_reason[reason].append(naming.labels[i])
    return [
        information("channels left out", f"Left out, {reason}: {listing(names, most)}.", names)
        for reason, names in by_reason.items()
    ]


def _layout(labels: list[str], naming: Naming, placement: Placement) -> Layout:
    points = np.array([placement.points[label] for label in labels])
    if points.shape[1] == 3:
        xy = on_head = project(points)
    else:  # a flat layout is taken to cover the head, as a cap does
        xy = points
        centered = points - (points.min(axis=0) + points.max(axis=0)) / 2
        on_head = centered / np.linalg.norm(centered, axis=1).max()
    regions = [
        placement.regions.get(label) or (naming.is_site(label) and region_of_site(label)) or nearest
        for label, nearest in zip(labels, nearest_regions(on_head), strict=True)
    ]
    return Layout(labels, xy, regions, points if points.shape[1] == 3 else None)
