"""Every method beside its paper. Name parts to run only those, as in: methods.py maps cells"""

import sys

from methods_graphs import cells, graphs
from methods_images import exploring, grain, scribbles
from methods_lvq import liram, ranks
from methods_maps import maps
from threadpoolctl import threadpool_limits

PARTS = {
    part.__name__: part for part in (liram, ranks, maps, cells, graphs, grain, scribbles, exploring)
}


def main(names):
    if not set(names) <= set(PARTS):
        sys.exit(f"The parts are: {' '.join(PARTS)}")
    with threadpool_limits(1):
        for name in names or PARTS:
            PARTS[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
