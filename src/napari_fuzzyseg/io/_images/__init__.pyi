from ._formats import (
    format_of as format_of,
    has_slices as has_slices,
    image_patterns as image_patterns,
    image_stem as image_stem,
    is_image as is_image,
    open_reader as open_reader,
)
from ._pixels import OpenScene as OpenScene, Pixels as Pixels
from ._readers import open_picture as open_picture
from ._scene import UNKNOWN_AXIS as UNKNOWN_AXIS, Scene as Scene
from ._source import (
    SourceImage as SourceImage,
    own_scene as own_scene,
    read_image as read_image,
)
