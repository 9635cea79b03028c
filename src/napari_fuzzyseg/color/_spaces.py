"""The spaces in which colour distances are measured: RGB, and Ottosson's OKLab."""

import numpy as np
import skimage

_TO_CONES = np.array(  # from CIE XYZ
    [
        [0.8189330101, 0.3618667424, -0.1288597137],
        [0.0329845436, 0.9293118715, 0.0361456387],
        [0.0482003018, 0.2643662691, 0.6338517070],
    ]
)
_TO_LAB = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)
_FROM_CONES, _FROM_LAB = np.linalg.inv(_TO_CONES), np.linalg.inv(_TO_LAB)


def into_space(rgb: np.ndarray, space: str) -> np.ndarray:
    """(n, 3) sRGB in [0, 1] as coordinates of "rgb" or "oklab"."""
    if space == "rgb":
        return rgb
    return np.cbrt(skimage.color.rgb2xyz(rgb) @ _TO_CONES.T) @ _TO_LAB.T


def out_of_space(points: np.ndarray, space: str) -> np.ndarray:
    """sRGB, which reaches 0 or 1 where a screen cannot show the colour."""
    if space == "rgb":
        return points
    return skimage.color.xyz2rgb((points @ _FROM_LAB.T) ** 3 @ _FROM_CONES.T)
