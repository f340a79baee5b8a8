"""What a named query in Cypher leaves out, which its rows do not show."""

from collections.abc import Iterator, Mapping
from typing import Any

from cohgraph.graph.batch import batch_id
from cohgraph.graph.recordings import network_id
from cohgraph.graph.topologies import topology_id
from cohgraph.notices.notice import Notice, notice
from cohgraph.selection.comparability import gaps, leakage, of_quality
from cohgraph.selection.shelf import Shelf
from cohgraph.spaces import study_space
from cohgraph.study import Study
from cohgraph.upkeep.exclusions import made_with_excluded
from cohgraph.words.remedies import Remedy, run


def blind_spots(study: Study, query: str, values: Mapping[str, Any]) -> Iterator[Notice]:
    if "analysis" in values or "measure" in values:
        found = leakage(study_space(study), values.get("measure", "coherence"))
        yield from (one for one in found if one.bears_on != "fus")
    if values.get("min_support", 0) > 0:
        recording = values["recording"]
        if batch_id("support", values["analysis"], recording) not in study.batches():
            yield notice("untested", recording, query=query)
    if "bundling" in values:
        yield from made_with_excluded(study, values["bundling"])
    if query == "dynamic_fu_history":
        yield from gaps(Shelf(study.store), [values["recording"]])
    if query == "hubs":
        yield from _of_hubs(
            study, *(values[key] for key in ("recording", "measure", "band", "timestep"))
        )
    if query == "changes" and study.batches():
        selection = study.select()
        names = list(selection.recordings["recording"])
        untested = (
            one
            for one in names
            if batch_id("changes", "coherence", one) not in selection.shelf.stored
        )
        yield from (notice("untested", one, query=query) for one in untested)
        yield from (*of_quality(selection.shelf, names, [values["band"]]), *selection.left_out)


def _of_hubs(
    study: Study, recording: str, measure: str, band: str, timestep: int
) -> Iterator[Notice]:
    where = {"id": [network_id(recording, measure, band, timestep)]}
    stored = study.store.table("Topology", [topology_id(measure, recording)], ["reason"], where)
    if not len(stored):
        remedy = Remedy("Add it with {}.", run("topology", measure=measure))
        yield notice("topology not stored", recording, remedy=remedy, measure=measure)
    elif reason := stored["reason"][0].as_py():
        yield notice("no topology", recording, reason=reason)
