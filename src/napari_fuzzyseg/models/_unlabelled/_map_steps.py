"""The updates of SOM, ViSOM and PRSOM. `wanted` holds resolution times distance on the grid."""

import numpy as np

from napari_fuzzyseg._core import training_kernel

# A link far longer than it should be pulls no harder than this, or steps would overshoot.
MOST_STRAIN = 1.0


@training_kernel
def distances_to(sample: np.ndarray, prototypes: np.ndarray, out: np.ndarray) -> int:
    """Fill `out` with squared distances to (unit, feature) prototypes; return the nearest."""
    nearest = 0
    for unit in range(len(prototypes)):
        total = 0.0
        for i in range(len(sample)):
            total += (sample[i] - prototypes[unit, i]) ** 2
        out[unit] = total
        if total < out[nearest]:
            nearest = unit
    return nearest


@training_kernel
def map_steps(
    samples: np.ndarray,
    order: np.ndarray,
    prototypes: np.ndarray,
    pulls: np.ndarray,
    wanted: np.ndarray,
) -> None:
    """ViSOM's steps, where `pulls` is rate times neighbourhood. Zeros in `wanted` give SOM's."""
    distances, winner = np.empty(len(prototypes)), np.empty(prototypes.shape[1])
    for index in order:
        sample = samples[index]
        best = distances_to(sample, prototypes, distances)
        for i in range(len(sample)):
            winner[i] = prototypes[best, i]
        for unit in range(len(prototypes)):
            pull, strain = pulls[best, unit], 1.0
            if pull < 1e-5:
                continue
            if wanted[best, unit] > 0:
                length = 0.0
                for i in range(len(sample)):
                    length += (winner[i] - prototypes[unit, i]) ** 2
                strain = min(np.sqrt(length) / wanted[best, unit] - 1, MOST_STRAIN)
            for i in range(len(sample)):
                lateral = strain * (winner[i] - prototypes[unit, i])
                prototypes[unit, i] += pull * (sample[i] - winner[i] + lateral)


@training_kernel
def winner_sums(samples: np.ndarray, prototypes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's number of samples, and the sum of their offsets from it."""
    hits, offsets = np.zeros(len(prototypes)), np.zeros(prototypes.shape)
    distances = np.empty(len(prototypes))
    for sample in samples:
        best = distances_to(sample, prototypes, distances)
        hits[best] += 1
        for i in range(len(sample)):
            offsets[best, i] += sample[i] - prototypes[best, i]
    return hits, offsets


@training_kernel
def soft_assignments(
    samples: np.ndarray, prototypes: np.ndarray, down: np.ndarray, across: np.ndarray
) -> np.ndarray:
    """PRSOM's p_j(x) as (sample, unit), with the neighbourhood given along each side."""
    # Samples run last, so that every inner loop is long.
    columns, shape = samples.T.copy(), (len(prototypes), len(samples))
    values, scratch, total = np.zeros(shape), np.empty(shape), np.zeros(len(samples))
    for unit in range(len(prototypes)):
        for i in range(len(columns)):
            part = prototypes[unit, i]
            for x in range(len(samples)):
                values[unit, x] += (columns[i, x] - part) ** 2
    _smooth(values, down, across, scratch)
    for unit in range(len(prototypes)):
        for x in range(len(samples)):
            values[unit, x] = 1 / (values[unit, x] + 1e-30) ** 2
            total[x] += values[unit, x]
    _smooth(values, down.T.copy(), across.T.copy(), scratch)
    for unit in range(len(prototypes)):
        for x in range(len(samples)):
            values[unit, x] /= total[x]
    return values.T


@training_kernel
def _smooth(values: np.ndarray, down: np.ndarray, across: np.ndarray, scratch: np.ndarray) -> None:
    for side, step, source, target in (
        (down, len(across), values, scratch),
        (across, 1, scratch, values),
    ):
        target.fill(0)
        for unit in range(len(values)):
            place = unit // step % len(side)
            for other in range(max(0, place - 2), min(len(side), place + 3)):
                weight, row = side[place, other], source[unit + (other - place) * step]
                for x in range(len(row)):
                    target[unit, x] += weight * row[x]


@training_kernel
def lateral_forces(prototypes: np.ndarray, shared: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each j, the sum over i of shared_ji (w_i - w_j) (d_ij^2 - wanted_ij^2) / wanted_ij^2."""
    columns, forces = prototypes.T.copy(), np.empty(prototypes.shape)
    strains = np.empty(len(prototypes))
    for j in range(len(prototypes)):
        strains.fill(0)
        for feature in range(len(columns)):
            own = columns[feature, j]
            for i in range(len(strains)):
                strains[i] += (columns[feature, i] - own) ** 2
        for i in range(len(strains)):
            strain = strains[i] / (wanted[j, i] ** 2 + 1e-300) - 1
            strains[i] = shared[j, i] * min(strain, MOST_STRAIN)
        for feature in range(len(columns)):
            own, total = columns[feature, j], 0.0
            for i in range(len(strains)):
                total += strains[i] * (columns[feature, i] - own)
            forces[j, feature] = total
    return forces
