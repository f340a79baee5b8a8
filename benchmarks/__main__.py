"""Run the named benchmarks, or all of them, and print a Markdown table."""

import argparse
import importlib

from benchmarks.measuring import SkipError

BENCHMARKS = {
    "coherence": "science",
    "detectors": "science",
    "tracking": "science",
    "bundling": "science",
    "phase_measures": "signals",
    "checks": "signals",
    "cleaning": "cleaning",
    "blinks": "cleaning",
    "flawed_sides": "cleaning",
    "against_ica": "cleaning",
    "references": "signals",
    "settings": "settings",
    "nbs": "cohorts",
    "cohort_size": "cohorts",
    "null_rates": "null_rates",
    "model_speed": "models",
    "model_bands": "models",
    "result_speed": "results",
    "large_model": "results",
    "verdicts": "null_rates",
    "matching": "matching",
    "causes": "causes",
    "recompute": "spectra",
    "robust": "spectra",
    "graph_measures": "topology",
    "study_topology": "topology",
    "topology_null": "topology",
    "which_measures": "topology",
    "cortex_speed": "cortex",
    "cortex_recovery": "cortex",
    "power": "null_rates",
    "resampling": "certainty",
    "certainty": "certainty",
    "atlas_size": "certainty",
    "ghosts": "ghosts",
    "startup": "commands",
    "baselines": "commands",
    "long_recording": "commands",
    "edge_load": "server",
    "map_read": "server",
    "large_recording": "server",
    "commit_cost": "server",
    "change_cost": "embedded",
    "first_answers": "embedded",
    "thousands": "embedded",
    "small_loads": "embedded",
    "agreement": "cypher",
    "read_speed": "cypher",
    "soak_embedded": "soak",
    "soak_neo4j": "soak",
    "scale_neo4j": "scale",
    "explorer": "explorer",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - BENCHMARKS.keys():
        parser.error(f"no benchmark {min(unknown)}; choose from {', '.join(BENCHMARKS)}")
    print("| Benchmark | What | Measured | Reach | |\n|---|---|---|---|---|")
    for name in names:
        try:
            for row in getattr(importlib.import_module(f"benchmarks.{BENCHMARKS[name]}"), name)():
                print(f"| {name} | {row} |", flush=True)
        except SkipError as reason:
            print(f"| {name} | skipped: {reason} | | | |", flush=True)


if __name__ == "__main__":
    main()
