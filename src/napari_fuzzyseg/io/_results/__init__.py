"""Writes results as OME-TIFF or OME-Zarr. `_write` leads; this imports nothing, to stay quick."""
