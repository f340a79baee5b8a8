"""Who has withdrawn. A study keeps a salted digest of each such id, and never the id."""

import secrets
import unicodedata
from collections.abc import Iterable, Mapping

from cohgraph.graph.batch import Batch, BatchInfo, batch_id, fingerprint
from cohgraph.graph.subjects import without_zeros


def withdrawal_batch(subject: str) -> Batch:
    salt = secrets.token_hex(8)
    return Batch(BatchInfo(batch_id("withdrawal", salt), _digest(salt, subject)), {})


def withdrawals_of(stored: Mapping[str, BatchInfo], subjects: Iterable[str]) -> dict[str, str]:
    """For those of some subjects who have withdrawn, the batch that says so."""
    withdrawals = [info for info in stored.values() if info.kind == "withdrawal"]
    return {
        subject: info.id
        for subject in subjects
        for info in withdrawals
        if info.fingerprint == _digest(info.name, subject)
        and batch_id("subject", subject) not in stored  # another person, with a like id
    }


def likeness(subject: str) -> str:
    """The same for the usual spellings of an id, such as `sub-01`, `01` and `1`."""
    bare = unicodedata.normalize("NFKC", subject).strip().casefold().removeprefix("sub-")
    return without_zeros(bare)


def _digest(salt: str, subject: str) -> str:
    return fingerprint(salt, likeness(subject))
