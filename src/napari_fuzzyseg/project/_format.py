"""The project file is a zip of versioned JSON and plain arrays. These are its name and limits."""

FORMAT, FORMAT_VERSION, SUFFIX = "napari-fuzzyseg project", 2, ".fuzzyproj"
HEADER, MODEL = "project.json", "model.fuzzyseg"

MAX_IMAGES, MAX_LAYERS, MAX_BRUSHES, MAX_BLOCKS = 1000, 4096, 1000, 100_000
MAX_SIDE, MAX_NAME = 2**31, 1000
MAX_HEADER_BYTES, MAX_MODEL_BYTES = 32 * 2**20, 256 * 2**20
# Images that are in no file are stored, up to this size in all.
MAX_STORED_IMAGE_BYTES = 1024 * 2**20
MAX_UNPACKED_BYTES = 4096 * 2**20


def image_member(image: int, layer: int) -> str:
    return f"images/{image}/{layer}.npy"


def block_member(image: int, block: int) -> str:
    return f"strokes/{image}/{block}.npy"
