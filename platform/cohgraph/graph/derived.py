"""What format 2 adds to a recording: graded notes, band power, the alpha peak, and units.

All of it follows from tables that format 1 has too. So this one function completes a new recording
and migrates an old one. Format 3 only adds labels and properties, which an older recording lacks.
"""

import json
from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa

from cohgraph.graph.batch import BatchBuilder, unpack
from cohgraph.graph.format_1_notes import graded
from cohgraph.graph.notes import note_row
from cohgraph.head.references import unit_of
from cohgraph.notices.notice import Notice
from cohgraph.science.power import alpha_peak, band_power
from cohgraph.settings.bands import Band

SOURCES = ("Recording", "Trace", "Electrode")
DERIVED = ("Recording", "Trace", "Note", "HAS_NOTE", "Power", "HAS_POWER")


def derived_tables(
    tables: Mapping[str, pa.Table], notes: Iterable[Notice] = ()
) -> dict[str, pa.Table]:
    """From a recording's tables named in `SOURCES`, those named in `DERIVED` that have rows.

    Without `notes`, those of format 1 are read from the recording's text.
    """
    (recording,) = tables["Recording"].to_pylist()
    builder = BatchBuilder()
    name = recording["id"]
    settings = json.loads(recording["settings"])
    peak = None
    for ordinal, note in enumerate(notes or graded(recording["notes"].splitlines())):
        builder.child(name, "Note", f"{name}#{ordinal}", ordinal=ordinal, **note_row(note))
    for trace in tables["Trace"].to_pylist() if "Trace" in tables else ():
        unit = unit_of(settings)
        is_spectrum = trace["kind"] == "spectrum"
        trace["unit"] = f"{unit.squared}/Hz" if is_spectrum else unit.stored
        builder.node("Trace", trace["id"], **trace)
        if is_spectrum:
            density = unpack(trace["samples"]).reshape(len(tables["Electrode"]), -1).mean(axis=0)
            hertz = trace["start"] + trace["step"] * np.arange(len(density))
            peak = alpha_peak(hertz, density)
            for band in map(Band.parse, settings["bands"]):
                power = float(band_power(hertz, density, trace["step"], band.low, band.high))
                if np.isfinite(power):
                    shown = {"power": power * unit.factor**2, "unit": unit.shown_squared}
                    builder.child(name, "Power", f"{name}#{band.name}", band=band.name, **shown)
    builder.node("Recording", name, **{"samples_hash": None} | recording | {"alpha_peak": peak})
    return builder.tables()
