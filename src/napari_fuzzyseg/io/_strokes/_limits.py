"""Limits on stroke files, far above real use, so that a bad one is refused at once."""

from napari_fuzzyseg._learn import MAX_CLASSES

from .._refusals import FileError

# People paint no more classes than this. More values suggest an image, or numbered objects.
FEW_CLASSES = 24
MAX_NESTING = 32
MAX_SHAPES = 200_000
MAX_POINTS = 10_000_000  # corners of shapes, or pixels that are listed one by one
MAX_OUTLINE = 50_000_000  # pixels, over all shapes
MAX_TEXT_BYTES = 128 * 2**20  # JSON and ROIs, which take many times that once parsed
MAX_ARRAY_BYTES = 2**30
# Labels of up to this many pixels come as a NumPy array, and larger ones as a lazy array.
DENSE_PIXELS = 2**26


def require_few_classes(count: int, name: str) -> None:
    if count > MAX_CLASSES:
        raise FileError(
            f"{name} holds at least {count} classes, and the limit is {MAX_CLASSES}. Is it an "
            "image, or does it mark each object separately? Give all strokes of a class one id, "
            "colour or name, and paint without soft edges."
        )


def require_small(n_bytes: int, limit: int, name: str) -> None:
    if n_bytes > limit:
        raise FileError(
            f"{name} unpacks to more than the limit of {limit // 2**20} MiB. Export fewer "
            "strokes, or export them as a tiled label TIFF with one id a class."
        )


def require_few_shapes(count: int, name: str) -> None:
    if count > MAX_SHAPES:
        raise FileError(
            f"{name} holds at least {count:,} shapes, and the limit is {MAX_SHAPES:,}. Export "
            "only the annotations, without detected objects, or export a label TIFF."
        )


def require_few_points(count: int, name: str) -> None:
    if count > MAX_POINTS:
        raise FileError(
            f"{name} holds more points than the limit of {MAX_POINTS:,}. Export fewer strokes, "
            "or export a label TIFF."
        )
