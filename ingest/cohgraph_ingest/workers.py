"""Run jobs here, in parallel processes or on Dask, with the same results in the same order."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any
from weakref import WeakSet

import loky

from cohgraph.errors import CohgraphError, InputError, listing
from cohgraph.settings import RELEASE
from cohgraph_ingest.job import Job, Result, failure, run_job

Results = Iterator[tuple[Job, list[Result]]]
_PATIENCE = 60.0  # seconds for which a cluster may have no worker


def run_jobs(jobs: Sequence[Job], workers: int | None, scheduler: str | None) -> Results:
    """Only a few jobs are under way at once, so that memory does not grow with the run."""
    if workers is not None and workers < 1:
        raise InputError(f"--jobs is {workers}; give 1 or more.")
    if scheduler:
        return _on_dask(jobs, scheduler)
    count = min(workers or loky.cpu_count(), len(jobs))
    if count <= 1:
        return ((job, run_job(job)) for job in jobs)
    died = "its worker died, perhaps out of memory. Try it with --jobs 1."
    return _surviving(jobs, lambda part: _in_processes(part, count), loky.BrokenProcessPool, died)


def _surviving(
    jobs: Sequence[Job], run: Callable[[Sequence[Job]], Results], death: type[Exception], why: str
) -> Results:
    """A worker that dies takes other jobs along. The first unfinished job then runs on its own,
    which tells whether it was the cause."""
    done, alone = 0, False
    while done < len(jobs):
        try:
            for outcome in run(jobs[done : done + 1] if alone else jobs[done:]):
                yield outcome
                done += 1
            alone = False
        except death:
            if alone:
                yield jobs[done], [failure(jobs[done].source, None, InputError(why))]
                done += 1
            alone = not alone


def _in_order(
    jobs: Sequence[Job], submit: Callable[[Job], Future[Any]], ahead: int
) -> Iterator[tuple[Job, Future[Any]]]:
    pending: deque[tuple[Job, Future[Any]]] = deque()
    for job in jobs:
        pending.append((job, submit(job)))
        if len(pending) > ahead:
            yield pending.popleft()
    while pending:
        yield pending.popleft()


def _in_processes(jobs: Sequence[Job], count: int) -> Results:
    pool = loky.ProcessPoolExecutor(
        min(count, len(jobs)),
        timeout=20,  # while the store loads its graph, idle workers give their memory back
        initializer=_follow_parent,
        initargs=(os.getpid(),),
        env={"OPENBLAS_NUM_THREADS": "1"},
    )
    try:
        for job, future in _in_order(jobs, lambda job: pool.submit(run_job, job), count):
            yield job, future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """End a worker whose parent was killed; it would wait for work forever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_dask(jobs: Sequence[Job], address: str) -> Results:
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install cohgraph's extra `dask`.") from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}; check the address.") from error
    died = "it killed each Dask worker that tried it; give them more memory."
    try:
        with client:
            client.wait_for_workers(1, timeout=_PATIENCE)
            asking = _asking_release()
            _require_our_release(client.run(asking) | {address: client.run_on_scheduler(asking)})
            yield from _surviving(jobs, partial(_submitted, client), distributed.KilledWorker, died)
    except CohgraphError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        what = "has no workers" if isinstance(error, TimeoutError) else f"failed ({cause})"
        raise CohgraphError(
            f"the Dask cluster at {address} {what}. Run this again to finish: what was stored is "
            "kept."
        ) from error


def _submitted(client: Any, jobs: Sequence[Job]) -> Results:
    release_there = _asking_release()
    under_way: WeakSet[Any] = WeakSet()

    def run(job: Job) -> tuple[str | None, list[Result]]:  # a worker may join later
        return release_there(), run_job(job)

    def submit(job: Job) -> Any:
        under_way.add(future := client.submit(run, job, pure=False))
        return future

    for job, future in _in_order(jobs, submit, ahead=2 * sum(client.nthreads().values())):
        _wait_for(future, client)
        if future.exception():  # what runs next on its own must not meet the others
            for other in list(under_way):
                _wait_for(other, client)
        release, results = future.result()
        _require_our_release({"a worker that joined": release})
        yield job, results


def _wait_for(future: Any, client: Any) -> None:
    """Dask itself would wait forever on a cluster that has lost every worker."""
    while not future.done():
        try:
            future.exception(timeout=1)
        except TimeoutError:
            client.wait_for_workers(1, timeout=_PATIENCE)


def _asking_release() -> Callable[[], str | None]:
    """A local function travels as code, so it also runs where cohgraph is absent or older."""

    def release() -> str | None:
        try:
            from cohgraph import settings
        except ImportError:
            return None
        return getattr(settings, "RELEASE", "0.1.0")

    return release


def _require_our_release(releases: Mapping[str, str | None]) -> None:
    """Another release can compute other numbers, which would be stored under this one's name."""
    if other := [f"{name} has {has or 'none'}" for name, has in releases.items() if has != RELEASE]:
        raise InputError(
            f"this is cohgraph {RELEASE}, but on the Dask cluster {listing(other, 3)}. Install the "
            "same version for the scheduler and every worker, and restart them."
        )
