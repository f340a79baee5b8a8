"""Make an atlas, and measure in it each recording that it has not measured yet."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cohgraph import reading
from cohgraph.doubts import as_warnings
from cohgraph.errors import ConflictError, InputError
from cohgraph.graph.atlases import Atlas, atlas_batch, fits, matches_batch, values_batch
from cohgraph.graph.batch import Batch, BatchInfo, batch_id
from cohgraph.science.layout import Layout
from cohgraph.settings.checking import require_name
from cohgraph.study import Study
from cohgraph.words.lists import counted
from cohgraph_queries.atlases import defining
from cohgraph_queries.atlases.stored import read_atlas
from cohgraph_queries.catalog import choices
from cohgraph_queries.cohorts.cohort import Side
from cohgraph_queries.cohorts.doubts import unlike_recordings
from cohgraph_queries.cohorts.gathering import by_subject, cohort_of
from cohgraph_queries.cohorts.observing import Observer
from cohgraph_queries.cohorts.selection import select

_MEMBERS = """MATCH (:Recording {id: $recording})-[:HAS_ELECTRODE]->(e:Electrode)
MATCH (e)-[:MEMBER_OF]->(f:FU {analysis: $analysis})
RETURN f.band AS band, f.timestep AS timestep, e.ordinal AS electrode, f.number AS fu"""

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
    warnings : list of str
        What may bias its units.
    """

    atlas: Atlas
    added: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def make_atlas(
    study: Study,
    name: str,
    *,
    band: str | None = None,
    units: Mapping[str, str] | None = None,
    regions: bool = False,
    where: Sequence[str] = (),
    exclude: Sequence[str] = (),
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
    asked |= {"where": _listed(where), "exclude": _listed(exclude)}
    with study.store.writing():
        is_stored = batch_id("atlas", name) in study.batches()
        names_source = bool(band or regions) or units is not None
        if not (is_stored or names_source):
            raise InputError(f'there is no atlas "{name}" yet; give --band, --from or --regions.')
        if is_stored and not replace:
            report = AtlasReport(read_atlas(study, name))
            if any(value and value != report.atlas.settings[key] for key, value in asked.items()):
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


def _listed(given: Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _as_before(study: Study, name: str) -> dict[str, Any]:
    """A stored atlas's settings, without the excluded subjects that were removed since."""
    settings = dict(read_atlas(study, name).settings)
    stored = study.batches()
    excluded = (one for given in settings["exclude"] for one in (given, *given.split(",")))
    kept = dict.fromkeys(one for one in excluded if batch_id("subject", one) in stored)
    return settings | {"exclude": list(kept)}


def _defined(study: Study, name: str, asked: Mapping[str, Any]) -> AtlasReport:
    table, left_out = select(study, asked["where"], asked["exclude"])
    bands = list(map(str, choices(study, "band")))
    band = asked["band"] or ("alpha" if "alpha" in bands else bands[0])
    observed = Observer(study, table, "coherence", None).observe(band, 0)
    side = Side("all subjects", by_subject(table, observed, left_out))
    if not side.subjects:
        raise InputError(f"no chosen recording has the band {band}; name another with --band.")
    cohort = cohort_of([side], None)
    defined_by = tuple[str, ...]()
    warnings = list[str]()
    if asked["regions"]:
        units = defining.from_regions(cohort.layout)
        origin = f"the {cohort.layout.space}'s regions, by hemisphere"
    elif asked["units"] is not None:
        units = defining.from_table(asked["units"], cohort.layout)
        origin = "a table"
    else:
        units = defining.from_data(cohort)
        origin = f"the mean {band} coherence of {counted(len(side.subjects), 'subject')}"
        defined_by = tuple(one.recording for one in side.observations)
        doubts = [*unlike_recordings(study, cohort, [band], [0]), *cohort.doubts]
        warnings += as_warnings(doubts)
        warnings += [f"{entry} It is measured all the same." for entry in left_out]
    if len(units) < 2:
        raise InputError(
            f"{origin} gives {counted(len(units), 'unit')}, and an atlas needs two. Try another "
            "--band or --regions; or ingest with a higher --threshold or another --reference."
        )
    labels = np.full(len(cohort.layout), -1)
    for number, members in enumerate(units.values()):
        labels[members] = number
    description = f"{len(units)} units from {origin}"
    atlas = Atlas(name, description, band, cohort.layout, labels, tuple(units), asked, defined_by)
    return AtlasReport(atlas, warnings=warnings)


def _measure(study: Study, report: AtlasReport, progress: Callable[[int, int], None]) -> None:
    atlas = report.atlas
    stored = study.batches()
    parts = defaultdict(list)
    for info in stored.values():
        if info.kind in ("recording", "measure", "fus"):
            parts[info.id.rpartition("#")[2]].append(info)
    layouts = reading.read_each_layout(study, list(parts))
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
        yield values_batch(atlas, own, part, layout, reading.read_networks(study, recording, name))
    elif part.kind == "fus" and batch_id("matches", atlas.name, name, recording) not in stored:
        maps: dict[tuple[str, int], Any] = defaultdict(lambda: np.empty(len(layout), np.int64))
        for row in study.rows(_MEMBERS, recording=recording, analysis=name):
            maps[row["band"], row["timestep"]][row["electrode"]] = row["fu"]
        yield matches_batch(atlas, own, part, layout, maps)
