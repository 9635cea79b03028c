"""Tells the colours that someone chose from the shades that a soft brush leaves around them."""

import numpy as np

from .._refusals import FileError

# A soft edge has at least this many shades. One or two may be a class that outlines another.
FEWEST_EDGE_SHADES = 3
# Of 255. Fainter shades are no colour of their own, and ids below it have no soft edges.
FAINTEST = 32
SAME_HUE = np.cos(np.radians(10))
SAME_STRENGTH = 0.8
# Of the pixels where paint is strongest, this many may fit no class.
STRAY_PEAKS, STRAY_SHARE = 8, 0.05
_DIRECTIONS = (0, 1), (1, 0), (1, 1), (1, -1)


def is_flat(picture: np.ndarray) -> bool:
    """Whether most pixels equal their neighbour, as painted ones do and measured ones do not."""
    same = picture[..., 1:] == picture[..., :-1]
    return 2 * np.count_nonzero(same) >= same.size


def hardened(shades: np.ndarray, offsets: np.ndarray, name: str) -> np.ndarray | None:
    """For each pixel, the shade that it was painted with, or -1. None if the edges are hard.

    `shades` holds rows of `offsets`, which say how each shade differs from the canvas.
    A pixel counts as painted where paint covers at least half of it.
    """
    strengths = np.linalg.norm(offsets, axis=1).astype(np.float32)
    counts = np.bincount(shades.ravel(), minlength=len(offsets))
    if np.count_nonzero(counts) <= FEWEST_EDGE_SHADES or strengths[counts > 0].max() < FAINTEST:
        return None
    planes = shades.reshape(-1, *shades.shape[-2:])
    field = strengths[planes]
    sloping = np.zeros(planes.shape, bool)
    for before, after in _neighbours(field):
        sloping |= ((before < field) & (field < after)) | ((before > field) & (field > after))
    on_slopes = np.bincount(planes[sloping], minlength=len(offsets))
    if np.count_nonzero(2 * on_slopes > counts) < FEWEST_EDGE_SHADES:
        return None
    hues = offsets / np.maximum(strengths, 1e-9)[:, None]
    peak = field >= FAINTEST
    for before, after in _neighbours(field):
        peak &= (before <= field) & (after <= field)
    # In grey, only its strength tells one class from another.
    lit = hues[(strengths >= FAINTEST) & (counts > 0)]
    is_grey = bool((lit @ lit[0] > SAME_HUE).all())
    thin = _tops_of_strokes(planes, field) if is_grey else np.unique(planes[peak])
    chosen = _chosen_shades(planes, thin, hues, strengths, is_grey)
    hard = np.full(planes.shape, -1, np.int32)
    for shade in chosen:
        likeness, share = hues @ hues[shade], strengths / strengths[shade]
        if np.count_nonzero(likeness[chosen] > SAME_HUE) == 1:
            is_own = (likeness > SAME_HUE) & (
                likeness >= (hues @ hues[chosen].T).max(axis=1) - 1e-9
            )
            hard[(is_own & (share >= 0.5))[planes]] = shade
        else:  # The edge of a strong stroke passes through the shade of a weak one.
            is_own = (likeness > SAME_HUE) & (abs(share - 1) < (1 - SAME_STRENGTH) / 2)
            hard[is_own[planes] & ~sloping] = shade
    found = hard[peak]
    strays = (found < 0) | (is_grey & (field[peak] < SAME_STRENGTH * strengths[found]))
    if np.count_nonzero(strays) > max(STRAY_PEAKS, STRAY_SHARE * len(found)):
        raise FileError(
            f"{name} has soft edges, and strokes that could be fainter paint or another class. "
            "Paint with a hard brush, or in colours that are far apart."
        )
    return hard.reshape(shades.shape)


def _chosen_shades(
    planes: np.ndarray, thin: np.ndarray, hues: np.ndarray, strengths: np.ndarray, is_grey: bool
) -> list[int]:
    """The shades that fill some area, and then those of thin strokes, where they are strongest."""
    solid = np.ones(planes.shape, bool)
    for before, after in _neighbours(planes):
        solid &= (before == planes) & (after == planes)
    areas = np.bincount(planes[solid], minlength=len(hues))
    candidates = [(shade, True) for shade in np.argsort(-areas)[: np.count_nonzero(areas)]]
    candidates += [(shade, is_grey) for shade in thin[np.argsort(-strengths[thin])]]
    chosen: list[int] = []
    for shade, by_strength in candidates:
        strength, others = strengths[shade], strengths[chosen]
        is_like = hues[chosen] @ hues[shade] > SAME_HUE
        if by_strength:
            is_like &= np.minimum(strength, others) > SAME_STRENGTH * np.maximum(strength, others)
        if strength >= FAINTEST and not is_like.any():
            chosen.append(int(shade))
    return chosen


def _tops_of_strokes(planes: np.ndarray, field: np.ndarray) -> np.ndarray:
    from scipy import ndimage

    in_plane = np.zeros((3, 3, 3), bool)
    in_plane[1] = True
    strokes, count = ndimage.label(field >= FAINTEST / 2, in_plane)
    painted, tops = strokes > 0, np.zeros(count + 1, field.dtype)
    np.maximum.at(tops, strokes[painted], field[painted])
    return np.unique(planes[painted & (field == tops[strokes])])


def _neighbours(planes: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each pixel's two neighbours, in each direction."""
    padded = np.pad(planes, [(0, 0), (1, 1), (1, 1)], mode="edge")
    _, height, width = planes.shape

    def moved(down: int, right: int) -> np.ndarray:
        return padded[:, 1 + down : 1 + down + height, 1 + right : 1 + right + width]

    return [(moved(-down, -right), moved(down, right)) for down, right in _DIRECTIONS]
