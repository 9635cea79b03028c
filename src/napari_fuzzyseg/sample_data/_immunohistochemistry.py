import itertools
import json
from importlib.resources import files

import numpy as np
from scipy.ndimage import binary_dilation
from skimage import data, draw

from ._sample import Sample


def immunohistochemistry() -> Sample:
    """Colonic glands stained with DAB and haematoxylin: a real image, model-labelled strokes.

    The image comes with scikit-image, from the Center for Microscopy And Molecular Imaging.
    """
    image = data.immunohistochemistry()
    text = (files(__package__) / "immunohistochemistry_strokes.json").read_text("utf-8")
    classes = dict(enumerate(json.loads(text)["classes"], 1))
    strokes = np.zeros(image.shape[:2], np.uint8)
    for class_id, entry in classes.items():
        drawn = np.zeros(strokes.shape, bool)
        for stroke in entry["strokes"]:
            for (x0, y0), (x1, y1) in itertools.pairwise(stroke):
                drawn[draw.line(y0, x0, y1, x1)] = True
        strokes[binary_dilation(drawn)] = class_id
    return Sample(
        name="immunohistochemistry",
        image=image,
        axes="YXC",
        channel_names=["red", "green", "blue"],
        strokes=strokes,
        class_names={k: entry["name"] for k, entry in classes.items()},
        class_colors={k: entry["color"] for k, entry in classes.items()},
    )
