"""From the axes that a file states, or that a user gives, to axes out of TCZYX."""

import itertools
import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from napari_fuzzyseg._core import AXES_EXAMPLES, AxesError

from .._refusals import ChoiceError
from ._scene import UNKNOWN_AXIS


class AxesChoiceError(ChoiceError, AxesError):
    """The axes are not known, and `choices` lists likely orders."""


class Layout(NamedTuple):
    axes: str
    groups: list[list[int]]  # for each axis, the stored axes that it joins
    stated: str  # what the file calls each axis

    def by_axis(self, stated: Mapping[str, float], stored_axes: str) -> dict[str, float]:
        """Sizes or places under their axes' new names.

        A length stays with its stored axis, whatever the user calls that. An axis that the file
        leaves unnamed takes what the file states for the name that it is given.
        """
        found = {}
        for axis, stored in zip(self.axes, self.stated, strict=True):
            source = axis if stored == UNKNOWN_AXIS and axis not in stored_axes else stored
            if source in stated and axis != "C" and (axis == "T") == (source == "T"):
                found[axis] = stated[source]
        return {axis: found[axis] for axis in "TZYX" if axis in found}


def layout_of(stored: str, shape: tuple[int, ...], given: str | None, name: str) -> Layout:
    """Axes of length 1 are dropped, unless the user names them, and channel axes are joined."""
    long = [i for i, axis in enumerate(stored) if shape[i] > 1 or axis in "YX"]
    channels = [i for i in long if stored[i] == "C"]
    groups = [channels if i in channels else [i] for i in long if i not in channels[1:]]
    stated = "".join(stored[group[0]] for group in groups)
    if given is not None:
        return _named_by_user(stored, shape, Layout(stated, groups, stated), given, name)
    if len(set(stated)) < len(stated) or UNKNOWN_AXIS in stated:
        raise _question(f"{name} does not say what its axes are", groups, shape, stated)
    # A vertical section has no Y. It goes in front, so that viewers show the section.
    for axis in "YX":
        if axis not in stated:
            place = max(0, len(stated) - 2)
            stated = stated[:place] + axis + stated[place:]
            groups.insert(place, [])
    return Layout(stated, groups, stated)


def _named_by_user(
    stored: str, shape: tuple[int, ...], usual: Layout, given: str, name: str
) -> Layout:
    axes = str(given).strip().upper()
    if len(set(axes)) < len(axes) or not set("YX") <= set(axes) <= set("TCZYX"):
        problem = f"The axes {given!r} must include Y and X, and use each of TCZYX at most once"
        raise _question(problem, usual.groups, shape)
    if len(axes) == len(usual.groups):
        return usual._replace(axes=axes)
    if len(axes) == len(stored):
        return Layout(axes, [[i] for i in range(len(stored))], stored)
    if "Y" not in usual.stated and len(axes) == len(usual.groups) + 1:
        return layout_of(stored, shape, None, name)._replace(axes=axes)
    raise _question(f"The axes {axes!r} do not fit {name}", usual.groups, shape)


def _question(
    problem: str, groups: list[list[int]], shape: tuple[int, ...], stated: str = ""
) -> ValueError:
    sizes = tuple(math.prod(shape[i] for i in group) for group in groups)
    if len(sizes) not in AXES_EXAMPLES:
        return AxesError(
            f"{problem}: its shape is {sizes}, and an image needs 2 to 5 axes out of TCZYX. "
            "Export a part of it."
        )
    examples = (
        " or ".join(f'"{axes}"' for axes in _completions(stated)) or AXES_EXAMPLES[len(sizes)]
    )
    return AxesChoiceError(
        f"{problem}: its shape is {sizes}. Name the axes in order, with --axes in the shell or "
        f"axes= in Python, such as {examples}.",
        "axes",
        re.findall(r'"(\w+)"', examples),
    )


def _completions(stated: str) -> list[str]:
    """The orders that keep what a file does say, if that is more than a guess at Y and X."""
    known = stated.replace(UNKNOWN_AXIS, "")
    if not set("YX") < set(known) or len(set(known)) < len(known):
        return []
    free = [axis for axis in "ZTC" if axis not in known]
    fills = itertools.permutations(free, stated.count(UNKNOWN_AXIS))
    return [stated.replace(UNKNOWN_AXIS, "{}").format(*fill) for fill in fills]
