"""The peer: ilastik's filters and a random forest of 100 trees."""

import numpy as np
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier

ILASTIK_SCALES = (0.7, 1.0, 1.6, 3.5, 5.0, 10.0)


def forest_features(image):
    """(pixel, feature): 43 planes a channel; in 3-D, which fastfilters2 lacks, scikit-image's."""
    if image.ndim == 4:
        from skimage.feature import multiscale_basic_features

        stack = multiscale_basic_features(
            image.astype("f4"), channel_axis=0, sigma_max=8, workers=1
        )
        return stack.reshape(-1, stack.shape[-1])
    import fastfilters2

    height, width = image.shape[1:]
    # fastfilters2 crashes on planes under 128 pixels a side.
    padding = (0, max(0, 128 - height)), (0, max(0, 128 - width) + -max(width, 128) % 16)
    planes = []
    for channel in image.astype("f4"):
        padded = np.pad(channel, padding, "reflect")
        planes.append(ndimage.gaussian_filter(channel, 0.3)[None])
        planes += [
            fastfilters2.compute_filters(padded, s)[:, :height, :width] for s in ILASTIK_SCALES
        ]
    return np.concatenate(planes).reshape(-1, height * width).T


class Forest:
    """A contender for `scribbles.py`. It keeps the features of the last image."""

    def __init__(self, jobs=-1):
        self._jobs, self._image, self._features = jobs, None, None

    def fit(self, image, strokes):
        painted = strokes.ravel() > 0
        self.trees = RandomForestClassifier(100, random_state=0, n_jobs=self._jobs)
        self.trees.fit(self.features(image)[painted], strokes.ravel()[painted])
        return self

    def features(self, image):
        if image is not self._image:
            self._image, self._features = image, np.ascontiguousarray(forest_features(image))
        return self._features

    def memberships(self, image):
        return self.trees.predict_proba(self.features(image)).T.reshape(-1, *image.shape[1:])

    def labels(self, image):
        return self.trees.classes_[self.memberships(image).argmax(axis=0)]
