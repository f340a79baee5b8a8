"""Print the seconds of each named query and of the explorer's reads, and the peak memory.

It runs on released code too: python timed_reads.py STUDY
"""

import json
import resource
import sys
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import cohgraph
import cohgraph_queries as queries

_RECORDING = "s0000:default"
_GIVEN: dict[str, Any] = {
    "recording": _RECORDING,
    "number": 1,
    "first": "O1",
    "second": "O2",
    "atlas": "lobes",
    "bundling": "one",
}


def reads(study: cohgraph.Study) -> dict[str, Callable[[], Any]]:
    found: dict[str, Callable[[], Any]] = {}
    for name, query in queries.named_queries().items():
        given = {p.name: _GIVEN[p.name] for p in query.parameters if p.name in _GIVEN}
        found[f"query {name}"] = partial(queries.run_query, study, name, **given)
    return found | {
        "explorer map": partial(queries.read_map, study, _RECORDING),
        "explorer evolution": partial(queries.read_evolution, study, _RECORDING),
        "explorer recordings": partial(queries.find_recordings, study),
        "explorer quality": partial(queries.read_quality, study),
        "explorer warnings": partial(cohgraph.comparability_warnings, study),
        "explorer atlas": partial(queries.read_atlas, study, "lobes"),
        "explorer bundling": partial(queries.read_bundling, study, "one"),
        "explorer group maps": partial(queries.group_maps, study, queries.Sides()),
    }


if __name__ == "__main__":
    with cohgraph.open_study(sys.argv[1]) as opened:
        times = {
            name: min(timeit.repeat(read, number=1, repeat=3))
            for name, read in reads(opened).items()
        }
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps({"seconds": times, "peak": peak}))
