"""Recordings that hold the same samples. A slip in naming files would count one person twice."""

from collections import defaultdict
from itertools import pairwise

from cohgraph.graph.batch import BatchBuilder, BatchInfo, batch_id
from cohgraph.graph.notes import add_note
from cohgraph.notices.notice import Notice, serious
from cohgraph.study import Study

_HASHES = "MATCH (r:Recording) RETURN r.id AS recording, r.samples_hash AS hash ORDER BY recording"


def copies_in(study: Study) -> list[list[str]]:
    """Each set of copies. Recordings without a hash are told apart by their whole input."""
    stored = study.batches()
    sets = defaultdict(list)
    for row in study.rows(_HASHES):
        if info := stored.get(batch_id("recording", row["recording"])):
            sets[row["hash"] or info.fingerprint].append(info.name)
    return [names for names in sets.values() if len(names) > 1]


def note_copies(study: Study) -> dict[str, list[Notice]]:
    """Store the notes that copies lack, and give those by recording.

    Two copies' notes are a batch of their own, so both go when either recording does.
    """
    stored, batches, added = study.batches(), [], defaultdict(list)
    for first, second in (pair for names in copies_in(study) for pair in pairwise(names)):
        name, builder = batch_id("copies", first, second), BatchBuilder()
        if name in stored:
            continue
        for own, other in ((first, second), (second, first)):
            note = serious("same samples", f"it holds the same samples as {other}. Remove one.")
            add_note(builder, own, f"{own}#{other}", -1, note)
            added[own].append(note)
        both = (stored[batch_id("recording", own)] for own in (first, second))
        batches.append(builder.build(BatchInfo(name, "", {i.id: i.fingerprint for i in both})))
    if batches:
        with study.store.writing():
            study.store.commit(batches)
    return added
