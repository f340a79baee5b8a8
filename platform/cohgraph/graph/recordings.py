"""A recording with its electrodes and networks, and its batches."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from cohgraph.graph.acquisition import Acquisition
from cohgraph.graph.batch import ANY_VERSION, Batch, BatchBuilder, BatchInfo, batch_id, pack
from cohgraph.graph.cleaning import Cleaning
from cohgraph.graph.derived import derived_tables
from cohgraph.graph.networks import Network
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.head.references import AMPERE_METERS, VOLTS, VOLTS_PER_AREA, Unit
from cohgraph.notices.notice import Notice
from cohgraph.notices.wording import note_lines
from cohgraph.science.arrays import Floats, Ints, mean_present, pair_indices, pair_values
from cohgraph.science.layout import Layout
from cohgraph.science.power import band_power


def escape(text: str) -> str:
    """Keep the characters that separate the parts of an id out of a part."""
    return re.sub(r"[%:=#]", lambda match: f"%{ord(match[0]):02X}", text)


@dataclass(frozen=True)
class RecordingKey:
    """What identifies a recording."""

    subject: str
    condition: str
    session: str | None = None
    task: str | None = None
    run: str | None = None

    @property
    def id(self) -> str:
        """As in `S001:closed` or `S001:ses=2:task=rest:closed`."""
        optional = {"ses": self.session, "task": self.task, "run": self.run}
        middle = [f"{name}={escape(value)}" for name, value in optional.items() if value]
        return ":".join([escape(self.subject), *middle, escape(self.condition)])


@dataclass(frozen=True, eq=False)
class Trace:
    """A recording's signal at each electrode.

    Attributes
    ----------
    kind : str
        ``erp`` or ``samples``, over seconds; or ``spectrum``, a density over hertz.
    start, step : float
        The time or frequency of the first sample, and the distance between samples.
    samples : ndarray, shape (electrodes, samples)
        The values.
    unit : str or None
        Theirs: ``V`` or ``V²/Hz``; under the Laplacian, ``V/m²`` or ``(V/m²)²/Hz``; on the
        cortex, ``A·m`` or ``(A·m)²/Hz``.
    """

    kind: str
    start: float
    step: float
    samples: Floats
    unit: str | None = None

    @property
    def shown_unit(self) -> Unit:
        """The unit to draw its signal in: the name `shown`, and the `factor` that leads to it."""
        others = (AMPERE_METERS, VOLTS_PER_AREA)
        return next((unit for unit in others if unit.stored in (self.unit or "")), VOLTS)

    @property
    def along(self) -> Floats:
        """The second or the hertz of each sample."""
        return self.start + self.step * np.arange(self.samples.shape[1], dtype=np.float64)

    def band_power(self, low: float, high: float) -> Floats:
        """Each electrode's power from `low` to `high` Hz, in the square of the unit shown."""
        power = band_power(self.along, self.samples, self.step, low, high)
        return power * self.shown_unit.factor**2


@dataclass(frozen=True, eq=False)
class Recording:
    """`kind` is `continuous`, `event-related` or `matrix`; `edges` is `all` or `significant`.

    A `layout` of parcels comes with the `cap` of electrodes that they were computed from.
    """

    key: RecordingKey
    layout: Layout
    networks: Sequence[Network]
    kind: str
    source: str
    sha256: str
    montage: str
    settings: Mapping[str, object]
    sfreq: float | None = None
    notes: Sequence[Notice] = ()
    traces: Sequence[Trace] = ()
    edges: str = "all"
    simulated: bool = False
    samples_hash: str | None = None
    cap: Layout | None = None
    cleaning: Cleaning | None = None
    acquisition: Acquisition | None = None

    def networks_of(self, measure: str) -> list[Network]:
        return [network for network in self.networks if network.measure == measure]


def electrode_id(recording: str, ordinal: int) -> str:
    return f"{recording}#{ordinal}"


def network_id(recording: str, measure: str, band: str, timestep: int) -> str:
    return f"{recording}#{measure}#{band}#{timestep}"


def measure_id(measure: str, recording: str) -> str:
    """Of the batch that holds a recording's networks in a measure."""
    if measure == "coherence":
        return batch_id("recording", recording)
    return batch_id("measure", measure, recording)


def recording_batch(recording: Recording, version: str) -> Batch:
    """The recording with its electrodes, its traces, and its coherence networks and edges."""
    key, builder = recording.key, BatchBuilder()
    builder.child(
        key.subject,
        "Recording",
        key.id,
        condition=key.condition,
        session=key.session,
        task=key.task,
        run=key.run,
        source=recording.source,
        sha256=recording.sha256,
        sfreq=recording.sfreq,
        settings=json.dumps(recording.settings, sort_keys=True, ensure_ascii=False),
        notes="\n".join(note_lines(recording.notes)),
        kind=recording.kind,
        montage=recording.montage,
        edges=recording.edges,
        simulated=recording.simulated,
        alpha_peak=None,
        samples_hash=recording.samples_hash,
    )
    nodes = add_places(builder, key.id, "Electrode", recording.layout)
    for i, j in recording.layout.neighbor_pairs.tolist():
        builder.link(nodes[i], "NEIGHBOR", nodes[j])
    if recording.cap:
        add_places(builder, key.id, "Sensor", recording.cap)
    if recording.acquisition:
        builder.child(key.id, "Acquisition", key.id, **recording.acquisition._asdict())
    if recording.cleaning:
        builder.child(key.id, "Cleaning", key.id, **recording.cleaning.to_row())
    electrodes = pa.array(nodes)
    for network in recording.networks_of("coherence"):
        _add_network(builder, key.id, network)
        _add_edges(builder, electrodes, network, every_pair=recording.edges == "all")
    for trace in recording.traces:
        properties = vars(trace) | {"samples": pack(trace.samples)}
        builder.child(key.id, "Trace", f"{key.id}#{trace.kind}", **properties)
    depends = {batch_id("subject", key.subject): ANY_VERSION}
    tables = builder.tables()
    info = BatchInfo(batch_id("recording", key.id), version, depends)
    return Batch(info, tables | derived_tables(tables, recording.notes))


def measure_batch(recording: Recording, measure: str, info: BatchInfo) -> Batch:
    """The networks of a further measure. They have no edges and no FUs."""
    builder = BatchBuilder()
    for network in recording.networks_of(measure):
        _add_network(builder, info.name, network)
    return builder.build(measure_info(info, measure))


def measure_info(recording: BatchInfo, measure: str) -> BatchInfo:
    name, version = batch_id("measure", measure, recording.name), recording.fingerprint
    return BatchInfo(name, version, {recording.id: version})


def add_places(builder: BatchBuilder, owner: str, label: str, layout: Layout) -> list[str]:
    """A node for each electrode; returns their ids."""
    return [
        builder.child(owner, label, electrode_id(owner, i), **place_of(layout, i))
        for i in range(len(layout))
    ]


def place_of(layout: Layout, i: int) -> dict[str, object]:
    """The properties of an electrode's node."""
    own = (
        (layout.hemispheres[i], layout.lobes[i], layout.vertices[i].tolist())
        if isinstance(layout, Parcels)
        else (None,) * 3
    )
    return {
        **dict(zip(("hemisphere", "lobe", "vertices"), own, strict=True)),
        "label": layout.labels[i],
        "ordinal": i,
        "x": layout.xy[i, 0],
        "y": layout.xy[i, 1],
        "region": layout.regions[i],
        "position": None if layout.positions is None else layout.positions[i].tolist(),
    }


def middle_of(layout: Layout, members: Ints) -> dict[str, object]:
    """The place of a set of electrodes: their mean, and their commonest region."""
    x, y = layout.xy[members].mean(axis=0)
    regions = [layout.regions[i] for i in members]
    return {"x": x, "y": y, "region": max(dict.fromkeys(regions), key=regions.count)}


def layout_of(rows: Sequence[dict[str, Any]]) -> Layout:
    """From electrodes or parcels in their order, each with the properties of its node."""
    keys = ("label", "x", "y", "region", "position", "lobe", "vertices")
    values = (map(row.get, keys) for row in rows)
    return _layout(
        tuple(tuple(tuple(v) if isinstance(v, list) else v for v in own) for own in values)
    )


@lru_cache(maxsize=32)
def _layout(electrodes: tuple[tuple[Any, ...], ...]) -> Layout:
    """The recordings of one cap share a layout, and so the work of finding its cells."""
    labels, x, y, regions, positions, lobes, vertices = zip(*electrodes, strict=True)
    xy = np.column_stack([x, y])
    if all(lobes):
        return Parcels(labels, xy, regions, lobes, vertices)
    return Layout(labels, xy, regions, np.array(positions) if all(positions) else None)


def _add_network(builder: BatchBuilder, recording: str, network: Network) -> None:
    node = network_id(recording, network.measure, network.band, network.timestep)
    values = pair_values(network.matrix)
    derived = {"matrix": pack(values), "mean": mean_present(values)}
    builder.child(recording, "Network", node, **vars(network) | derived)


def _add_edges(
    builder: BatchBuilder, electrodes: pa.Array, network: Network, *, every_pair: bool
) -> None:
    rows, columns = pair_indices(len(electrodes))
    values = network.matrix[rows, columns]
    significant = network.significant[rows, columns]
    kept = ~np.isnan(values) if every_pair else significant
    builder.columns(
        "COHERENT",
        source=electrodes.take(rows[kept]),
        target=electrodes.take(columns[kept]),
        band=pa.repeat(network.band, kept.sum()),
        timestep=np.full(kept.sum(), network.timestep),
        coherence=values[kept],
        significant=significant[kept],
    )
