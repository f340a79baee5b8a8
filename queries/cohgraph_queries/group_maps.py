"""The group mean coherence map and the group FU size map (ten Caat et al. 2008)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from cohgraph.graph.networks import Network
from cohgraph.notices.notice import Notice, notice
from cohgraph.notices.wording import lines
from cohgraph.science.arrays import Floats, mean_present, pair_matrix, pair_values
from cohgraph.science.detectors import detect_fus
from cohgraph.science.fu_map import FUMap
from cohgraph.science.measures import MEASURES
from cohgraph.selection import labelled, slots
from cohgraph.selection.comparability import cohort_notices
from cohgraph.selection.matched import Cohort
from cohgraph.selection.slots import Slot
from cohgraph.selection.subjects import (
    coherence_of,
    decibels,
    over_subjects,
)
from cohgraph.settings.declaring import USUAL_MEASURE, several
from cohgraph.spaces import measure_for
from cohgraph.study import Study
from cohgraph_queries.settings import Sides
from cohgraph_queries.sides import cohort_of_sides, on_side, pooling, selection_of


@dataclass(frozen=True, eq=False)
class GroupMap:
    """The two maps of one side in one band.

    Attributes
    ----------
    side, band : str
        Their names.
    subjects : int
        How many subjects it is the mean of.
    mean : FUMap
        The FUs of the mean coherence matrix, at the members' median threshold.
    sizes : ndarray, shape (electrodes,)
        The mean size of the FU that holds each electrode, small FUs included.
    notices : tuple of Notice
        What may bias the maps, and who was left out; `warnings` has it in words.
    session, task : str or None
        Those of its recordings; several are joined by a plus.
    network : Network or None
        The mean matrix of another measure than coherence, if one was asked for.
    power : ndarray, shape (electrodes,), or None
        The subjects' mean band power in the whole recording, in dB re 1 `power_unit`.
    power_unit : str or None
        Such as ``µV²``. Both are None unless all recordings have the same.
    """

    side: str
    band: str
    subjects: int
    mean: FUMap
    sizes: Floats
    notices: tuple[Notice, ...]
    session: str | None = None
    task: str | None = None
    network: Network | None = None
    power: Floats | None = None
    power_unit: str | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(lines(self.notices))

    @property
    def strengths(self) -> Floats:
        """Each electrode's mean value with all others, in the mean matrix of the measure."""
        others = np.where(np.eye(len(self.sizes)), np.nan, (self.network or self.mean).matrix)
        return np.asarray(mean_present(others, axis=1))


def group_maps(
    study: Study,
    sides: Sides,
    bands: Sequence[str] = (),
    timestep: int = 0,
    analysis: str = "iwb",
    measure: str = USUAL_MEASURE,
    *,
    as_stored: bool = False,
) -> list[list[GroupMap]]:
    """Compute the group mean coherence map and the group FU size map of each side.

    Parameters
    ----------
    study : Study
        An open study.
    sides : Sides
        Two sides, one, or with ``Sides()`` the whole study.
    bands : sequence of str
        By default all that have the timestep.
    timestep : int
        0 is the whole recording, and 1 to T its course in time.
    analysis : str
        The name of the analysis whose FUs count.
    measure : str
        A stored measure; on the cortex, wPLI by default. FUs are always those of coherence.
    as_stored : bool
        Whether to take the stored networks, without matching them as `compare` does.

    Returns
    -------
    list of list of GroupMap
        A row for each band, with a map for each side. Where subjects have several sessions or
        tasks, each of those has a row of its own.

    Raises
    ------
    InputError
        If a side has no usable subject, or the caps have too little in common.
    """
    selection = selection_of(study, sides)
    held = slots.held_places(selection.shelf, list(selection.recordings["recording"]), "coherence")
    having = [band for band, own in held if own == timestep] or slots.bands_among(held, ())
    apart = [
        kind for kind in ("session", "task") if _has_several(selection.recordings, sides, kind)
    ]
    rows: list[list[GroupMap]] = []
    for band in slots.chosen("band", several(bands), slots.bands_among(held, ())) or having:
        slot = Slot(band, (timestep,), power=True)
        cohort = cohort_of_sides(
            selection,
            sides,
            slot.places,
            measure=measure_for(study, measure),
            analysis=analysis,
            as_stored=as_stored,
            apart=apart,
        )
        data = labelled.of_everyone(next(labelled.read(cohort, [slot])), cohort)
        notices = [*cohort_notices(cohort, [slot]), *data.attrs["notices"]]
        parts = [{name: on_side(data, sides, name) for name in sides.names}]
        for kind in apart:
            parts = [own for part in parts for own in _split(part, kind)]
        rows += (_row(part, cohort, sides, notices) for part in parts)
    return rows


def group_map(data: xr.Dataset, cohort: Cohort, side: str, notices: Sequence[Notice]) -> GroupMap:
    """Of one side's recordings, at the data set's first timestep."""
    assert cohort.detector
    band, timestep, layout = data["band"].item(), data["timestep"][0].item(), cohort.layout
    thresholds = data["threshold"].to_numpy()[:, 0]
    threshold = float(np.median(thresholds))
    if np.ptp(thresholds):
        span = {"least": thresholds.min(), "most": thresholds.max(), "median": threshold}
        notices = [*notices, notice("thresholds", side=side, **span)]
    matrix = pair_matrix(pair_values(over_subjects(coherence_of(data))[0]))
    # A bridged pair has no value here, but must not keep two neighbors out of one FU.
    joined, bridged = matrix.copy(), cohort.bridged(cohort.recordings["recording"])
    joined[bridged] = np.nan_to_num(matrix[bridged], nan=1)
    method, min_size = cohort.detector.method, cohort.detector.min_size
    mean = replace(detect_fus(joined, layout, threshold, method, min_size=min_size), matrix=matrix)
    network = None
    if (measure := cohort.measure) != "coherence":
        values = pair_matrix(
            pair_values(over_subjects(data["value"])[0]), MEASURES[measure].diagonal
        )
        network = Network(measure, band, timestep, values, labels=layout.labels)
    session, task = (
        " + ".join(sorted(set(data[kind].values) - {""})) for kind in ("session", "task")
    )
    power = decibels(data["power"]) if "power" in data else None
    return GroupMap(
        side=side,
        band=band,
        subjects=len(set(data["subject"].values)),
        mean=mean,
        sizes=over_subjects(data["fu_size"])[0],
        notices=tuple(notices),
        session=session or None,
        task=task or None,
        network=network,
        power=None if power is None else over_subjects(power)[0],
        power_unit=None if power is None else data["power"].attrs["units"],
    )


def _row(
    part: dict[str, xr.Dataset], cohort: Cohort, sides: Sides, notices: Sequence[Notice]
) -> list[GroupMap]:
    """Between conditions, only the subjects that have both count, if there are any."""
    both = list(set.intersection(*(set(own["subject"].values) for own in part.values())))
    if sides.paired and both:
        part = {
            name: own.isel(recording=own["subject"].isin(both).values) for name, own in part.items()
        }
    elif sides.paired and len(part) == 2:
        notices = [*notices, notice("unpaired")]
    names = [name for own in part.values() for name in own["recording"].values]
    notices = [*notices, *pooling(cohort.table[cohort.table["recording"].isin(names)], sides)]
    return [group_map(own, cohort, name, notices) for name, own in part.items()]


def _has_several(table: pd.DataFrame, sides: Sides, kind: str) -> bool:
    """Whether a subject has several sessions or tasks on one side."""
    keys = ["subject", *filter(None, [sides.factor])]
    return bool((table.groupby(keys)[kind].nunique(dropna=False) > 1).any())


def _split(part: dict[str, xr.Dataset], kind: str) -> Iterator[dict[str, xr.Dataset]]:
    """By session or task. A side that has only one stands beside each of the other's."""
    held = {name: set(own[kind].values) for name, own in part.items()}
    values = sorted({value for own in held.values() if len(own) > 1 for value in own})
    if not values:
        yield part
    for value in values:
        yield {
            name: own.isel(recording=own[kind].values == value) if len(held[name]) > 1 else own
            for name, own in part.items()
            if value in held[name] or len(held[name]) == 1
        }
