"""Verify a study: its files, its edges and its spectra against its matrices, and its FUs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.errors import CohgraphError
from cohgraph.graph.batch import Batch, BatchInfo
from cohgraph.graph.networks import Network
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.science.arrays import pair_values
from cohgraph.science.detectors.graph import CoherenceGraph
from cohgraph.science.layout import Layout
from cohgraph.spectra.networks import Networks
from cohgraph.spectra.options import IngestOptions, recorded_options
from cohgraph.spectra.screening import screen
from cohgraph.spectra.stored import spectra_in
from cohgraph.stores import reading
from cohgraph.study import Study

_MAY_BE_EMPTY = ("changes", "matches", "withdrawal", "removal")
_OF_AN_FU = ("id", "band", "timestep", "size", "coherence", "threshold")


def check_study(
    study: Study, progress: Callable[[int, int], None] = lambda done, total: None
) -> list[str]:
    """Verify a study's files, its edges and its spectra against its matrices, and its FUs.

    Parameters
    ----------
    study : Study
        An open study.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    list of str
        One sentence for each fault; empty if the study is sound.
    """
    faults, by_part = study.store.faults(), faults_by_part(study, progress)
    return faults + [f"{name.replace('#', ' ', 1)}: {fault}" for name, fault in by_part]


def faults_by_part(study: Study, progress: Callable[[int, int], None]) -> list[tuple[str, str]]:
    """Each with the id of its batch."""
    faults: list[tuple[str, str]] = []
    stored = study.store.batches()
    for done, info in enumerate(stored.values(), start=1):
        try:
            found = [f"it needs {name}, which is gone." for name in info.depends.keys() - stored]
            batch = study.store.read(info.id)
            if not batch.tables and info.kind not in _MAY_BE_EMPTY:
                found.append("its nodes are gone.")
            elif info.kind == "spectra":
                found += _spectra_faults(study, batch)
            elif info.kind == "topology":
                found += _topology_faults(batch)
            elif info.kind == "recording":
                found += _recording_faults(study, batch, stored)
        except CohgraphError as error:
            found = [str(error)]
        faults += [(info.id, fault) for fault in found]
        progress(done, len(stored))
    return faults


def _recording_faults(study: Study, batch: Batch, stored: Mapping[str, BatchInfo]) -> Iterator[str]:
    recording = batch.info.name
    layout = reading.layout(study.store, recording)
    networks = reading.networks(study.store, [recording])[recording]
    if not networks or any(len(n.matrix) != len(layout) for n in networks.values()):
        yield f"its matrices do not fit its {len(layout)} electrodes."
        return
    if "HAS_RECORDING" not in batch.tables:
        yield "it has no subject."
    if len(batch.tables.get("NEIGHBOR", ())) != len(layout.neighbor_pairs):
        yield "its NEIGHBOR relationships differ from its layout."
    every_pair = batch.tables["Recording"]["edges"][0].as_py() == "all"
    edges = _edges_by_network(batch)
    for band, timestep in edges.keys() - networks.keys():
        yield f"{band}, timestep {timestep}: COHERENT edges without a network."
    for key, network in networks.items():
        if not _edges_match(edges.get(key), network, every_pair):
            yield f"{key[0]}, timestep {key[1]}: the COHERENT edges differ from the matrix."

    for fus in (i for i in stored.values() if i.kind == "fus" and batch.info.id in i.depends):
        analysis, maps = fus.name.partition("#")[0], _fus_by_network(study, fus)
        for key, network in networks.items():
            for fault in _map_faults(maps[key], network, layout):
                yield f"{analysis}, {key[0]}, timestep {key[1]}: {fault}"


def _spectra_faults(study: Study, batch: Batch) -> Iterator[str]:
    """They must give the recording's first band again."""
    spectra, recording = spectra_in(batch), batch.info.name
    layout = reading.layout(study.store, recording)
    settings = reading.recording_facts(study.store, [recording])[recording]["settings"]
    options = IngestOptions(**recorded_options(settings))
    parcels = layout if isinstance(layout, Parcels) else None
    networks = Networks([replace(screen(spectra, options).chosen, parcels=parcels)], options)
    place = networks.plan.bands[0].name, 0
    stored = reading.networks(study.store, [recording], timesteps=[0])[recording].get(place)
    again = networks.named("coherence", *place)
    is_alike = again and stored and again.matrix.shape == stored.matrix.shape
    if not (again and stored and is_alike) or (np.abs(again.matrix - stored.matrix) > 1e-4).any():
        yield "they do not give its stored networks. Run its ingest again, with --replace."


def _topology_faults(batch: Batch) -> Iterator[str]:
    tables = defaultdict(list, {name: table.to_pylist() for name, table in batch.tables.items()})
    members = Counter(link["target"] for link in tables["IN_COMMUNITY"])
    stated = sum(row["communities"] or 0 for row in tables["Topology"])
    if members != {row["id"]: row["size"] for row in tables["Community"]} or stated != len(members):
        yield "its communities have lost electrodes. Run cohgraph topology with another --seed."


def _fus_by_network(study: Study, fus: BatchInfo) -> dict[reading.Place, list[reading.Row]]:
    """Those that a network has, each with the ordinals of its `members`."""
    members, maps = defaultdict(list), defaultdict(list)
    for link in study.store.table("MEMBER_OF", [fus.id], ["source", "target"], {}).to_pylist():
        members[link["target"]].append(int(link["source"].rpartition("#")[2]))
    linked = study.store.table("HAS_FU", [fus.id], ["target"], {})["target"].to_pylist()
    for fu in study.store.table("FU", [fus.id], _OF_AN_FU, {"id": linked}).to_pylist():
        maps[fu["band"], fu["timestep"]].append(fu | {"members": members[fu["id"]]})
    return maps


def _edges_by_network(batch: Batch) -> dict[Any, pd.DataFrame]:
    """From the batch, so that a check does not make an embedded study load them all."""
    if "COHERENT" not in batch.tables:
        return {}
    edges = batch.tables["COHERENT"].to_pandas()
    ordinals = batch.tables["Electrode"].to_pandas().set_index("id")["ordinal"]
    edges = edges.assign(a=edges["source"].map(ordinals), b=edges["target"].map(ordinals))
    return dict(iter(edges.groupby(["band", "timestep"])))


def _edges_match(edges: pd.DataFrame | None, network: Network, every_pair: bool) -> bool:
    significant = network.significant
    expected = np.argwhere(np.triu(~np.isnan(network.matrix) if every_pair else significant, 1))
    if edges is None:
        return not len(expected)
    edges = edges.sort_values(["a", "b"])
    return (
        np.array_equal(edges[["a", "b"]], expected)
        and np.array_equal(edges["coherence"], network.matrix[*expected.T])
        and np.array_equal(edges["significant"], significant[*expected.T])
    )


def _map_faults(fus: list[dict[str, Any]], network: Network, layout: Layout) -> Iterator[str]:
    members = sorted(electrode for fu in fus for electrode in fu["members"])
    if members != list(range(len(layout))) or not all(fu["members"] for fu in fus):
        yield "the FUs are no partition of the electrodes."
        return
    graph = CoherenceGraph(network.matrix, layout, fus[0]["threshold"])
    for fu in fus:
        values = pair_values(network.matrix[np.ix_(fu["members"], fu["members"])])
        if not (values >= fu["threshold"]).all():
            yield f"the FU {fu['id']} is no clique."
        elif len(list(graph.pieces(sum(1 << i for i in fu["members"])))) > 1:
            yield f"the FU {fu['id']} is not connected."
        elif fu["size"] != len(fu["members"]) or (
            len(values) and not np.isclose(values.mean(), fu["coherence"] or 0, rtol=1e-9)
        ):
            yield f"the FU {fu['id']} states a wrong size or coherence."
