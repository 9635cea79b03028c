"""Where the tiles are computed: in local threads, or on a cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._terminal import debugging, note

CONNECT_SECONDS = 10


@contextmanager
def machines(scheduler: str | None, threads: int | None) -> Iterator[None]:
    if scheduler is None and threads is None:
        yield
        return
    if scheduler is None:
        import dask

        with dask.config.set(num_workers=threads):
            yield
        return
    from distributed import Client

    if not debugging():
        logging.getLogger("distributed").handlers[:] = [logging.NullHandler()]
    is_file = scheduler.lower().endswith(".json")
    if is_file and not Path(scheduler).is_file():
        raise ValueError(
            f"There is no scheduler file at {scheduler}. Check the path, or start a scheduler "
            "with 'dask scheduler --scheduler-file FILE'."
        )
    try:
        where = {"scheduler_file" if is_file else "address": scheduler}
        client = Client(**where, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise ValueError(
            f"No scheduler answers at {scheduler}. Start one with 'dask scheduler', and give the "
            "address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        if not client.nthreads():
            note(f"Waiting for a worker. Start one with: dask worker {client.scheduler.address}")
        yield
