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
from cohgraph.graph.networks import Network
from cohgraph.science.arrays import Floats
from cohgraph.stores import reading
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
        ours = partial(cohgraph.compute_coherence, segments, sfreq, bands)
        plain = partial(_plain_coherence, segments, bands)
        np.testing.assert_allclose(plain()["alpha"], ours()["alpha"])
        theirs, numpy, own = best(peer, plain, ours, repeats=9)
        size = f"128 channels, 20 s at {sfreq} Hz"
        yield ratio(f"ours / plain NumPy: {size}", own, numpy, at_most=1.1)
        yield ratio(f"mne-connectivity / ours: {size}", theirs, own, at_least=15)


def _plain_coherence(segments: Floats, bands: dict[str, tuple[float, float]]) -> dict[str, Floats]:
    """For segments of one second, whose line k is at k Hz."""
    spectra, found = np.fft.rfft(segments), {}
    for name, (low, high) in bands.items():
        lines = np.ascontiguousarray(spectra[:, :, int(low) : int(high) + 1].T)
        lines /= np.linalg.norm(lines, axis=2, keepdims=True)
        found[name] = (np.abs(lines @ lines.conj().swapaxes(1, 2)) ** 2).mean(axis=0)
    return found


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
        each = [reading.whole(study.store, name) for name in names]
        return [(network, layout) for layout, networks in each for network in networks]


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

    def ours(method: str) -> list[object]:
        """With the FUs and their links, which a map computes only when they are asked for."""
        return [_detect(network, layout, method).links for network, layout in networks]

    for method, peer, reach in (
        ("iwb", "Louvain", 1),
        ("ccb", "Louvain", 3),
        ("mcb", "maximal_cliques", 4),
    ):
        times = best(partial(ours, method), partial(with_igraph, method != "mcb"), repeats=3)
        yield ratio(
            f"{method.upper()} / {peer}: {len(networks)} networks, {kind}", *times, at_most=reach
        )
