"""The cortex: its speed, and how well connections are found in another person's head."""

import csv
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs

import cohgraph
import cohgraph_queries
from benchmarks.measuring import Row, public_data, ratio, scratch, watched
from benchmarks.other_head import OtherHead, Pair
from benchmarks.processes import COHGRAPH
from cohgraph.head.cortex import anatomy, boundaries, caps
from cohgraph.head.cortex.head import solve_head_once
from cohgraph.head.cortex.parcels import usual_parcels
from cohgraph_ingest import IngestSettings, Source, ingest

_ALPHA = IngestSettings(
    space="cortex", bands=("alpha",), timesteps=0, measures=("imcoh",), no_spectra=True
)
_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


def cortex_speed() -> Iterator[Row]:
    """The peer's forward solution is made beforehand, as ours is."""
    manifest = public_data() / "eegmmidb/baselines.csv"
    solve_head_once()
    with scratch() as folder:
        rounds = []
        for _ in range(3):
            command = (*COHGRAPH, "ingest", "--manifest", manifest, "--measure", "wpli", "--space")
            spaces = ("cortex", "scalp")
            rounds.append([watched(*command, own, "--db", folder / "db" / own) for own in spaces])
            shutil.rmtree(folder / "db")
        (cortex, scalp), memory = np.min(rounds, axis=0)[:, 0], np.max(rounds, axis=0)[0, 1]
        yield ratio("the 16 baselines, cortex / scalp", cortex, scalp, at_most=1.5)
        yield Row("peak memory on the cortex, in GB", memory, at_most=2)
        with mne.use_log_level("error"):
            forward = template_forward(_epochs(_files(manifest)[0]).ch_names, folder)
            mne.write_forward_solution(folder / "head-fwd.fif", forward)
        peer = (sys.executable, "-m", __name__, manifest, folder / "head-fwd.fif")
        yield ratio("MNE's usual way / ours", watched(*peer)[0], cortex, at_least=10)
        yield ratio(
            "MNE, with one operator and no timesteps / ours", watched(*peer, "least")[0], cortex
        )


def cortex_recovery(trials: int = 1200) -> Iterator[Row]:
    head = OtherHead(public_data())
    each = {
        "64 electrodes": head.electrodes,
        "32 electrodes": mne.channels.make_standard_montage("biosemi32").ch_names,
        "19 electrodes": _TEN_TWENTY.split(),
    }
    for name, cap in each.items():
        found = fmean(recovered(head, cap, trials))
        yield Row(f"planted pairs found with {name}", found, at_least=0.65 if cap[32:] else None)
    found = fmean(recovered(head, head.electrodes, trials, by_name=False))
    yield Row("with 64, placed by the directions of biosemi64 and not by name", found)
    for mask in (False, True):
        counts, near, exact = np.mean(bundled(head, trials // 24, mask=mask), axis=0)
        yield Row(f"hyperedges of three planted pairs{', with --mask' * mask}", counts)
        yield Row("the pairs that those hold, or their neighbors", near)
        yield Row("the very pairs", exact)


def recovered(head: OtherHead, cap: list[str], trials: int, *, by_name: bool = True) -> list[bool]:
    """Whether the strongest imaginary coherence joins the planted parcels or their neighbors."""
    rng = np.random.default_rng(0)
    planted = [head.pairs(rng) for _ in range(trials)]
    raws = [head.recording(rng, pairs).pick(cap) for pairs in planted]
    for raw in raws if not by_name else ():
        raw.set_montage("biosemi64").rename_channels(
            {name: f"E{i + 1}" for i, name in enumerate(cap)}
        )
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, [Source(raw, str(i)) for i, raw in enumerate(raws)], _ALPHA)
        return [
            head.joins(_strongest(study, f"{i}:default"), pair) for i, (pair,) in enumerate(planted)
        ]


def bundled(head: OtherHead, trials: int, *, mask: bool = False) -> list[tuple[int, float, float]]:
    """How many hyperedges; and the share of three pairs that they hold, roughly and exactly."""
    rng, found = np.random.default_rng(0), []
    planted = [head.pairs(rng, 3) for _ in range(trials)]
    sources = [Source(head.recording(rng, pairs), str(i)) for i, pairs in enumerate(planted)]
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, sources, _ALPHA)
        for i, pairs in enumerate(planted):
            asked = cohgraph_queries.BundleSettings(mask=mask)
            result = cohgraph_queries.bundle(study, asked, recording=f"{i}:default")
            sites = result.graph.sites
            edges = [(sites[a], sites[b]) for a, b in result.graph.edges[result.labels >= 0]]
            near = np.mean([any(head.joins(edge, pair) for edge in edges) for pair in pairs])
            exact = np.mean([pair in edges or pair[::-1] in edges for pair in pairs])
            found.append((result.count, float(near), float(exact)))
    return found


def _strongest(study: cohgraph.Study, recording: str) -> Pair:
    network = cohgraph_queries.read_network(study, recording, measure="imcoh")
    a, b = np.unravel_index(np.triu(network.matrix, 1).argmax(), network.matrix.shape)
    return network.labels[a], network.labels[b]


def template_forward(electrodes: list[str], folder: Path) -> Any:
    """By MNE alone, from the same surfaces, for the vertices of the cortex."""
    white, count = anatomy.surface("white"), anatomy.VERTICES
    (folder / "template/surf").mkdir(parents=True)
    for i, side in enumerate(anatomy.HEMISPHERES):
        triangles = white.triangles[white.triangles[:, 0] // count == i] % count
        mne.write_surface(
            folder / f"template/surf/{side}.white", white.points[i * count :][:count], triangles
        )
    sources = mne.setup_source_space("template", "all", subjects_dir=folder, add_dist=False)
    for space, used in zip(sources, anatomy.is_cortex().reshape(2, -1), strict=True):
        space.update(inuse=used.astype(int), vertno=np.flatnonzero(used), nuse=int(used.sum()))
    info = mne.create_info(electrodes, 160.0, "eeg")
    points = caps.on_template(
        cohgraph.Layout(electrodes, np.arange(2 * len(electrodes)).reshape(-1, 2))
    )
    for channel, point in zip(info["chs"], points, strict=True):
        channel["loc"][:6] = [*point, 0, 0, 0]
    model = boundaries.boundary_model(boundaries.layers())
    return mne.make_forward_solution(info, None, sources, model, meg=False)


def mne_inverse(info: Any, forward: Any) -> Any:
    noise = mne.make_ad_hoc_cov(info)
    return mne.minimum_norm.make_inverse_operator(info, forward, noise, fixed=True, depth=None)


def _files(manifest: Path) -> list[Path]:
    rows = csv.DictReader(manifest.read_text().splitlines())
    return [manifest.parent / row["path"] for row in rows]


def _epochs(file: Path) -> Any:
    raw = mne.io.read_raw(file, preload=True)
    mne.datasets.eegbci.standardize(raw)
    return mne.make_fixed_length_epochs(raw.set_eeg_reference(projection=True), preload=True)


def _usual_way(manifest: Path, forward_file: Path, *, least: bool) -> None:
    """As an ingest does, each file gets its own operator, and five timesteps; unless `least`."""
    mne.set_log_level("error")
    parcels, forward = usual_parcels(), mne.read_forward_solution(forward_file)
    labels = [
        mne.Label(own, hemi=name[-2:])
        for name, own in zip(parcels.labels, parcels.vertices, strict=True)
    ]
    lows, highs = zip(*((band.low, band.high) for band in cohgraph.DEFAULT_BANDS), strict=True)
    inverse = None
    for epochs in map(_epochs, _files(manifest)):
        if inverse is None or not least:
            inverse = mne_inverse(epochs.info, forward)
            inverse = mne.minimum_norm.prepare_inverse_operator(inverse, 1, 1 / 9, "eLORETA")
        estimates = mne.minimum_norm.apply_inverse_epochs(
            epochs, inverse, 1 / 9, "eLORETA", prepared=True, return_generator=True
        )
        courses = np.array(mne.extract_label_time_course(estimates, labels, inverse["src"], "mean"))
        for part in [courses, *([] if least else np.array_split(courses, 5))]:
            spectral_connectivity_epochs(
                part,
                method=["coh", "wpli"],
                sfreq=160,
                mode="fourier",
                fmin=lows,
                fmax=highs,
                faverage=True,
            )


if __name__ == "__main__":
    _usual_way(*map(Path, sys.argv[1:3]), least="least" in sys.argv[3:])
