from ._extractor import Filters as Filters
