"""Tiles of volumes stay within their memory, and spend little of it on halos."""

import math

import pytest
from hypothesis import given, strategies as st

from napari_fuzzyseg._core import boxes
from napari_fuzzyseg.features._tile_shapes import block_for

ROOM = 12_000_000


def reads(volume, halo):
    """The voxels that each tile reads."""
    return [
        math.prod(
            min(size, part.stop + reach) - max(0, part.start - reach)
            for part, size, reach in zip(box, volume, halo, strict=True)
        )
        for box in boxes(volume, block_for(volume, halo, ROOM, 1024))
    ]


@given(st.tuples(*[st.integers(1, 900)] * 3), st.integers(0, 97), st.sampled_from([57, 97]))
def test_a_tile_with_its_halo_fits(volume, depth, side):
    assert max(reads(volume, (depth, side, side))) <= 2 * ROOM


@pytest.mark.parametrize(
    ("volume", "halo", "repeats", "room"),
    [
        ((128, 128, 128), (57, 57, 57), 1, 1),
        ((100, 1024, 1024), (57, 57, 57), 2.5, 1),
        ((1000, 1000, 1000), (57, 57, 57), 7.5, 1),
        ((1000, 1000, 1000), (97, 97, 97), 27, 2),  # a model from a thin stack
    ],
)
def test_voxels_are_not_filtered_over_and_over(volume, halo, repeats, room):
    voxels = reads(volume, halo)
    assert sum(voxels) <= repeats * math.prod(volume) and max(voxels) <= room * ROOM
