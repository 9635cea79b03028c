"""Batch descent on a cost with a gradient. Most of a fit's time is spent here, so it can stop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from scipy.optimize import minimize

Cost = Callable[[np.ndarray], tuple[float, np.ndarray]]

_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)


@contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Within it, this thread's descents call `check` at each step, which raises to stop them."""
    token = _CHECK.set(check)
    try:
        yield
    finally:
        _CHECK.reset(token)


def descend(cost: Cost, start: np.ndarray, steps: int) -> np.ndarray:
    check = _CHECK.get()
    callback = None if check is None else lambda _: check()
    options = {"maxiter": steps, "ftol": 1e-6}
    return minimize(cost, start, jac=True, method="L-BFGS-B", callback=callback, options=options).x
