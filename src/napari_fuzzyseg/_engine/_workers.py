"""Runs one job on many tiles, in local threads or on the active dask.distributed cluster.

Only a few tiles are under way at a time, so neither memory nor a task graph grows with the image.
"""

import contextlib
import itertools
import operator
import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from distributed import Client

Outcome = TypeVar("Outcome")

# How long tasks on a cluster get to end before the folder that they write to may be removed.
GRACE_SECONDS = 10


def thread_count() -> int:
    import dask.system

    return int(dask.config.get("num_workers", None) or dask.system.CPU_COUNT)


def active_client() -> "Client | None":
    if "distributed" not in sys.modules:  # It is slow to import, and then there is no Client.
        return None
    from distributed import default_client

    try:
        return default_client()
    except ValueError:
        return None


def run_all(
    job: Callable[..., Outcome],
    tasks: Iterable[tuple[object, ...]],
    on_result: Callable[[Outcome], None],
    client: "Client | None",
    spare_threads: int = 0,
) -> None:
    """Call job(*task) for every task, and hand over the results in this thread, in any order.

    Spare local threads suit a job that waits for files.
    """
    rest = iter(tasks)
    if client is not None:
        _on_cluster(job, rest, on_result, client)
    elif len(first := list(itertools.islice(rest, 2))) > 1:
        _in_threads(job, itertools.chain(first, rest), on_result, thread_count() + spare_threads)
    elif first:  # A small image then need not load Dask, which knows the number of threads.
        on_result(job(*first[0]))


def _in_threads(
    job: Callable[..., Outcome],
    tasks: Iterator[tuple[object, ...]],
    on_result: Callable[[Outcome], None],
    count: int,
) -> None:
    pool = futures.ThreadPoolExecutor(count, "fuzzyseg")
    pending: set[futures.Future] = set()
    try:
        while True:
            fresh = itertools.islice(tasks, 2 * count - len(pending))
            pending |= {pool.submit(job, *task) for task in fresh}
            if not pending:
                return
            done, pending = futures.wait(pending, return_when=futures.FIRST_COMPLETED)
            for future in done:
                on_result(future.result())
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    job: Callable[..., Outcome],
    tasks: Iterator[tuple[object, ...]],
    on_result: Callable[[Outcome], None],
    client: "Client",
) -> None:
    import cloudpickle
    import distributed

    # A task rather than scattered data: the scheduler can remake it when its worker dies.
    shared = client.submit(pickle.loads, cloudpickle.dumps(job), pure=False)
    pending: set[distributed.Future] = set()
    finished = distributed.as_completed(loop=client.loop)
    window, counted = 0, -float("inf")
    try:
        while True:
            if time.monotonic() - counted > 2:  # Workers come and go.
                window, counted = 2 + 3 * sum(client.nthreads().values()), time.monotonic()
            for task in itertools.islice(tasks, max(0, window - len(pending))):
                future = client.submit(operator.call, shared, *task, pure=False)
                pending.add(future)
                finished.add(future)
            if not pending:
                return
            future = next(finished)
            pending.remove(future)
            on_result(future.result())
    except distributed.KilledWorker as error:
        raise ValueError(
            "One tile brought down several workers in turn. Give each worker more memory or "
            "fewer threads, and run this again."
        ) from error
    except (futures.CancelledError, distributed.comm.CommClosedError) as error:
        raise ConnectionError(
            "The connection to the scheduler was lost. Start the cluster and run this again."
        ) from error
    except ModuleNotFoundError as error:
        raise ValueError(
            f"A worker lacks the module {error.name or error}. Install the same packages there."
        ) from error
    finally:
        if pending:
            with contextlib.suppress(Exception):
                distributed.wait(list(pending), timeout=GRACE_SECONDS)
            with contextlib.suppress(Exception):
                client.cancel(list(pending))
