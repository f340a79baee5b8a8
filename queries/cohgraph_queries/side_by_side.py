"""The FU maps of several recordings, matched so that they can be seen beside each other."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, notice
from cohgraph.selection.comparability import cohort_notices, stored_notices
from cohgraph.selection.selection import Selection, cohort_of
from cohgraph.selection.shelf import Shelf
from cohgraph.selection.slots import Slot
from cohgraph.study import Study
from cohgraph_queries.maps import MapView, read_map

Maps = dict[tuple[str, str], MapView]  # by recording and band


def maps_side_by_side(
    study: Study,
    recordings: Sequence[str],
    bands: Sequence[str],
    timestep: int,
    analysis: str,
    as_stored: bool,
) -> tuple[Maps, list[Notice]]:
    """Each recording keeps a map of its own, so runs are not pooled. One that lacks it has none."""
    shelf = Shelf(study.store)
    named = Selection(shelf.table[shelf.table["recording"].isin(recordings)], (), shelf)
    cohort = cohort_of(named, (), by=["recording"], analysis=analysis, as_stored=as_stored)
    slots = [Slot(band, (timestep,)) for band in bands]
    notices = (stored_notices if as_stored else cohort_notices)(cohort, slots)
    notices += (notice("shown excluded", name) for name in recordings if name in shelf.exclusions)
    maps: Maps = {}
    if as_stored or not (cohort.matching or cohort.shared):
        for name, band in product(recordings, bands):
            with suppress(InputError):
                maps[name, band] = read_map(study, name, band, timestep, analysis)
        return maps, notices
    assert cohort.detector
    places = [(band, timestep) for band in bands]
    for one in cohort.observe(places):
        for place in filter(one.network, places):
            view = MapView(one.case.name, one.on_mapped(place), one.fu_map(place), cohort.detector)
            maps[one.case.name, place[0]] = view
    return maps, notices


def two_maps(
    study: Study,
    recordings: Sequence[str],
    band: str,
    timestep: int,
    analysis: str,
    as_stored: bool,
) -> tuple[tuple[MapView, MapView], list[Notice]]:
    for name in recordings:
        read_map(study, name, band, timestep, analysis)  # it says what one lacks
    maps, notices = maps_side_by_side(study, recordings, [band], timestep, analysis, as_stored)
    if len(maps) < len(set(recordings)):
        raise InputError(f"the segments that both have are too few for timestep {timestep}.")
    return (maps[recordings[0], band], maps[recordings[1], band]), notices
