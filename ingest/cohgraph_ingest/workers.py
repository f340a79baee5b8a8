"""Run jobs here, in parallel processes or on Dask, with the same results in the same order.

A worker process imports this module first, so it loads no numerical library.
"""

from __future__ import annotations

import gc
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeVar
from weakref import WeakSet

import loky
from threadpoolctl import threadpool_limits

from cohgraph.errors import CohgraphError, InputError
from cohgraph.release import RELEASE
from cohgraph.words.lists import listing

if TYPE_CHECKING:
    from cohgraph_ingest.work import Result


class Job(Protocol):
    def ready(self) -> Callable[[], list[Result]]:
        """The work with all that it needs, to be sent to a worker. It is asked for just in time."""

    def failed(self, error: Exception) -> Result: ...


J = TypeVar("J", bound=Job)
Results = Iterator[tuple[J, list["Result"]]]
_PATIENCE = 60.0  # seconds for which a cluster may have no worker
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    # glibc would hand each array's memory back to the system, and then wait to get it again.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}


def run_jobs(jobs: Sequence[J], workers: int | None, scheduler: str | None) -> Results[J]:
    """Only a few jobs are under way at once, so that memory does not grow with the run."""
    if workers is not None and workers < 1:
        raise InputError(f"--jobs is {workers}; give 1 or more.")
    if scheduler:
        return _on_dask(jobs, scheduler)
    count = min(workers or loky.cpu_count(), len(jobs))
    if count <= 1:
        return ((job, _run(job.ready())) for job in jobs)
    died = "its worker died, perhaps out of memory. Try it with --jobs 1."
    return _surviving(jobs, lambda part: _in_processes(part, count), loky.BrokenProcessPool, died)


def _run(work: Callable[[], list[Result]]) -> list[Result]:
    with threadpool_limits(1):  # sums then come out the same however many jobs run
        return work()


def _surviving(
    jobs: Sequence[J], run: Callable[[Sequence[J]], Results[J]], death: type[Exception], why: str
) -> Results[J]:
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
                yield jobs[done], [jobs[done].failed(InputError(why))]
                done += 1
            alone = not alone


def _in_order(
    jobs: Sequence[J], submit: Callable[[J], Future[Any]], ahead: int
) -> Iterator[tuple[J, Future[Any]]]:
    pending: deque[tuple[J, Future[Any]]] = deque()
    for job in jobs:
        pending.append((job, submit(job)))
        if len(pending) > ahead:
            yield pending.popleft()
    while pending:
        yield pending.popleft()


def _in_processes(jobs: Sequence[J], count: int) -> Results[J]:
    pool = loky.ProcessPoolExecutor(
        min(count, len(jobs)),
        timeout=20,  # while the store loads its graph, idle workers give their memory back
        initializer=_start_worker,
        initargs=(os.getpid(),),
        env=_ENVIRONMENT,
    )
    try:
        for job, future in _in_order(jobs, lambda job: pool.submit(_run, job.ready()), count):
            yield job, future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    gc.set_threshold(50_000)  # the libraries' many objects never become garbage
    _follow_parent(parent)


def _follow_parent(parent: int) -> None:
    """End a worker whose parent was killed; it would wait for work forever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_dask(jobs: Sequence[J], address: str) -> Results[J]:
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


def _submitted(client: Any, jobs: Sequence[J]) -> Results[J]:
    release_there = _asking_release()
    under_way: WeakSet[Any] = WeakSet()

    def run(work: Callable[[], list[Result]]) -> tuple[str | None, list[Result]]:
        return release_there(), _run(work)  # a worker may join later

    def submit(job: J) -> Any:
        under_way.add(future := client.submit(run, job.ready(), pure=False))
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
            from cohgraph.release import RELEASE
        except ImportError:
            return None
        return RELEASE

    return release


def _require_our_release(releases: Mapping[str, str | None]) -> None:
    """Another release can compute other numbers, which would be stored under this one's name."""
    if other := [
        f"{name} has {has or 'none, or one before 0.4.0'}"
        for name, has in releases.items()
        if has != RELEASE
    ]:
        raise InputError(
            f"this is cohgraph {RELEASE}, but on the Dask cluster {listing(other, 3)}. Install the "
            "same version for the scheduler and every worker, and restart them."
        )
