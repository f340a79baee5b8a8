"""The channels that a reference of named electrodes needs beside the scalp's."""

import numpy as np

from cohgraph.errors import InputError, listing
from cohgraph.references import REFERENCES, reference_named
from cohgraph.science.arrays import Ints
from cohgraph_ingest.electrodes.labels import name_channels, rows_named
from cohgraph_ingest.readers.signal import Signal


def reference_rows(signal: Signal, reference: str) -> Ints:
    """Their rows in the signal, by the file's spelling or any other; none for other references."""
    names = reference_named(reference).electrodes
    naming = name_channels(signal.labels)
    rows = []
    for name in names:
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
    return np.array(rows, dtype=np.int64)
