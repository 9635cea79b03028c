"""A program that paints: first strokes inside each class, then strokes on the worst mistakes."""

import numpy as np
from scipy import ndimage

STROKES_A_ROUND = 3


def first_strokes(truth, random):
    """Two wandering strokes a class; in a volume, on its richest and most central plane."""
    strokes = np.zeros_like(truth)
    if truth.ndim == 3:
        depth = len(truth)
        z = max(range(depth), key=lambda z: (len(np.unique(truth[z])), -abs(2 * z - depth)))
        strokes[z] = first_strokes(truth[z], random)
        return strokes
    for label in np.unique(truth[truth > 0]):
        inside = truth == label
        starts, drawn = np.argwhere(inside), np.zeros_like(inside)
        for _ in range(2):
            start = starts[random.integers(len(starts))]
            _wander(drawn, inside, start, random.uniform(0, 2 * np.pi), 25, random)
        strokes[ndimage.binary_dilation(drawn) & inside] = label
    return strokes


def corrections(truth, found, strokes, random):
    """Strokes through the middle of the costliest mistakes; in a volume, on its worst plane."""
    new, wrong = np.zeros_like(truth), (truth > 0) & (found != truth) & (strokes == 0)
    if truth.ndim == 3:
        z = wrong.sum(axis=(1, 2)).argmax()
        new[z] = corrections(truth[z], found[z], strokes[z], random)
        return new
    area, mistakes = np.bincount(truth.ravel(), minlength=256), []
    for label in np.unique(truth[wrong]):
        patches, _ = ndimage.label(wrong & (truth == label))
        sizes = np.bincount(patches.ravel())[1:]
        for index in np.argsort(-sizes, kind="stable")[:STROKES_A_ROUND]:
            patch, size = patches == index + 1, sizes[index]
            taken_for = np.bincount(found[patch]).argmax()
            mistakes.append((size / area[label] + size / max(area[taken_for], size), label, patch))
    for _, label, patch in sorted(mistakes, key=lambda mistake: -mistake[0])[:STROKES_A_ROUND]:
        depth = ndimage.distance_transform_edt(np.pad(patch, 1))[1:-1, 1:-1]
        middle, angle = np.unravel_index(depth.argmax(), depth.shape), random.uniform(0, 2 * np.pi)
        drawn = np.zeros_like(patch)
        for way in angle, angle + np.pi:
            _wander(drawn, depth >= min(2, depth.max()), middle, way, 12, random)
        new[ndimage.binary_dilation(drawn) & (truth == label)] = label
    return new


def _wander(drawn, inside, start, angle, length, random):
    point = np.array(start, float)
    for _ in range(length):
        drawn[tuple(np.rint(point).astype(int))] = True
        angle += random.normal(0, 0.15)
        for turn in 0, 0.4, -0.4, 0.8, -0.8, 1.2, -1.2:
            step = point + np.array([np.sin(angle + turn), np.cos(angle + turn)])
            at = np.rint(step).astype(int)
            if (at >= 0).all() and (at < inside.shape).all() and inside[tuple(at)]:
                point, angle = step, angle + turn
                break
        else:
            return
