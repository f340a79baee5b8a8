"""What a study holds of all its recordings at one moment. Each part is read once, when needed."""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohgraph.errors import StoreError, no_recording
from cohgraph.graph.acquisition import Acquisition
from cohgraph.graph.batch import batch_id
from cohgraph.graph.cleaning import Cleaning
from cohgraph.graph.model import NODES
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.science.layout import Layout
from cohgraph.selection.conditions import OF_RECORDING
from cohgraph.settings.metrics import METRICS
from cohgraph.spectra.chosen import Chosen
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.screening import as_screened, screen
from cohgraph.spectra.stored import spectra_id, spectra_in
from cohgraph.spectra.values import Spectra
from cohgraph.stores import reading
from cohgraph.stores.interface import Every, Store
from cohgraph.stores.reading import Row

FACTS = [name for name in NODES["Recording"].properties if name not in ("settings", "notes")]
_RESERVED = ("band", "timestep", *METRICS)  # the columns of a model's tables
_SPECTRA_BYTES = 200 << 20  # that are kept at hand; a larger cohort's are read each time


class Screening(NamedTuple):
    options: IngestOptions
    chosen: Chosen
    noisy_reference: list[str]


class Shelf:
    def __init__(self, store: Store) -> None:
        self.store, self.stored = store, store.batches()
        self.recordings = sorted(i.name for i in self.stored.values() if i.kind == "recording")
        self._networks: dict[str, dict[str, list[Row]]] = {}
        self._spectra: dict[str, Spectra] = {}
        self._screenings: dict[str, Screening] = {}
        self._room = _SPECTRA_BYTES

    @cached_property
    def facts(self) -> dict[str, Row]:
        """By recording, the properties of its node, and its `subject`."""
        facts = reading.recording_facts(self.store, self.recordings, *FACTS)
        for name, row in facts.items():
            (subject,) = self.stored[batch_id("recording", name)].depends
            row["subject"] = subject.partition("#")[2]
        return facts

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row of text per recording, with its subject's group and attributes.

        An attribute whose name is taken gets `subject_` before it.
        """
        if not self.facts:
            raise no_recording(self.store.name)
        groups = {
            row["id"]: row["group_name"] for row in self._of_subjects("Subject", "id", "group_name")
        }
        rows = (
            row | {"recording": name, "group": groups.get(row["subject"])}
            for name, row in self.facts.items()
        )
        columns = ["recording", "subject", "group", *OF_RECORDING, "run"]
        table = pd.DataFrame(rows, columns=columns, dtype="str")
        table = table.sort_values(["subject", "recording"], ignore_index=True)
        visits = list(zip(table["subject"], map(_plain, table["session"].fillna("")), strict=True))
        added = {}
        for name, values in sorted(self._attributes().items()):
            column = f"subject_{name}" if name in (*columns, *_RESERVED) else name
            added[column] = [values.get(visit, values.get(visit[0])) for visit in visits]
        return pd.concat([table, pd.DataFrame(added, table.index, dtype="str")], axis=1)

    @cached_property
    def exclusions(self) -> dict[str, str]:
        """By recording, the reason."""
        return reading.exclusion_reasons(self.store)

    @cached_property
    def cleanings(self) -> dict[str, Cleaning]:
        """By recording, if it was cleaned and corrected."""
        return reading.cleanings(self.store, self.recordings)

    @cached_property
    def acquisitions(self) -> dict[str, Acquisition]:
        return reading.acquisitions(self.store, self.recordings)

    @cached_property
    def layouts(self) -> dict[str, Layout]:
        """By recording, what its networks are between."""
        return reading.layouts(self.store, self.recordings)

    @cached_property
    def caps(self) -> dict[str, Layout]:
        """By recording, its electrodes: also where its networks are between parcels."""
        if self.parcels:
            return reading.layouts(self.store, self.recordings, "Sensor")
        return self.layouts

    @property
    def parcels(self) -> Parcels | None:
        """A study has one set of them, or none."""
        first = next(iter(self.layouts.values()), None)
        return first if isinstance(first, Parcels) else None

    def networks(self, measure: str = "coherence") -> dict[str, list[Row]]:
        """By recording, all about each of its networks but the matrix."""
        if measure not in self._networks:
            self._networks[measure] = reading.network_facts(self.store, self.recordings, measure)
        return self._networks[measure]

    def with_values(self, recording: str) -> Layout:
        """In a ready-made matrix, an electrode without a value is as absent as one not recorded."""
        layout = self.layouts[recording]
        if self.facts[recording]["kind"] != "matrix":
            return layout
        networks = reading.networks(self.store, [recording])[recording].values()
        is_known = np.any([np.isfinite(network.matrix) for network in networks], axis=0)
        rows = np.flatnonzero(is_known.sum(axis=0) > is_known.diagonal())
        return layout.having(frozenset(layout.labels[i] for i in rows)) if len(rows) > 2 else layout

    def has_spectra(self, recording: str) -> bool:
        return spectra_id(recording) in self.stored

    def spectra(self, recording: str) -> Spectra:
        if recording in self._spectra:
            return self._spectra[recording]
        batch = self.store.read(spectra_id(recording))
        spectra = spectra_in(batch)
        self._room -= sum(table.nbytes for table in batch.tables.values())
        if self._room > 0:
            self._spectra[recording] = spectra
        return spectra

    def screening(self, recording: str, options: IngestOptions) -> Screening:
        """The latest is kept with the spectra, since finding artifacts takes longer than a test."""
        options, found = as_screened(options), self._screenings.get(recording)
        if not found or found.options != options:
            whole = screen(self.spectra(recording), options)
            found = Screening(options, whole.chosen, whole.noisy_reference)
            if recording in self._spectra:
                self._screenings[recording] = found
        return found

    def require_unchanged(self, recordings: Collection[str]) -> None:
        """Parts that were read at different times belong together only if these are the same."""
        now = self.store.batches()
        for name in recordings:
            part = batch_id("recording", name)
            if now.get(part) != self.stored[part]:
                raise StoreError(f"{name} was removed or replaced meanwhile; run this again.")

    def _of_subjects(self, label: str, *columns: str) -> list[Row]:
        return list(self.store.table(label, Every("subject"), columns, {}).to_pylist())

    def _attributes(self) -> dict[str, dict[object, str]]:
        """By name, and then by subject, or by subject and session."""
        of_sessions = self._of_subjects("SessionValue", "name", "text", "session")
        # A subject's own value must not stand in for a session that lacks one.
        varying = {row["name"] for row in of_sessions}
        of_subjects = self._of_subjects("Attribute", "name", "text")
        values: dict[str, dict[object, str]] = defaultdict(dict)
        for row in (*(row for row in of_subjects if row["name"] not in varying), *of_sessions):
            subject = row["batch"].partition("#")[2]
            whose = (subject, _plain(row["session"])) if "session" in row else subject
            if row["text"].casefold() not in ("", "n/a", "nan"):
                values[row["name"]][whose] = row["text"]
        return values


def _plain(session: str) -> str:
    """A table's `1` is a recording's `ses-01`."""
    return re.sub(r"^(ses-)?(0+(?=\d))?", "", session.casefold())
