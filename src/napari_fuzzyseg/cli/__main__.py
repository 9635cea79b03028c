"""The command as a process of its own. A host program calls `main` instead."""

import atexit
import gc
import sys

from . import main


def run() -> int:
    # The process is ours, and a search for cycles among its modules slows its start and end.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    return main()


if __name__ == "__main__":
    sys.exit(run())
