"""The channels that spectra hold: the scalp's, any reference, and those of eyes and heart."""

import re
from dataclasses import replace

import numpy as np

from cohgraph.errors import InputError
from cohgraph.head.references import REFERENCES, reference_named
from cohgraph.science.arrays import Ints
from cohgraph.spectra.values import Channels
from cohgraph.words.lists import listing
from cohgraph_ingest.electrodes.channels import Electrodes
from cohgraph_ingest.electrodes.labels import ON_EAR, Naming, name_channels, rows_named, spelled_as
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.settings import IngestSettings

_USUAL_REFERENCE = re.compile(r"nose|exg\d", re.IGNORECASE)  # beside ears and mastoids
_LABELS = {
    "eog": re.compile(r"eog|^([hv]eo[lru]?|[lis]o[12]|[lr]oc)$", re.IGNORECASE),
    "ecg": re.compile(r"e[ck]g", re.IGNORECASE),
}


def channels_of(
    signal: Signal, electrodes: Electrodes, settings: IngestSettings
) -> tuple[Channels, Ints]:
    """And their rows in the signal."""
    naming = name_channels(signal.labels)
    usual = (
        row
        for row, why in naming.off_scalp.items()
        if why == ON_EAR or _USUAL_REFERENCE.fullmatch(naming.labels[row])
        if signal.labels[row] not in signal.bads
    )
    references = [*_reference_rows(signal, naming, settings.reference), *usual]
    eyes, hearts = (_rows_of(kind, signal, electrodes) for kind in ("eog", "ecg"))
    further = [
        row for row in dict.fromkeys([*references, *eyes, *hearts]) if row not in electrodes.rows
    ]
    rows = np.array([*electrodes.rows, *further])
    spellings = {
        name.strip().casefold(): naming.labels[row]
        for row in reversed([*rows.tolist(), *electrodes.excluded])
        for name in (naming.labels[row], signal.labels[row])
    }
    channels = Channels(
        electrodes.layout,
        tuple(naming.labels[row] for row in further),
        tuple(naming.labels[row] for row in electrodes.excluded),
        spellings,
        None if signal.restored is None else naming.labels[signal.restored],
        is_laplacian="csd" in signal.types,
        eyes=tuple(naming.labels[row] for row in eyes),
        hearts=tuple(naming.labels[row] for row in hearts),
    )
    return replace(channels, spellings=spelled_as(spellings, settings.channel_names)), rows


def _rows_of(kind: str, signal: Signal, electrodes: Electrodes) -> list[int]:
    """By their type or their label."""
    return [
        row
        for row, label in enumerate(signal.labels)
        if signal.types[row] == kind or _LABELS[kind].search(label.strip())
        if label not in signal.bads and row not in (*electrodes.rows, *electrodes.excluded)
    ]


def _reference_rows(signal: Signal, naming: Naming, reference: str) -> list[int]:
    """By the file's spelling or any other; none unless the reference names electrodes."""
    rows = []
    for name in reference_named(reference).electrodes:
        row = next(iter(rows_named(name, signal.labels, naming)), None)
        if row is None:
            aside = listing(naming.labels[i] for i in naming.off_scalp) or "none"
            raise InputError(
                f'it has no channel "{name}" for --reference; those off the scalp are: {aside}. '
                f"Name its electrodes, or choose from {', '.join(REFERENCES)}. If the file was "
                f"recorded against it, add --recorded-against {name}."
            )
        if signal.labels[row] in signal.bads:
            raise InputError(f"the reference electrode {name} is marked bad; choose another.")
        rows.append(row)
    return rows
