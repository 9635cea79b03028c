"""Reproduces every figure of docs/benchmarks.md. Needs the `benchmark` extra and FUZZYSEG_DATA."""

import accuracy
import memberships
import speed
import training_speed

if __name__ == "__main__":
    for part in accuracy, memberships, speed, training_speed:
        print(f"## {part.__doc__}\n", flush=True)
        part.main()
