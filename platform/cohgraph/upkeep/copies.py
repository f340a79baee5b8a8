"""Recordings that hold the same samples. A slip in naming files would count one person twice."""

from collections import defaultdict
from itertools import pairwise

from cohgraph.graph.batch import BatchBuilder, BatchInfo, batch_id
from cohgraph.graph.notes import note_row
from cohgraph.notices.notice import Notice, serious
from cohgraph.selection.comparability import copies_among
from cohgraph.selection.shelf import Shelf


def note_copies(shelf: Shelf) -> dict[str, list[Notice]]:
    """Store the notes that copies lack, and give those by recording.

    Two copies' notes are a batch of their own, so both go when either recording does.
    """
    stored, batches, added = shelf.stored, [], defaultdict(list)
    for first, second in (
        pair for names in copies_among(shelf, shelf.recordings) for pair in pairwise(names)
    ):
        name, builder = batch_id("copies", first, second), BatchBuilder()
        if name in stored:
            continue
        for own, other in ((first, second), (second, first)):
            note = serious("same samples", f"it holds the same samples as {other}. Remove one.")
            builder.child(own, "Note", f"{own}#{other}", ordinal=-1, **note_row(note))
            added[own].append(note)
        both = (stored[batch_id("recording", own)] for own in (first, second))
        batches.append(builder.build(BatchInfo(name, "", {i.id: i.fingerprint for i in both})))
    if batches:
        shelf.store.commit(batches)
    return added
