"""Make an atlas, and measure in it each recording that it has not measured yet."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cohgraph.errors import ConflictError, InputError
from cohgraph.graph.atlases import Atlas, atlas_batch, fits, matches_batch, values_batch
from cohgraph.graph.batch import Batch, BatchInfo, batch_id
from cohgraph.notices.notice import Notice
from cohgraph.notices.wording import lines
from cohgraph.science.layout import Layout
from cohgraph.selection import labelled, slots
from cohgraph.selection.comparability import cohort_notices
from cohgraph.selection.conditions import listed_in
from cohgraph.selection.selection import cohort_of
from cohgraph.selection.slots import Slot
from cohgraph.settings.checking import require_choice, require_name
from cohgraph.settings.declaring import several
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph.words.lists import counted
from cohgraph_queries.atlases import defining
from cohgraph_queries.atlases.stored import read_atlas

_PER_COMMIT = 40  # batches


@dataclass(frozen=True)
class AtlasReport:
    """What `make_atlas` did.

    Attributes
    ----------
    atlas : Atlas
        The atlas, new or as it was.
    added, skipped : list of str
        The recordings that were measured now, and those that had been.
    failed : dict of str to str
        The recordings that cannot be measured in it, with the reason.
    notices : list of Notice
        What may bias its units, and who did not help to find them; `warnings` has it in words.
    """

    atlas: Atlas
    added: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return lines(self.notices)


def make_atlas(
    study: Study,
    name: str,
    *,
    band: str | None = None,
    units: Mapping[str, str] | None = None,
    regions: bool = False,
    where: Sequence[str] = (),
    exclude: Sequence[str] = (),
    as_stored: bool = False,
    replace: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> AtlasReport:
    """Make a common set of units, and store every network's values and every FU's match in it.

    If the atlas is there already, its units stay, and only what is new is measured.

    Parameters
    ----------
    study : Study
        An open study.
    name : str
        The atlas's name.
    band : str, optional
        Find the units in this band's mean coherence over all subjects and conditions, blind to
        their labels. With `units` or `regions`, it is only the band of their prevalence.
    units : mapping of str to str, optional
        Each electrode's unit, as `cohgraph_ingest.read_units` gives it.
    regions : bool
        Whether to take the scalp's regions, split by hemisphere.
    where, exclude : sequence of str
        As in `Sides`. They choose who defines the atlas; all recordings are measured.
    as_stored : bool
        Whether to find the units in the stored networks, without matching them.
    replace : bool
        Whether to define it anew.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    AtlasReport
        The atlas, and what became of each recording.

    Raises
    ------
    InputError
        If an electrode is unknown, the caps have too little in common, or there is only one unit.
    ConflictError
        If the name stands for another atlas, and `replace` is false.

    Examples
    --------
    >>> import cohgraph_queries
    >>> cohgraph_queries.make_atlas(study, "lobes", regions=True).atlas.units[:3]
    ('LT', 'Fp left', 'Fp right')
    """
    require_name(name)
    if units is not None and regions:
        raise InputError("give either a table of units or --regions.")
    asked: dict[str, Any] = {"band": band, "units": units and dict(units), "regions": regions}
    asked |= {"where": list(several(where)), "exclude": list(several(exclude))}
    asked |= {"as_stored": True} if as_stored else {}
    with study.store.writing():
        is_stored = batch_id("atlas", name) in study.batches()
        names_source = bool(band or regions) or units is not None
        if not (is_stored or names_source):
            raise InputError(f'there is no atlas "{name}" yet; give --band, --from or --regions.')
        if is_stored and not replace:
            report = AtlasReport(read_atlas(study, name))
            if any(
                value and value != report.atlas.settings.get(key) for key, value in asked.items()
            ):
                raise ConflictError(
                    f'the atlas "{name}" was made in another way. Use --replace, or another --name.'
                )
        else:
            if not names_source:
                asked = _as_before(study, name) | {key: own for key, own in asked.items() if own}
            report = _defined(study, name, asked)
            batch = atlas_batch(report.atlas)
            study.store.commit([batch], replace=[batch.info.id])
        _measure(study, report, progress)
    return report


def _as_before(study: Study, name: str) -> dict[str, Any]:
    """A stored atlas's settings, without the excluded subjects that were removed since."""
    settings, subjects = read_atlas(study, name).settings, reading.names_of(study.store, "subject")
    excluded = listed_in(settings["exclude"], subjects)
    return {**settings, "exclude": [one for one in excluded if one in subjects]}


def _defined(study: Study, name: str, asked: Mapping[str, Any]) -> AtlasReport:
    selection = study.select(asked["where"], asked["exclude"])
    held = slots.held_places(selection.shelf, selection.shelf.recordings, "coherence")
    bands = slots.bands_among(held, ())
    band = asked["band"] or ("alpha" if "alpha" in bands else min(bands))
    require_choice("band", band, bands)
    defined_by, notices = tuple[str, ...](), list[Notice]()
    if asked["regions"] or asked["units"] is not None:  # no values are read, so none are matched
        layout = cohort_of(selection, [(band, 0)], by=[], as_stored=True).layout
        units = (
            defining.from_regions(layout)
            if asked["regions"]
            else defining.from_table(asked["units"], layout)
        )
        origin = f"the {layout.space}'s regions, by hemisphere" if asked["regions"] else "a table"
    else:
        cohort = cohort_of(selection, [(band, 0)], by=None, as_stored=asked.get("as_stored", False))
        (data,), layout = labelled.read(cohort, [Slot(band)]), cohort.layout
        units = defining.from_data(data, layout)
        subjects = counted(cohort.recordings["subject"].nunique(), "subject")
        origin = f"the mean {band} coherence of {subjects}"
        defined_by = tuple(cohort.recordings["recording"])
        notices += [*cohort_notices(cohort, [Slot(band)]), *data.attrs["notices"]]
    if len(units) < 2:
        raise InputError(
            f"{origin} gives {counted(len(units), 'unit')}, and an atlas needs two. Try another "
            "--band or --regions; or ingest with a higher --threshold or another --reference."
        )
    labels = np.full(len(layout), -1)
    for number, members in enumerate(units.values()):
        labels[members] = number
    description = f"{len(units)} units from {origin}"
    atlas = Atlas(name, description, band, layout, labels, tuple(units), asked, defined_by)
    return AtlasReport(atlas, notices=notices)


def _measure(study: Study, report: AtlasReport, progress: Callable[[int, int], None]) -> None:
    atlas = report.atlas
    stored = study.batches()
    parts = defaultdict(list)
    for info in stored.values():
        if info.kind in ("recording", "measure", "fus"):
            parts[info.id.rpartition("#")[2]].append(info)
    layouts = reading.layouts(study.store, list(parts))
    waiting = list[Batch]()
    for done, (recording, own) in enumerate(sorted(parts.items()), 1):
        layout = layouts[recording]
        if not fits(atlas, layout):
            report.failed[recording] = (
                "its cap has too little in common with the atlas: under half of its electrodes."
            )
        else:
            new = [b for part in own for b in _lacking(study, atlas, stored, part, layout)]
            (report.added if new else report.skipped).append(recording)
            waiting += new
        if waiting and (len(waiting) >= _PER_COMMIT or done == len(parts)):
            study.store.commit(waiting)
            waiting = []
        progress(done, len(parts))


def _lacking(
    study: Study, atlas: Atlas, stored: Mapping[str, BatchInfo], part: BatchInfo, layout: Layout
) -> Iterator[Batch]:
    own, recording = stored[batch_id("atlas", atlas.name)], part.id.rpartition("#")[2]
    name = "coherence" if part.kind == "recording" else part.name.partition("#")[0]
    if part.kind != "fus" and batch_id("values", atlas.name, name, recording) not in stored:
        yield values_batch(atlas, own, part, *reading.whole(study.store, recording, name))
    elif part.kind == "fus" and batch_id("matches", atlas.name, name, recording) not in stored:
        partitions = reading.partitions(study.store, [recording], name)[recording]
        maps = {place: partition.labels for place, partition in partitions.items()}
        yield matches_batch(atlas, own, part, layout, maps)
