"""Channel scaling, fitted once, and the few components that stand in for many channels."""

from dataclasses import dataclass

import numpy as np

from napari_fuzzyseg._core import mix, mixing_table, new_planes, padded

MAX_FILTERED_CHANNELS = 12
PRINCIPAL_COMPONENTS = 8
# In standard deviations. Far beyond real signal, and its cube still fits float32.
VALUE_LIMIT = 1e3


@dataclass(frozen=True)
class Channels:
    """Turns pixel values into z-scores, and these into the components that are filtered."""

    offset: np.ndarray  # (channels,)
    gain: np.ndarray  # (channels,); zero for a constant channel
    mixing: np.ndarray | None  # (components, channels); None filters every channel

    @property
    def n_components(self) -> int:
        return len(self.offset if self.mixing is None else self.mixing)

    def standardise(self, pixels: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Finite float32 z-scores of (channel, ...) pixels of any real type; gaps become 0."""
        out = np.empty(pixels.shape, np.float32) if out is None else out
        small = pixels.dtype.itemsize <= 2 and pixels.dtype.kind != "f"
        for source, target, offset, gain in zip(pixels, out, self.offset, self.gain, strict=True):
            if small and abs(offset) < 1e15 and abs(gain) < 1e15:  # Then float32 cannot overflow.
                np.subtract(source, np.float32(offset), out=target, dtype=np.float32)
                target *= np.float32(gain)
                if (256**pixels.itemsize + abs(offset)) * abs(gain) > VALUE_LIMIT:
                    np.clip(target, -VALUE_LIMIT, VALUE_LIMIT, out=target)
                continue
            with np.errstate(invalid="ignore", over="ignore"):
                scores = np.subtract(source, offset, dtype=np.float64)
                scores *= gain
            np.clip(scores, -VALUE_LIMIT, VALUE_LIMIT, out=target, casting="same_kind")
            target[~np.isfinite(source) | np.isnan(target)] = 0
        return out

    def planes(self, pixels: np.ndarray) -> np.ndarray:
        """The z-scores of (channel, z, y, x) pixels, for the filters."""
        out = new_planes(pixels.shape)
        padded(out)[..., pixels.shape[-1] :] = 0
        return self.standardise(pixels, out)

    def credit(self, component: int) -> np.ndarray:
        """The share of each channel in a filtered component."""
        if self.mixing is None:
            return (np.arange(len(self.offset)) == component).astype(float)
        loadings = self.mixing[component].astype(float) ** 2
        return loadings / (loadings.sum() or 1)

    def mixed(self, scores: np.ndarray) -> np.ndarray:
        """The components of a few (sample, channel) z-scores."""
        return scores if self.mixing is None else scores @ self.mixing.T

    def components(self, scores: np.ndarray) -> np.ndarray:
        if self.mixing is None:
            return scores
        out = new_planes((len(self.mixing), *scores.shape[1:]))
        mix(mixing_table(self.mixing), scores, out, add=False)
        return out


def find_gaps(pixels: np.ndarray) -> np.ndarray | None:
    """Where any channel of (channel, ...) pixels is NaN or infinite; None if nowhere."""
    if pixels.dtype.kind != "f":
        return None
    gaps = ~np.isfinite(pixels).all(axis=0)
    return gaps if gaps.any() else None


def fit_scaling(pixels: np.ndarray) -> Channels:
    """Fit z-scores to finite (channel, sample) pixels, unmoved by a few hot ones."""
    values = pixels.astype(np.float64)
    low, high = np.quantile(values, [0.001, 0.999], axis=1, keepdims=True)
    values = np.where(low < high, np.clip(values, low, high), values)
    varies = values.min(axis=1) < values.max(axis=1)
    # Dividing by a power of two is exact, and keeps the squares of any values in range.
    unit = np.ldexp(0.5, np.frexp(abs(values).max(axis=1))[1])
    values /= unit[:, None]
    spread = np.where(varies, values.std(axis=1) * unit, np.inf)
    return Channels(values.mean(axis=1) * unit, 1 / spread, None)


def fit_components(scaling: Channels, pixels: np.ndarray, class_means: np.ndarray) -> Channels:
    """Above 12 channels, filter principal components and what else tells the classes apart.

    `pixels` is (channel, sample), and `class_means` holds z-scores as (class, channel).
    """
    if len(pixels) <= MAX_FILTERED_CHANNELS:
        return scaling
    scores = scaling.standardise(pixels).astype(np.float64)
    covariance = np.cov(scores, bias=True)
    basis = np.linalg.eigh(covariance)[1][:, ::-1].T[:PRINCIPAL_COMPONENTS]
    # One marker among forty hardly shows in the principal components.
    contrast = class_means - class_means.mean(axis=0)
    _, strength, extra = np.linalg.svd(contrast - contrast @ basis.T @ basis, full_matrices=False)
    extra = extra[strength > 0.25 * np.linalg.norm(contrast, 2) + 1e-9]
    basis = np.vstack([basis, extra])[:MAX_FILTERED_CHANNELS]
    basis *= np.sign(basis[np.arange(len(basis)), np.abs(basis).argmax(axis=1)])[:, None]
    variance = np.einsum("ij,jk,ik->i", basis, covariance, basis)
    mixing = basis / np.sqrt(np.where(variance > 1e-6, variance, np.inf))[:, None]
    return Channels(scaling.offset, scaling.gain, np.ascontiguousarray(mixing, np.float32))
