"""Where the tiles are computed: in local threads, or on a cluster."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

from ._terminal import debugging, note

CONNECT_SECONDS = 10


@contextmanager
def machines(scheduler: str | None, threads: int | None) -> Iterator[None]:
    import dask

    if scheduler is None:
        with dask.config.set({"num_workers": threads} if threads else {}):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs a package: pip install distributed") from None
    if not debugging():
        logging.getLogger("distributed").handlers[:] = [logging.NullHandler()]
    try:
        from_file = {"scheduler_file": scheduler} if os.path.isfile(scheduler) else None  # noqa: PTH113
        client = Client(**from_file or {"address": scheduler}, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise ValueError(
            f"No scheduler answers at {scheduler}. Start one with 'dask scheduler', and give the "
            "address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        if not client.nthreads():
            note(f"Waiting for a worker. Start one with: dask worker {client.scheduler.address}")
        yield
