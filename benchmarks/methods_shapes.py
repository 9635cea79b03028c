"""Made-up point sets whose shape is known."""

import numpy as np


def eleven_regions(seed):
    """Eleven separate rectangles of unequal size in the plane, evenly filled."""
    random = np.random.default_rng(seed)
    corners = 2.0 * np.array([(row, column) for row in range(3) for column in range(4)])[:11]
    sides = random.uniform(0.7, 1.3, (11, 2))
    region = random.choice(11, 3000, p=sides.prod(axis=1) / sides.prod(axis=1).sum())
    return corners[region] + sides[region] * random.random((3000, 2)), region


def linked_rings(seed):
    random = np.random.default_rng(seed)
    angle, ring = random.uniform(0, 2 * np.pi, 2000), np.arange(2000) % 2
    points = np.c_[np.cos(angle) + ring, np.sin(angle) * (1 - ring), np.sin(angle) * ring]
    return points + random.normal(0, 0.05, points.shape), ring


def spiral(seed):
    """Two turns of an Archimedean spiral, mapped linearly into 10 dimensions, with noise."""
    random = np.random.default_rng(seed)
    angle = np.sqrt(random.uniform(np.pi**2, (5 * np.pi) ** 2, 4000))
    flat = np.c_[angle * np.cos(angle), angle * np.sin(angle)]
    return flat @ random.normal(size=(2, 10)) + random.normal(0, 0.5, (4000, 10)), angle
