"""Read recordings back from a store's tables. It needs no graph, and no Cypher on a folder.

What these functions cost grows with the recordings that they are asked for, not with the study.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cohgraph.graph.acquisition import Acquisition
from cohgraph.graph.batch import batch_id, unpack
from cohgraph.graph.cleaning import Cleaning
from cohgraph.graph.format_1_notes import graded
from cohgraph.graph.model import NODES
from cohgraph.graph.networks import Network
from cohgraph.graph.notes import note_in
from cohgraph.graph.recordings import Trace, layout_of, measure_id
from cohgraph.notices.notice import Notice
from cohgraph.science.arrays import Floats, Ints, pair_matrix
from cohgraph.science.certainty import Change
from cohgraph.science.layout import Layout
from cohgraph.science.measures import MEASURES
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.settings.checking import unknown
from cohgraph.stores.interface import Batches, Every, Store

Row = dict[str, Any]
Place = tuple[str, int]  # of a network in its recording: the band and the timestep

_NETWORK_FACTS = ["band", "timestep", "low", "high", "lines", "start", "stop", "segments"]


class Partition(NamedTuple):
    """Each electrode's FU, and the threshold at which they were detected."""

    labels: Ints
    threshold: float


def rows_by_recording(
    store: Store,
    name: str,
    batches: Batches,
    columns: Sequence[str],
    **where: Collection[object] | None,
) -> dict[str, list[Row]]:
    """A column that `where` gives None for may have any value."""
    given = {column: values for column, values in where.items() if values is not None}
    found = defaultdict(list)
    for row in store.table(name, batches, columns, given).to_pylist():
        found[_recording_of(row.pop("batch"))].append(row)
    return found


def names_of(store: Store, kind: str) -> list[str]:
    return sorted(info.name for info in store.batches().values() if info.kind == kind)


def analysis_settings(store: Store, analysis: str) -> AnalysisSettings:
    table = store.table("Analysis", [batch_id("analysis", analysis)], ["settings"], {})
    if not len(table):
        raise unknown("analysis", analysis, names_of(store, "analysis"))
    return AnalysisSettings.from_json(table["settings"][0].as_py())


def recording_facts(store: Store, recordings: Collection[str], *columns: str) -> dict[str, Row]:
    """These properties of each one's node, and its `settings` as a dict."""
    rows = rows_by_recording(store, "Recording", _ids(recordings), ["settings", *columns])
    return {name: row | {"settings": json.loads(row["settings"])} for name, (row,) in rows.items()}


def exclusion_reasons(store: Store) -> dict[str, str]:
    rows = rows_by_recording(store, "Exclusion", Every("exclusion"), ["reason"])
    return {name: row["reason"] for name, (row,) in sorted(rows.items())}


def cleanings(store: Store, recordings: Collection[str]) -> dict[str, Cleaning]:
    """Of those that were cleaned and corrected."""
    rows = rows_by_recording(store, "Cleaning", _ids(recordings), [*NODES["Cleaning"].properties])
    return {name: Cleaning.from_row(row) for name, (row,) in rows.items()}


def acquisitions(store: Store, recordings: Collection[str]) -> dict[str, Acquisition]:
    """Of the recordings of signals that release 0.4.0 or a later one has computed."""
    rows = rows_by_recording(store, "Acquisition", _ids(recordings), Acquisition._fields)
    return {name: Acquisition(**row) for name, (row,) in rows.items()}


def used_recordings(
    store: Store, kind: Literal["atlas", "result"], among: Collection[str]
) -> dict[str, list[str]]:
    """By atlas or saved result, those of some recordings that it was made with, if any."""
    label, column = ("Atlas", "defined_by") if kind == "atlas" else ("Result", "recordings")
    rows = store.table(label, Every(kind), ["id", column], {}).to_pylist()
    used = {row["id"]: sorted(set(among).intersection(row[column] or ())) for row in rows}
    return {name: own for name, own in sorted(used.items()) if own}


def layouts(
    store: Store, recordings: Collection[str], label: str = "Electrode"
) -> dict[str, Layout]:
    """With the label `Sensor`, of the electrodes that parcels were computed from."""
    columns = list(NODES[label].properties)
    table = store.table(label, _ids(recordings), columns, {})
    table = table.sort_by([("batch", "ascending"), ("ordinal", "ascending")])
    names = pc.binary_join_element_wise(table["label"], table["region"].fill_null(""), "#")
    codes = names.combine_chunks().dictionary_encode().indices
    places = np.column_stack([codes, table["x"], table["y"]])
    caps: dict[bytes, Layout] = {}  # a cap that many recordings have is built once
    found = {}
    for recording, rows in _runs(table["batch"]):
        if (cap := places[rows].tobytes()) not in caps:
            caps[cap] = layout_of(table[rows].to_pylist())
        found[recording] = caps[cap]
    return found


def layout(store: Store, recording: str) -> Layout:
    if not (found := layouts(store, [recording])):
        raise unknown("recording", recording, names_of(store, "recording"))
    return found[recording]


def network_facts(store: Store, recordings: Collection[str], measure: str) -> dict[str, list[Row]]:
    """All about each network but its matrix."""
    batches = [measure_id(measure, name) for name in recordings]
    return rows_by_recording(store, "Network", batches, [*_NETWORK_FACTS, "mean"])


def networks(
    store: Store,
    recordings: Collection[str],
    measure: str = "coherence",
    bands: Collection[str] | None = None,
    timesteps: Collection[int] | None = None,
) -> dict[str, dict[Place, Network]]:
    batches = [measure_id(measure, name) for name in recordings]
    columns = [*_NETWORK_FACTS, "threshold", "matrix"]
    rows = rows_by_recording(store, "Network", batches, columns, band=bands, timestep=timesteps)

    def network(row: Row) -> Network:
        matrix = pair_matrix(unpack(row.pop("matrix")), MEASURES[measure].diagonal)
        return Network(measure, matrix=matrix, **row)

    return {
        name: {(row["band"], row["timestep"]): network(row) for row in rows.pop(name, ())}
        for name in recordings
    }


def whole(store: Store, recording: str, measure: str = "coherence") -> tuple[Layout, list[Network]]:
    """One recording's layout, and all its networks in a measure."""
    return layout(store, recording), list(networks(store, [recording], measure)[recording].values())


def partitions(
    store: Store,
    recordings: Collection[str],
    analysis: str,
    bands: Collection[str] | None = None,
    timesteps: Collection[int] | None = None,
) -> dict[str, dict[Place, Partition]]:
    batches = [batch_id("fus", analysis, name) for name in recordings]
    where = {"band": bands, "timestep": timesteps}
    given = {column: values for column, values in where.items() if values is not None}
    fus = store.table("FU", batches, ["id", "band", "timestep", "number", "threshold"], given)
    members = store.table(
        "MEMBER_OF", batches, ["source", "target"], {"target": fus["id"].to_pylist()}
    )
    electrodes = pc.list_element(pc.split_pattern(members["source"], "#"), 1).cast(pa.int64())
    table = fus.take(pc.index_in(members["target"], fus["id"])).append_column("row", electrodes)
    table = table.sort_by([(key, "ascending") for key in ("batch", "band", "timestep", "row")])
    numbers, firsts = table["number"].to_numpy(), np.flatnonzero(table["row"].to_numpy() == 0)
    found: dict[str, dict[Place, Partition]] = {name: {} for name in recordings}
    for first, labels in zip(
        table.take(firsts).to_pylist(), np.split(numbers, firsts)[1:], strict=True
    ):
        place = first["band"], first["timestep"]
        found[_recording_of(first["batch"])][place] = Partition(labels, first["threshold"])
    return found


def changes(store: Store, recordings: Collection[str]) -> dict[str, dict[Place, Change]]:
    """Each test of change, at the later of its two timesteps."""
    batches = [batch_id("changes", "coherence", name) for name in recordings]
    rows = rows_by_recording(store, "Change", batches, ["band", "timestep", *Change._fields])
    return {
        name: {(row.pop("band"), row.pop("timestep")): Change(**row) for row in rows[name]}
        for name in recordings
    }


def supports(
    store: Store, recordings: Collection[str], analysis: str
) -> dict[str, dict[Place, Floats]]:
    """By FU number."""
    batches = [batch_id("support", analysis, name) for name in recordings]
    rows = rows_by_recording(store, "Support", batches, ["id", "value"])

    def by_place(own: list[Row]) -> dict[Place, Floats]:
        values: dict[Place, dict[int, float]] = defaultdict(dict)
        for row in own:
            band, timestep, number = _fu_in(row["id"])
            values[band, timestep][number] = row["value"]
        return {place: np.array([of[n] for n in range(len(of))]) for place, of in values.items()}

    return {name: by_place(rows[name]) for name in recordings}


def dynamic_numbers(store: Store, recording: str, analysis: str) -> dict[tuple[str, int, int], int]:
    """By a major FU's band, timestep and number, the number of its dynamic FU."""
    links = store.table("PART_OF", [batch_id("fus", analysis, recording)], ["source", "target"], {})
    return {_fu_in(row["source"]): int(row["target"].split("#")[-1]) for row in links.to_pylist()}


def traces(store: Store, caps: Mapping[str, Layout], kind: str) -> dict[str, Trace]:
    """For those of these recordings that have one."""
    columns = list(NODES["Trace"].properties)
    rows = rows_by_recording(store, "Trace", _ids(caps), columns, kind=[kind])
    return {
        name: Trace(samples=unpack(row.pop("samples")).reshape(len(caps[name]), -1), **row)
        for name, (row,) in rows.items()
    }


def warnings(store: Store, recordings: Collection[str]) -> dict[str, list[Notice]]:
    """The notes that are more than information; the serious first."""
    columns = list(NODES["Note"].properties)
    rows = rows_by_recording(store, "Note", _ids(recordings), columns)
    notes = {
        name: [note_in(row) for row in sorted(own, key=lambda row: row["ordinal"])]
        for name, own in rows.items()
    }
    unmigrated = [name for name in recordings if name not in notes]  # on a read-only server
    for name, row in recording_facts(store, unmigrated, "notes").items():
        notes[name] = list(graded(row["notes"].splitlines()))
    for row in store.table("Note", Every("copies"), ["id", *columns], {}).to_pylist():
        notes.get(row["id"].partition("#")[0], []).insert(0, note_in(row))
    return {
        name: [
            replace(note, recordings=(name,))
            for level in ("serious", "warning")
            for note in own
            if note.level == level
        ]
        for name, own in sorted(notes.items())
    }


def _ids(recordings: Collection[str]) -> list[str]:
    return [batch_id("recording", name) for name in recordings]


def _fu_in(node: str) -> tuple[str, int, int]:
    *_, band, timestep, number = node.split("#")
    return band, int(timestep), int(number)


def _recording_of(batch: str) -> str:
    return batch.rpartition("#")[2]


def _runs(batches: pa.ChunkedArray) -> Iterator[tuple[str, slice]]:
    """Of a sorted column: each recording, and its rows."""
    runs = pc.run_end_encode(batches.combine_chunks())
    start = 0
    for batch, end in zip(runs.values.to_pylist(), runs.run_ends.to_pylist(), strict=True):
        yield _recording_of(batch), slice(start, end)
        start = end
