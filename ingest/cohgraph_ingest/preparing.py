"""From an opened source to a recording, in steps that are taken only if they are needed."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Recording
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.notices.notice import information
from cohgraph.spectra.networks import threshold_for
from cohgraph.spectra.options import TRAITS
from cohgraph.spectra.plan import has_edge_lines
from cohgraph.spectra.preparing import Prepared, prepared
from cohgraph.spectra.review import bridge_notes, bridged_pairs, crowding, limited
from cohgraph.spectra.screening import screen
from cohgraph_ingest.electrodes.channels import Electrodes, choose_electrodes
from cohgraph_ingest.electrodes.position_files import read_positions
from cohgraph_ingest.identity import Identity
from cohgraph_ingest.preprocessing.cutting import cut
from cohgraph_ingest.preprocessing.events import with_bad_marks
from cohgraph_ingest.preprocessing.referencing import channels_of
from cohgraph_ingest.preprocessing.segments import Segments
from cohgraph_ingest.preprocessing.transforming import erp_of, spectra_of
from cohgraph_ingest.readers.matrices import Matrices, band_of
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source

_NEED_SIGNALS = (
    *("events", "during", "start", "stop", "resamples"),
    *("marks", "bad", "induced", "pick", "recorded_against"),
)
SIMULATED = information("file", "Simulated data, not a recording of a person.")
_LAPLACIAN = information(
    "reference", "It holds a Laplacian (current source density), which takes no reference."
)


@dataclass(frozen=True, eq=False)
class Outline:
    """A recording's kind and settings, which tell whether it is stored already. Only `prepare`
    reads and screens its samples. A ready-made matrix has its networks, and nothing to prepare."""

    recording: Recording
    prepare: Callable[[], Prepared] | None = None


def electrodes_of(opened: Signal | Matrices, settings: IngestSettings) -> Electrodes:
    if isinstance(opened, Signal):
        return choose_electrodes(
            opened.labels,
            settings,
            opened.types,
            opened.bads,
            opened.positions,
            opened.past.unusable,
            opened.past.mixed,
        )
    labels = opened.labels
    if labels is None:
        file = Path(settings.montage or "")
        given = read_positions(file) if file.is_file() else None
        if given is None or len(given.labels) != opened.size:
            raise InputError(
                f"the matrix has no labels; give --montage FILE with exactly its {opened.size} "
                "electrodes, in the order of its rows."
            )
        labels = given.labels
    return choose_electrodes(labels, settings)


def outline_of(
    source: Source,
    opened: Signal | Matrices,
    electrodes: Electrodes,
    label: str | None,
    settings: IngestSettings,
    identity: Identity,
    parcels: Parcels | None,
) -> Outline:
    """`label` and `settings` are those of one recording; see `IngestSettings.per_recording`."""
    origin = [SIMULATED] if source.simulated else []
    if isinstance(opened, Signal) and "csd" in opened.types:
        if parcels:
            raise InputError("it holds a Laplacian, and --space cortex needs potentials.")
        settings = dataclasses.replace(settings, reference="laplacian")
        origin.append(_LAPLACIAN)
    outline = Recording(
        source.key(label),
        electrodes.layout,
        networks=(),
        kind="matrix",
        source=source.name,
        sha256=identity.sha256,
        montage=electrodes.montage,
        settings=settings.record(next(iter(settings.events), None)),
        notes=(*origin, *electrodes.notes),
        edges=settings.edges,
        simulated=source.simulated,
    )
    if isinstance(opened, Matrices):
        return Outline(_of_matrices(outline, opened, electrodes, settings))
    segments = cut(with_bad_marks(opened, settings), electrodes.rows, settings)
    used = {**outline.settings, **segments.signal.readings, **_readings(segments, settings)}
    used |= {"parcellation": parcels.name} if parcels else {}
    if segments.tmin is None:
        used["segment"] = round(segments.seconds, 9)
    else:
        used.pop("segment", None)
        used |= {
            "tmin": round(segments.tmin + 0.0, 9),
            "tmax": round(segments.tmin + segments.seconds, 9),
        }
    kind = "continuous" if segments.tmin is None else "event-related"
    outline = dataclasses.replace(outline, kind=kind, settings=used, sfreq=opened.sfreq)
    return Outline(
        outline, lambda: _of_segments(outline, segments, electrodes, settings, identity, parcels)
    )


def _readings(segments: Segments, settings: IngestSettings) -> dict[str, object]:
    """What the fingerprint does not cover, but only where it changes the recording's numbers."""
    signal, found = segments.signal, dict[str, object]()
    if any(mark.is_derived for mark in signal.marks):
        has_seams = any(mark.is_derived and mark.is_break for mark in signal.marks)
        marks = tuple(mark for mark in signal.marks if not mark.is_derived)
        plain = dataclasses.replace(signal, marks=marks, pieces=() if has_seams else signal.pieces)
        before, now = (
            own.starts[~np.any([marked for marked, _ in own.marked()], axis=0)].tolist()
            for own in (cut(plain, segments.channels, settings), segments)
        )
        if before != now or (has_seams and settings.highpass):
            found["unmarked_segments"] = len(now)
    if has_edge_lines(segments.length, segments.tmin, signal.sfreq, settings):
        found["edge_lines"] = True
    return found


def _of_segments(
    outline: Recording,
    segments: Segments,
    electrodes: Electrodes,
    settings: IngestSettings,
    identity: Identity,
    parcels: Parcels | None,
) -> Prepared:
    channels, rows = channels_of(segments.signal, electrodes, settings)
    every = dataclasses.replace(segments, channels=rows)
    notes = (*outline.notes, *segments.signal.notes)
    spectra = spectra_of(every, channels, settings, notes, identity.origin)
    if segments.tmin is not None:
        used = screen(spectra, settings).chosen.segments
        spectra = dataclasses.replace(spectra, erp=erp_of(every, spectra, used, settings))
    return prepared(outline, spectra, settings, parcels)


def _of_matrices(
    outline: Recording, given: Matrices, electrodes: Electrodes, settings: IngestSettings
) -> Recording:
    count = given.segments or settings.segments
    asked = [f"--{name.replace('_', '-')}" for name in _NEED_SIGNALS if getattr(settings, name)]
    asked += ["--space cortex"] * (settings.space == "cortex")
    if asked := asked + ["--measure"] * bool(set(settings.measures) - {"coherence"}):
        raise InputError(f"a ready-made matrix has no signals for {', '.join(asked)}.")
    if count is None and settings.threshold is None:
        raise InputError(
            "a ready-made matrix needs the number of segments that it was computed from "
            "(--segments N), or a --threshold."
        )
    networks = []
    for name, matrix in given.by_band.items():
        band = band_of(name, settings)
        networks.append(
            Network(
                "coherence",
                name,
                0,
                matrix[np.ix_(electrodes.rows, electrodes.rows)],
                threshold_for(count or 0, settings),
                count,
                band and band.low,
                band and band.high,
                (given.lines or {}).get(name),
            )
        )
    notes = (
        *outline.notes,
        *given.notes,
        *bridge_notes(bridged_pairs(networks, electrodes.layout), electrodes.layout),
        *crowding(networks),
    )
    # How the matrix was computed is unknown, so the record claims no reference or taper.
    used = {name: v for name, v in outline.settings.items() if "of_signals" not in TRAITS[name]}
    networks = [limited(network, settings) for network in networks]
    return dataclasses.replace(outline, networks=networks, settings=used, notes=notes)
