"""The spaces in which colour distances are measured: RGB, and Ottosson's OKLab."""

import numpy as np

_TO_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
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
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return np.cbrt(linear @ _TO_CONES.T) @ _TO_LAB.T


def out_of_space(points: np.ndarray, space: str) -> np.ndarray:
    """sRGB, which leaves [0, 1] where a screen cannot show the colour."""
    if space == "rgb":
        return points
    linear = (points @ _FROM_LAB.T) ** 3 @ _FROM_CONES.T
    return np.where(
        linear <= 0.0031308, 12.92 * linear, 1.055 * np.abs(linear) ** (1 / 2.4) - 0.055
    )
