"""What each setting does to real maps: the alpha band of the 16 eegmmidb baselines."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import cohgraph
from benchmarks.measuring import Row, public_data, scratch
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import read_map

_INGESTS: tuple[dict[str, Any], ...] = (
    {},
    {"segment": 2},
    {"segment": 4},
    {"segments": 20},
    {"reference": "none"},
    {"reference": "rest"},
    {"reference": "laplacian"},
)
_DETECTIONS: tuple[dict[str, Any], ...] = (
    {"p": 0.01},
    {"p": 1e-6},
    {"threshold": 0.5},
    {"threshold": 0.7},
    *({"method": method, "threshold": 0.5} for method in ("wb", "ccb", "mcb")),
)


def settings() -> Iterator[Row]:
    manifest = public_data() / "eegmmidb/baselines.csv"
    for changes in _INGESTS:
        with scratch() as folder, cohgraph.open_study(folder) as study:
            chosen = IngestSettings(bands=("alpha",), timesteps=0, **changes)
            report = ingest(study, [], chosen, manifest=manifest, jobs=1)
            views = [read_map(study, str(outcome.recording)) for outcome in report.outcomes]
        yield _described(changes, [view.fu_map for view in views])
        for detection in _DETECTIONS if not changes else ():
            detector = cohgraph.AnalysisSettings(**detection)
            yield _described(detection, [view.redetected(detector).fu_map for view in views])


def _described(changes: dict[str, Any], maps: list[cohgraph.FUMap]) -> Row:
    shares = [np.mean(cohgraph.pair_values(m.matrix) >= m.threshold) for m in maps]
    sizes = [np.mean([fu.size for fu in m.major]) for m in maps if m.major]
    detail = (
        f"threshold {np.median([m.threshold for m in maps]):.3f}; over 90% in "
        f"{sum(share > 0.9 for share in shares)}; {np.median([len(m.major) for m in maps]):g} "
        f"major FUs of {np.median(sizes):.0f} electrodes"
    )
    return Row(
        f"median share of significant pairs: {changes or 'defaults'}",
        float(np.median(shares)),
        detail,
    )
