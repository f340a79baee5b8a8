"""Small simulated recordings, and ways to look at what was made of them."""

from collections import Counter
from functools import cache

import mne
import numpy as np

from cohgraph import AnalysisSettings, detect
from cohgraph.graph.model import RELATIONSHIPS, SCHEMAS
from cohgraph.stores import reading
from cohgraph.upkeep.transfer import in_order
from cohgraph_ingest import IngestSettings, Source, compute_topology, ingest, simulate_oddball
from cohgraph_queries import BundleSettings, Sides, bundle, make_atlas, read_network

CAP = tuple(mne.channels.make_standard_montage("biosemi32").ch_names)
QUICK = IngestSettings(bands=("alpha",), timesteps=2)
HOSTILE = '=1+1 <img src=x onerror="window.hit=1"> \' *b* $x$ #:%'

_simulated = cache(simulate_oddball)


def raw_of(seed=0, labels=CAP, patient=False):
    """Twenty seconds at 250 Hz, with a `target` event at each."""
    return _simulated(seed, labels=tuple(labels), patient=patient).copy()


def noise(labels, seconds=6, sfreq=100, seed=0, types="eeg"):
    samples = np.random.default_rng(seed).normal(0, 1e-5, (len(labels), round(seconds * sfreq)))
    return mne.io.RawArray(samples, mne.create_info(list(labels), sfreq, types), verbose="error")


def add(study, subject="s", seed=0, settings=QUICK, **options):
    """Ingest one recording, and return its outcome."""
    (outcome,) = ingest(study, raw_of(seed), settings, subject=subject, **options).outcomes
    return outcome


def outcome_of(study, source, subject="s", **settings):
    (outcome,) = ingest(
        study, source, IngestSettings(**settings), subject=subject, replace=True
    ).outcomes
    return outcome


def read_layout(study, recording):
    return reading.layout(study.store, recording)


def read_networks(study, recording):
    return reading.whole(study.store, recording)[1]


def read_trace(study, recording, kind, layout):
    return reading.traces(study.store, {recording: layout}, kind).get(recording)


def read_each_cap(study, recordings):
    return reading.layouts(study.store, recordings, "Sensor")


def stored(study, source, subject="s", **settings):
    """Ingest, and return the layout, the whole alpha network and the notes."""
    outcome = outcome_of(study, source, subject, **{"bands": ("alpha",), "timesteps": 0} | settings)
    assert outcome.error is None, outcome.error
    name = outcome.recording
    return read_layout(study, name), read_network(study, name, "alpha"), " ".join(outcome.notes)


def contents(study):
    """Everything in a study, comparable with ==."""
    batches = (in_order(study.store.read(name)) for name in study.store.batches())
    return {batch.info.id: (batch.info, dict(batch.tables)) for batch in batches}


def assert_graph_holds_the_batches(study):
    """Every node and relationship that Cypher finds, against the stored tables."""
    batches = [study.store.read(name).tables for name in study.store.batches()]
    for name, schema in SCHEMAS.items():
        if name in ("Meta", "CohgraphBatch"):
            continue
        values = [f"x.`{column}`" for column in schema.names]
        pattern = f"(x:{name})"
        if link := RELATIONSHIPS.get(name):
            pattern, values[:2] = (
                f"(a:{link.source})-[x:{name}]->(b:{link.target})",
                ["a.id", "b.id"],
            )
        found = study.rows(f"MATCH {pattern} RETURN {', '.join(values)}")
        stored = [row for tables in batches if name in tables for row in tables[name].to_pylist()]
        assert _counted(found) == _counted(stored), name


def _counted(rows):
    return Counter(repr(list(row.values())) for row in rows)


def fill_cohort(study):
    """Two groups of three in two conditions, with what trips up a careless query: a subject with
    a second run, one without an electrode, a second analysis, a further measure, a bundling,
    an atlas and topology."""
    sources = []
    for number, subject in enumerate(["007", "b", "c", "d", "e", HOSTILE]):
        runs = [("rest", None), ("task", None), *[("rest", "2")] * (subject == "b")]
        sources += [
            Source(
                raw_of(10 * number + i, CAP[1:] if subject == "c" else CAP, patient=number > 2),
                subject,
                "patient" if number > 2 else "control",
                condition,
                run=run,
                attributes={"age": str(30 + number), "site": "north"} if number else {},
            )
            for i, (condition, run) in enumerate(runs)
        ]
    settings = IngestSettings(
        bands=("theta", "alpha"), timesteps=4, measures=("imcoh",), min_size=3, resamples=39
    )
    assert not ingest(study, sources, settings, jobs=1).failed
    detect(study, AnalysisSettings())
    bundle(study, BundleSettings(top=60), sides=Sides(condition="rest"), name="rest")
    make_atlas(study, "lobes", regions=True)
    compute_topology(study)
