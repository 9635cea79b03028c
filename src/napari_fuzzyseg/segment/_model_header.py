"""The JSON of a model file, with the types and ranges that it must have."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from napari_fuzzyseg._learn import FINEST_STEP

_Step = Annotated[float, Meta(ge=FINEST_STEP, le=1e300)]


class ClassEntry(Struct):
    id: Annotated[int, Meta(gt=0)]
    name: str
    color: Annotated[str, Meta(pattern=r"^#[0-9a-f]{6}\Z")]


class SourceEntry(Struct, forbid_unknown_fields=True):
    axes: str
    dtype: Annotated[str, Meta(pattern=r"^(bool|(u?int|float)\d+)\Z")]
    spacing: dict[str, float]
    channel_names: list[str] | None


class FeaturesEntry(Struct):
    name: str
    steps: tuple[_Step, _Step, _Step]
    volumetric: bool
    details: dict[str, Any]  # the extractor's own


class Header(Struct):
    settings: dict[str, Any]
    source: SourceEntry
    features: FeaturesEntry
    classes: list[ClassEntry]
    width: Annotated[float, Meta(gt=1e-9, lt=1e9)]
    floor: Annotated[float, Meta(ge=0, lt=0.5)]
    gradual: bool
    facts: dict[str, Any]


def from_format_1(header: dict[str, Any]) -> dict[str, Any]:
    """Format 1 has only filters, without context, and no floor."""
    filters = header["filters"]
    features = {
        "name": "filters",
        "steps": filters["spacing"],
        "volumetric": filters["volumetric"],
        "details": {"n_scales": filters["n_scales"]},
    }
    return header | {"features": features, "floor": 0, "gradual": False}
