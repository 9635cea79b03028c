from ._box_reader import (
    BoxReader as BoxReader,
    Place as Place,
    has_large_chunks as has_large_chunks,
)
from ._doubt import doubtful_places as doubtful_places
from ._feature_cache import FeatureCache as FeatureCache
from ._graph import TileGraph as TileGraph, in_axes as in_axes
from ._live_view import LiveView as LiveView, Pick as Pick
from ._pixels import Tile as Tile, classify_box as classify_box
from ._storing import (
    LabelTiles as LabelTiles,
    Meter as Meter,
    Pyramid as Pyramid,
    Staging as Staging,
    Tiles as Tiles,
    fill as fill,
)
from ._tile_source import TileSource as TileSource
from ._winners import (
    Winners as Winners,
    middle_window as middle_window,
    typical_pixels as typical_pixels,
    window_around as window_around,
    winners_in as winners_in,
)
from ._workers import (
    active_client as active_client,
    run_all as run_all,
    thread_count as thread_count,
)
