"""The extractors by name. Their code is imported only when one is used."""

import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._extractor import Extractor

EXTRACTORS = {
    "filters": "napari_fuzzyseg.features._filters:Filters",
    "dinov2": "napari_fuzzyseg.features._network:FiltersAndNetwork",
}


def extractor_named(name: str) -> "type[Extractor]":
    return pkgutil.resolve_name(EXTRACTORS[name])
