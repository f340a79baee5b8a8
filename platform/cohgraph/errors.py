"""What cohgraph raises. Each message names the cause and the remedy."""

import errno
import os

from cohgraph.words.remedies import Remedy, with_remedy

FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class CohgraphError(Exception):
    """A failure that the user can correct; the command line shows it without a traceback."""

    def __init__(self, problem: str = "", remedy: Remedy | None = None) -> None:
        super().__init__(with_remedy(problem, remedy))
        self.problem, self.remedy = problem, remedy


class InputError(CohgraphError, ValueError):
    """A file, a setting or an argument cannot be used."""


class StoreError(CohgraphError):
    """The study cannot be reached, read or written."""


class ConflictError(StoreError):
    """A write would overwrite something different, or builds on something that has gone."""


class BusyError(StoreError):
    """Another command is writing to the study, and the caller would not wait for it."""


class QueryError(CohgraphError):
    """A Cypher statement was refused, failed or passed a limit."""


def no_recording(study: str) -> InputError:
    return InputError(f"{study} holds no recording; add some with cohgraph ingest.")


def not_written(path: str | os.PathLike[str], error: OSError) -> InputError:
    remedy = (
        "Free some space there" if error.errno in FULL else "Check the path and its permissions"
    )
    return InputError(f"{path}: {error.strerror or error}. {remedy}; nothing was changed.")
