"""A program written against release 0.1.0. It runs on that release and on this one: leave it as is.

python program.py store|read STUDY
"""

import dataclasses
import importlib
import inspect
import json
import sys

import typer.main

import cohgraph
import cohgraph_ingest
import cohgraph_queries
from cohgraph_app.cli import app
from cohgraph_app.plots import PlotSettings, plot
from cohgraph_ingest.demo import simulate_oddball
from cohgraph_ingest.run import ingest
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source
from cohgraph_queries.comparison import compare
from cohgraph_queries.evolution import read_evolution
from cohgraph_queries.maps import read_map
from cohgraph_queries.settings import BundleSettings, CompareSettings, Sides

CAP = tuple("Fp1 Fp2 F3 Fz F4 C3 Cz C4 P3 Pz P4 PO3 PO4 O1 Oz O2".split())  # noqa: SIM905
GIVEN = {"recording": "a:x", "number": 1, "bundling": "mine", "first": "O1", "second": "O2"}


def store(study):
    sources = [
        Source(simulate_oddball(2 * i + j, labels=CAP), name, "g", side, attributes={"age": "30"})
        for i, name in enumerate("abc")
        for j, side in enumerate("xy")
    ]
    settings = IngestSettings(bands=("alpha",), timesteps=2, measures=("imcoh",), threshold=0.1)
    report = ingest(study, sources, settings, jobs=1)
    cohgraph.detect(study, cohgraph.AnalysisSettings("ccb", min_size=2))
    mixing = cohgraph.Mixing(read_map(study, "a:y").network.matrix)
    settings = BundleSettings(top=30)
    cohgraph_queries.bundle(study, settings, recording="a:x", mixing=mixing, name="mine")
    return report.counts


def read(study):
    results = {}
    for name, query in cohgraph_queries.named_queries().items():
        given = {p.name: GIVEN[p.name] for p in query.parameters if p.name in GIVEN}
        if all(p.default or p.name in GIVEN for p in query.parameters):
            rows = cohgraph_queries.run_query(study, name, **given)
            results[name] = json.loads(rows.to_json(orient="columns"))
    comparison = compare(study, Sides(conditions=("x", "y")), CompareSettings("alpha", 0, "iwb"))
    results["comparison"] = comparison.to_dict() | {"warnings": None}
    results["dynamic"] = read_evolution(study, "a:x").dynamic.tolist()
    results["matrix"] = read_map(study, "b:y", "alpha", 1).network.matrix.tolist()
    results["fingerprints"] = {i.id: i.fingerprint for i in study.store.batches().values()}
    results["faults"] = cohgraph.check_study(study)
    results["plot"] = plot(study, "map", "map.svg", PlotSettings("a:x")) is not None
    return results


def interface():
    """Where each public name lives, the parameters that it takes, and each command's flags."""
    found = {}
    for package in (cohgraph, cohgraph_ingest, cohgraph_queries):
        for name in package.__all__:
            value = getattr(package, name)
            if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
                assert getattr(importlib.import_module(value.__module__), name) is value
                members = set(dir(value)) if inspect.isclass(value) else set()
                members |= (
                    {f.name for f in dataclasses.fields(value)}
                    if dataclasses.is_dataclass(value)
                    else set()
                )
                parameters = inspect.signature(value).parameters.values()
                found[f"{value.__module__}.{name}"] = {
                    "by position": dict(
                        enumerate(p.name for p in parameters if p.kind < p.KEYWORD_ONLY)
                    ),
                    "defaults": {
                        p.name: repr(p.default).partition(" at 0x")[0] for p in parameters
                    },
                    "members": dict.fromkeys(m for m in members if not m.startswith("_")),
                }
    for name, command in typer.main.get_command(app).commands.items():
        found[name] = dict.fromkeys(flag for option in command.params for flag in option.opts)
    return found


if __name__ == "__main__":
    with cohgraph.open_study(sys.argv[2], create=True) as opened:
        counts = store(opened) if sys.argv[1] == "store" else None
        print(json.dumps({"counts": counts, "results": read(opened), "interface": interface()}))
