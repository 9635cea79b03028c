"""A made-up section through a cereal grain, whose true memberships are known."""

import numpy as np
from scipy.ndimage import binary_dilation, distance_transform_edt, gaussian_filter
from scipy.special import expit

from ._sample import Sample

SHAPE, N_CHANNELS = (384, 576), 22
STROKES_PER_TISSUE, STROKE_STEPS = 5, 24
# Each tissue's spectrum is a variation of an earlier one's: (parent, distance, colour).
_TISSUES = {
    "background": (0, 0.0, "#2b2d42"),
    "hull": (0, 1.2, "#8c5a2b"),
    "outer pericarp": (1, 0.7, "#2fb344"),
    "inner pericarp": (2, 0.4, "#94d82d"),
    "aleurone": (0, 1.2, "#d6336c"),
    "outer endosperm": (4, 0.7, "#f08c00"),
    "central endosperm": (5, 0.4, "#ffe14d"),
    "transfer cells": (4, 0.5, "#f783ac"),
    "nucellar projection": (3, 0.8, "#22d3ee"),
    "vascular bundle": (8, 0.6, "#1c7ed6"),
    "embryo": (0, 1.2, "#7048e8"),
}


def synthetic_grain(seed: int = 0) -> Sample:
    """A synthetic grain section: 11 tissues with gradual borders, in 22 channels."""
    random = np.random.default_rng(seed)
    memberships = _memberships(random)
    spectra = np.zeros((len(_TISSUES), N_CHANNELS))
    for index, (parent, distance, _) in enumerate(_TISSUES.values()):
        spectra[index] = spectra[parent] + distance * random.normal(size=N_CHANNELS)
    image = np.tensordot(spectra, memberships, (0, 0))
    for plane in image:
        plane += 0.25 * _smooth_noise(random, 2) + random.normal(0, 0.35, SHAPE)
    return Sample(
        name="synthetic grain",
        image=np.clip(2000 + 250 * image, 0, 4095).astype(np.uint16),
        axes="CYX",
        channel_names=[f"band {number}" for number in range(1, N_CHANNELS + 1)],
        strokes=_strokes(memberships, random),
        class_names=dict(enumerate(_TISSUES, 1)),
        class_colors={k: color for k, (_, _, color) in enumerate(_TISSUES.values(), 1)},
        memberships=memberships,
    )


def _smooth_noise(random: np.random.Generator, sigma: float) -> np.ndarray:
    noise = gaussian_filter(random.normal(size=SHAPE), sigma)
    return noise / noise.std()


def _memberships(random: np.random.Generator) -> np.ndarray:
    """Ellipses with soft edges, each laid over the ones before."""
    y, x = np.indices(SHAPE) + 2.5 * np.array([_smooth_noise(random, 20) for _ in SHAPE])
    ellipses = [  # centre y, x; radius y, x; edge width; all in pixels
        (192, 288, 176, 270, 1.0),
        (192, 288, 158, 252, 1.5),
        (192, 288, 136, 228, 3.5),
        (186, 288, 110, 202, 1.5),
        (186, 288, 92, 182, 2.5),
        (172, 310, 48, 115, 9.0),
        (268, 310, 42, 75, 4.0),
        (290, 310, 36, 50, 3.0),
        (318, 310, 20, 28, 2.0),
        (186, 130, 46, 42, 2.5),
    ]
    memberships = np.zeros((len(_TISSUES), *SHAPE), np.float32)
    memberships[0] = 1
    for index, (cy, cx, ry, rx, edge) in enumerate(ellipses, 1):
        inside = np.hypot((y - cy) / ry, (x - cx) / rx) < 1
        cover = expit((distance_transform_edt(inside) - distance_transform_edt(~inside)) / edge)
        memberships *= 1 - cover
        memberships[index] = cover
    return memberships


def _strokes(memberships: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Short walks that keep to where a tissue is nearly pure."""
    strokes = np.zeros(SHAPE, np.uint8)
    for class_id, membership in enumerate(memberships, 1):
        pure = membership > 0.85 * membership.max()
        pure[[0, -1]], pure[:, [0, -1]] = False, False
        drawn = np.zeros(SHAPE, bool)
        for point in random.choice(np.argwhere(pure), STROKES_PER_TISSUE).astype(float):
            angle = random.uniform(0, 2 * np.pi)
            for _ in range(STROKE_STEPS):
                ahead = point + np.array([np.sin(angle), np.cos(angle)])
                drawn[tuple(point.round().astype(int))] = True
                if pure[tuple(ahead.round().astype(int))]:
                    point = ahead
                else:
                    angle += 0.8
        strokes[binary_dilation(drawn) & pure] = class_id
    return strokes
