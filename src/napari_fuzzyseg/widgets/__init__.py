"""The napari side, reached through the manifest. Nothing here is public."""

__all__: list[str] = []
