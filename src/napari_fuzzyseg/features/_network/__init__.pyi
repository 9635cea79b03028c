from ._extractor import FiltersAndNetwork as FiltersAndNetwork
