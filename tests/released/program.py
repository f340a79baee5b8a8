"""A program that follows the manual of release 0.1.0, and uses what later ones added.

It runs on each release and on this one: python program.py STUDY
"""

import json
import sys

import typer.main

import cohgraph
import cohgraph_app
import cohgraph_ingest
import cohgraph_queries
from cohgraph_app.cli import app
from cohgraph_ingest import IngestSettings, Source, ingest, simulate_oddball
from cohgraph_queries import BundleSettings, CompareSettings, Sides, compare

CAP = tuple("Fp1 Fp2 F3 Fz F4 C3 Cz C4 P3 Pz P4 PO3 PO4 O1 Oz O2".split())  # noqa: SIM905
GIVEN = {"recording": "a:x", "number": 1, "bundling": "mine", "first": "O1", "second": "O2"}
GIVEN["atlas"] = "lobes"
SIDES = Sides(conditions=("x", "y"))


def store(study, **stated):
    sources = [
        Source(simulate_oddball(2 * i + j, labels=CAP), name, "g", side, attributes={"age": "30"})
        for i, name in enumerate("abc")
        for j, side in enumerate("xy")
    ]
    settings = IngestSettings(
        bands=("alpha",), timesteps=2, measures=("imcoh",), threshold=0.1, **stated
    )
    report = ingest(study, sources, settings, jobs=1)
    cohgraph.detect(study, cohgraph.AnalysisSettings("ccb", min_size=2))
    mixing = cohgraph.Mixing(cohgraph_queries.read_map(study, "a:y").network.matrix)
    settings = BundleSettings(top=30)
    cohgraph_queries.bundle(study, settings, recording="a:x", mixing=mixing, name="mine")
    if hasattr(cohgraph_queries, "make_atlas"):
        cohgraph_queries.make_atlas(study, "lobes", regions=True)
    if hasattr(cohgraph_ingest, "compute_topology"):
        cohgraph_ingest.compute_topology(study)
    return report.counts


def save(study):
    if hasattr(cohgraph_app, "save_result"):
        cohgraph_app.save_result(study, "saved", compare(study, SIDES))


def read(study):
    results = {}
    for name, query in cohgraph_queries.named_queries().items():
        given = {p.name: GIVEN[p.name] for p in query.parameters if p.name in GIVEN}
        has_atlas = "atlas" not in given or "atlas#lobes" in study.store.batches()
        if has_atlas and name != "results":  # which has the time of saving
            rows = cohgraph_queries.run_query(study, name, **given)
            results[name] = json.loads(rows.to_json(orient="columns"))
    comparison = compare(study, SIDES, CompareSettings(band="alpha", analysis="iwb"))
    # A release may word an answer anew, and correct over other tests.
    told = json.dumps(comparison.to_dict() | {"warnings": None, "answer": None})
    results["comparison"] = json.loads(told, object_hook=lambda own: own | {"p_corrected": None})
    results["dynamic"] = cohgraph_queries.read_evolution(study, "a:x").dynamic.tolist()
    results["matrix"] = cohgraph_queries.read_map(study, "b:y", "alpha", 1).network.matrix.tolist()
    results["fingerprints"] = {i.id: i.fingerprint for i in study.store.batches().values()}
    results["fingerprints"].pop("result#saved", None)
    results["faults"] = cohgraph.check_study(study)
    return json.loads(json.dumps(results))


def interface():
    """The public names, and each command with its flags."""
    packages = (cohgraph, cohgraph_ingest, cohgraph_queries, cohgraph_app)
    names = [(own.__name__, name) for own in packages for name in getattr(own, "__all__", ())]
    for name, command in typer.main.get_command(app).commands.items():
        names += [(name, flag) for option in command.params for flag in option.opts]
    return names


if __name__ == "__main__":
    with cohgraph.open_study(sys.argv[1], create=True) as opened:
        counts = store(opened)
        save(opened)
        results = None if "://" in sys.argv[1] else read(opened)  # both stores give the same
        print(json.dumps({"counts": counts, "results": results, "interface": interface()}))
