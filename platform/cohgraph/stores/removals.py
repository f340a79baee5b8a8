"""A removal that leaves no trace. Its first commit decides it, and any later command can finish it.

That commit adds a marker, and a batch for each further step. Such a batch depends on what its step
removes, and so goes with that.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress

from cohgraph.errors import StoreError
from cohgraph.graph.batch import ANY_VERSION, Batch, BatchInfo, batch_id
from cohgraph.stores.interface import ERASING, Store

log = logging.getLogger(__name__)


def remove_for_good(store: Store, steps: Sequence[Sequence[str]], add: Sequence[Batch]) -> None:
    """Each step is one commit. The batches to `add` replace any of their ids, in the first."""
    first, *later = steps or [()]
    infos = [BatchInfo(ERASING, "")]
    for step in later:
        depends = dict.fromkeys(step, ANY_VERSION)
        infos.append(BatchInfo(batch_id("removal", step[0]), "", depends))
    batches = [*add, *(Batch(info, {}) for info in infos)]
    with store.writing():
        store.commit(batches, remove=first, replace=[batch.info.id for batch in add])
        _finish(store)


def finish_removal(store: Store) -> None:
    """One that was interrupted. Who may not write, or finds another writer, leaves it."""
    if store.has(ERASING):
        with suppress(StoreError), store.writing(wait=False):
            _finish(store)


def _finish(store: Store) -> None:
    for info in store.batches().values():
        if info.kind == "removal" and info.depends:
            store.commit(remove=info.depends)
    if step := store.erase():
        log.warning("Warning: %s", step)
    store.commit(remove=[ERASING])
