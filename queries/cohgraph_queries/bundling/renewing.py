"""Make a bundling again when its recordings were replaced.

It goes with the first of them. That commit keeps its recipe, so no interruption loses it.
"""

import json
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from cohgraph.errors import CohgraphError
from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id, fingerprint
from cohgraph.graph.bundlings import Bundling
from cohgraph.science.arrays import pair_values
from cohgraph.science.mixing import Mixing
from cohgraph.settings.declaring import shared
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph_queries.bundling.run import bundle, own_mixing
from cohgraph_queries.bundling.stored import read_bundling
from cohgraph_queries.settings import BundleSettings, Sides

_ALIKE = 0.01  # the mean difference of two mixings


def recipe_of(study: Study, info: BatchInfo) -> Batch:
    """It holds the mixing only if that was the user's. Ours depends on the reference."""
    bundling, builder = read_bundling(study, info.name), BatchBuilder()
    asked = dict(bundling.settings)
    if not _has_own_mixing(study, bundling, [name.partition("#")[2] for name in info.depends]):
        asked |= {"mixing": bundling.mixing.tolist(), "sites": bundling.graph.sites}
    builder.node("Settings", info.id, settings=json.dumps(asked))
    return builder.build(BatchInfo(batch_id("recipe", info.name), fingerprint(asked)))


def renew_bundlings(study: Study) -> Iterator[str]:
    """Of every recipe, with a sentence for each."""
    for name in reading.names_of(study.store, "recipe"):
        recipe = batch_id("recipe", name)
        try:
            if not study.store.has(batch_id("bundling", name)):
                (text,) = study.store.read(recipe).tables["Settings"]["settings"].to_pylist()
                _make(study, name, text)
                yield f'Made the bundling "{name}" again.'
            study.store.commit(remove=[recipe])
        except CohgraphError as error:
            yield (
                f'The bundling "{name}" cannot be made again: {error} Each ingest and recompute '
                "tries again, until you remove it."
            )


def _make(study: Study, name: str, recipe: str) -> None:
    asked = json.loads(recipe)
    mixing = (
        Mixing(np.array(asked["mixing"]), labels=tuple(asked["sites"]))
        if "sites" in asked
        else None
    )
    settings, sides = shared(asked, BundleSettings), shared(asked, Sides)
    bundle(study, settings, recording=asked["recording"], sides=sides, mixing=mixing, name=name)


def _has_own_mixing(study: Study, bundling: Bundling, recordings: list[str]) -> bool:
    layout = bundling.graph.layout
    assert layout
    if layout.space == "cortex":
        return bundling.fidelity is not None
    with suppress(CohgraphError):  # a cohort's positions can differ a little from this cap's
        cap = reading.layout(study.store, recordings[0])
        rows = layout.rows_in(cap)
        own = own_mixing(study, cap.pick(rows[rows >= 0]), recordings, ()).matrix
        stored = bundling.mixing[np.ix_(rows >= 0, rows >= 0)]
        return bool(np.abs(pair_values(own - stored)).mean() < _ALIKE)
    return False
