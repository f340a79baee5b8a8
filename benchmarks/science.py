"""The pure functions, against the libraries that do the nearest job."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import igraph
import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

import cohgraph
from benchmarks.measuring import Row, best, public_data, ratio, scratch
from cohgraph.graph.recordings import Network
from cohgraph.reading import read_layout, read_networks
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_ingest.demo import demo_sources
from cohgraph_queries import find_recordings

Networks = list[tuple[Network, cohgraph.Layout]]


def coherence() -> Iterator[Row]:
    bands = {band.name: (band.low, band.high) for band in cohgraph.DEFAULT_BANDS}
    low, high = zip(*bands.values(), strict=True)
    mne.set_log_level("error")
    for sfreq in (250, 1000):
        segments = np.random.default_rng(0).normal(size=(20, 128, sfreq))
        peer = partial(
            spectral_connectivity_epochs,
            segments,
            method="coh",
            sfreq=sfreq,
            mode="fourier",
            fmin=low,
            fmax=high,
            faverage=True,
        )
        times = best(peer, partial(cohgraph.compute_coherence, segments, sfreq, bands), repeats=9)
        yield ratio(
            f"mne-connectivity / ours: 128 channels, 20 s at {sfreq} Hz", *times, at_least=15
        )


def detectors() -> Iterator[Row]:
    simulated = _networks(demo_sources(1), IngestSettings(events=("target",)))
    yield from _detectors("simulated, 128 channels", simulated)
    files = sorted(public_data().glob("eegmmidb/S00[1-4]R0[12].edf"))
    yield from _detectors("real, 64 channels", _networks(files, IngestSettings()))


def tracking() -> Iterator[Row]:
    networks = _networks(demo_sources(1), IngestSettings(events=("target",)))
    maps = [_detect(network, layout, "iwb") for network, layout in networks]
    short, long = ([maps[i % len(maps)] for i in range(count)] for count in (100, 1000))
    times = best(
        *(partial(cohgraph.track_fus, steps, networks[0][1]) for steps in (long, short)), repeats=9
    )
    yield ratio("1,000 timesteps / 100", *times, at_most=12)


def bundling() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    places = rng.random((400, 2)) * 20
    mixing = np.exp(-((places[:, None] - places) ** 2).sum(axis=2) / 2)
    for count in (640, 5000):
        edges = rng.permutation(np.transpose(np.triu_indices(400, 1)))[:count]
        ours = partial(cohgraph.bundle_edges, edges, mixing)
        times = best(ours, partial(_bare_clustering, rng.random((count, count))), repeats=3)
        yield ratio(f"ours / corrcoef and linkage: {count} edges", *times, at_most=3)
        tracemalloc.start()
        ours()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield Row(f"peak memory in m x m matrices: {count} edges", peak / (8 * count**2), at_most=4)


def _bare_clustering(profiles: np.ndarray) -> None:
    linkage(squareform(1 - np.corrcoef(profiles), checks=False), "average")


def _networks(sources: object, settings: IngestSettings) -> Networks:
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, sources, settings, jobs=1)
        names = find_recordings(study)["recording"]
        return [(n, read_layout(study, name)) for name in names for n in read_networks(study, name)]


def _detect(network: Network, layout: cohgraph.Layout, method: str) -> cohgraph.FUMap:
    return cohgraph.detect_fus(network.matrix, layout, network.threshold or 0, method)


def _detectors(kind: str, networks: Networks) -> Iterator[Row]:
    def with_igraph(louvain: bool) -> None:
        for network, layout in networks:
            edges = np.argwhere(np.triu(network.significant, 1))
            graph = igraph.Graph(len(layout), edges.tolist())
            if louvain:
                graph.community_multilevel(network.matrix[*edges.T].tolist())
            else:
                graph.maximal_cliques()

    def ours(method: str) -> None:
        for network, layout in networks:
            _detect(network, layout, method)

    for method, peer, reach in (
        ("iwb", "Louvain", 1),
        ("ccb", "Louvain", 3),
        ("mcb", "maximal_cliques", 4),
    ):
        times = best(partial(ours, method), partial(with_igraph, method != "mcb"), repeats=3)
        yield ratio(
            f"{method.upper()} / {peer}: {len(networks)} networks, {kind}", *times, at_most=reach
        )
