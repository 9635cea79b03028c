"""ilastik projects: which of their images is ours, and its strokes on our grid."""

import itertools
import os
import re
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from .._refusals import FileError, existing, refusing, warn
from ._drawing import GRID, Patch, labels_of
from ._file import StrokeFile
from ._ilastik_file import Block, Lane, load
from ._limits import require_few_classes
from ._target import ImportedStrokes, Target, clean_name, hex_color

_WITH_DATA_SET = re.compile(r"(.*?\.(?:h5|hdf5|hdf|ilp|n5|npz|zarr))/(.*)", re.IGNORECASE)
# For a project that keeps none.
_EARLY_COLORS = "#ff0000", "#00ff00", "#0000ff", "#ffff00", "#ff00ff", "#00ffff"


class IlastikImage(NamedTuple):
    """One lane of a project."""

    name: str
    stored_path: str  # as the project has it
    path: Path | None  # where it was found: the project's own path if the image is inside it
    scene: str | None  # the data set, in an HDF5 file or the project
    axes: str
    shape: tuple[int, ...] | None
    n_painted: int


class IlastikProject(NamedTuple):
    class_names: dict[int, str]
    class_colors: dict[int, str]
    images: list[IlastikImage]


def ilastik_project(path: str | os.PathLike[str]) -> IlastikProject:
    """The classes and images of a project. `read_strokes(path, image)` gives an image's strokes."""
    file = existing(path)
    with refusing(file, "an ilastik project"):
        project = load(file)
        if project is None:
            raise FileError(f"{file.name} is an HDF5 file, but not an ilastik project.")
        require_few_classes(len(project.names), file.name)
        colors = itertools.chain(map(hex_color, project.colors), itertools.cycle(_EARLY_COLORS))
        return IlastikProject(
            dict(enumerate(map(clean_name, project.names), 1)),
            dict(zip(range(1, len(project.names) + 1), colors, strict=False)),
            [_image_of(lane, file) for lane in project.lanes if lane.path or lane.blocks],
        )


def _image_of(lane: Lane, project: Path) -> IlastikImage:
    file, scene = _split(lane)
    return IlastikImage(
        clean_name(lane.nickname) or file.stem,
        lane.path,
        project if lane.is_inside else _found(file, project.parent),
        None if file.suffix.lower() == ".zarr" else scene or None,  # There it is a level.
        lane.axes,
        lane.shape,
        sum(int(np.count_nonzero(block.ids)) for block in lane.blocks),
    )


def _split(lane: Lane) -> tuple[PurePosixPath, str]:
    """An image's file, and its data set in that."""
    text = lane.path.replace("\\", "/")
    if lane.is_inside:
        return PurePosixPath(), text.strip("/")
    found = _WITH_DATA_SET.fullmatch(text)
    return (PurePosixPath(found[1]), found[2].strip("/")) if found else (PurePosixPath(text), "")


def _found(file: PurePosixPath, folder: Path) -> Path | None:
    """Where the project says, or else beside it, under as many of the same folders as can be."""
    places = [folder.joinpath(*file.parts[first:]) for first in range(len(file.parts))]
    # A mere look at a network path would make Windows log in there.
    if file.root == "//":
        places = places[1:]
    elif Path(file).is_absolute():
        places = [Path(file), *places[1:]]
    # Unlike Path.exists, this is False for a name that the system does not allow.
    return next((place for place in places if os.path.exists(place)), None)  # noqa: PTH110


def read(file: StrokeFile, target: Target) -> ImportedStrokes | None:
    path = file.path
    project = load(path)
    if project is None:
        return None
    require_few_classes(len(project.names), path.name)
    lane = _lane_of(project.lanes, target, path.name)
    places = _places(lane, target)
    if places is None:
        found = f"was painted on an image of shape {lane.shape} with axes {lane.axes}"
        raise target.misfit(path.name, found)
    if not lane.blocks:
        warn(f"{path.name} has no strokes on {target.path.name}.")
    names = [clean_name(name) for name in project.names]
    ids = list(range(1, len(names) + 1))
    if len(set(names)) == len(names):  # Then another project may list them in another order.
        ids = list(target.ids_for(names, path.name).values())
    table = np.arange(256, dtype=np.min_scalar_type(max([255, *ids])))
    table[1 : len(ids) + 1] = ids
    blocks = (block._replace(ids=table[block.ids]) for block in lane.blocks)
    patches = [_patch(block, places, target, path.name) for block in blocks]
    return ImportedStrokes(
        labels_of(patches, target, max([255, *ids])),
        dict(zip(ids, names, strict=True)),
        dict(zip(ids, map(hex_color, project.colors), strict=False)),
    )


def _places(lane: Lane, target: Target) -> dict[str, str] | None:
    """ilastik's name for each long axis of the grid."""
    if lane.shape is None:  # Old projects do not keep the shape.
        return {axis: axis for axis in target.axes if axis in lane.axes}
    shape = [1 if axis == "C" else size for axis, size in zip(lane.axes, lane.shape, strict=True)]
    places = target.match(lane.axes, shape)
    return None if places is None else {axis: lane.axes[i] for axis, i in places.items()}


def _lane_of(lanes: list[Lane], target: Target, file: str) -> Lane:
    """The only image, the one of our name, or the only one of our shape."""
    ours = PurePosixPath(clean_name(target.path.as_posix()).lower())
    scores = [_likeness(lane, ours, target.scene) for lane in lanes]
    named = [lane for lane, score in zip(lanes, scores, strict=True) if 0 < score == max(scores)]
    fitting = [lane for lane in named or lanes if _places(lane, target) is not None]
    for candidates in lanes, named:
        if len(candidates) == 1:
            return candidates[0]
    if len(fitting) == 1:
        if not named:
            warn(
                f"{file} has no image called {target.path.name}. The strokes on "
                f"{clean_name(fitting[0].nickname)!r} are read, as it alone has the same shape."
            )
        return fitting[0]
    stored = (lane.nickname if lane.is_inside else lane.path for lane in lanes if lane.blocks)
    painted = [clean_name(path).replace("\\", "/") for path in stored]
    listed = ", ".join("/".join(path.split("/")[-2:]) for path in painted[:8])
    raise FileError(
        f"{file} holds {len(lanes)} images, and neither name nor shape tells which is "
        f"{target.path.name}. Give the image the name that it had in ilastik. Strokes are on: "
        f"{listed or 'none'}{', ...' * (len(painted) > 8)}."
    )


def _likeness(lane: Lane, ours: PurePosixPath, scene: str) -> int:
    """0 for another name; otherwise more for each folder that agrees too, and for the data set."""
    file, data_set = _split(lane)
    theirs = PurePosixPath(clean_name(file).lower())
    is_same_set = bool(data_set) and data_set == scene.strip("/")
    if lane.is_inside and is_same_set:
        return 2
    stems = {name.removesuffix(".ome") for name in (theirs.stem, clean_name(lane.nickname).lower())}
    if ours.stem.removesuffix(".ome") not in stems:
        return 0
    folders = zip(reversed(ours.parent.parts), reversed(theirs.parent.parts), strict=False)
    return 1 + is_same_set + 2 * [*(one == other for one, other in folders), False].index(False)


def _patch(block: Block, places: dict[str, str], target: Target, file: str) -> Patch:
    order = [block.axes.index(places[axis]) for axis in GRID if axis in places]
    corner = [block.start[block.axes.index(places[a])] if a in places else 0 for a in GRID]
    shape = [block.ids.shape[block.axes.index(places[a])] if a in places else 1 for a in GRID]
    rest = [i for i in range(block.ids.ndim) if i not in order]
    is_flat = all(block.ids.shape[i] == 1 and block.start[i] == 0 for i in rest)
    if not is_flat or (np.add(corner, shape) > list(target.sizes.values())).any():
        end = tuple(np.add(block.start, block.ids.shape).tolist())
        raise target.misfit(file, f"has strokes up to {end} along the axes {block.axes}")
    return Patch(corner, block.ids.transpose(order + rest).reshape(shape))
