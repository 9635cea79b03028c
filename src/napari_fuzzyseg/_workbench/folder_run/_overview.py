"""One table for a whole folder: a row for each image and time point."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from napari_fuzzyseg import io
from napari_fuzzyseg._batch import Outcome

from ..measuring import Table

if TYPE_CHECKING:
    from napari_fuzzyseg.objects import Row


def short_name(outcome: Outcome, folder: Path) -> str:
    scene = "" if outcome.scene_name is None else f" ({outcome.scene_name})"
    return outcome.image.path.relative_to(folder).as_posix() + scene


def overview(outcomes: Sequence[Outcome], folder: Path) -> tuple[Table, list[Outcome]]:
    """The table, and the image of each of its records."""
    import pandas as pd

    pairs = [(row, own) for own in outcomes for row in _rows(own, short_name(own, folder))]
    rows = [row for row, _ in pairs]
    frame = pd.DataFrame(rows, columns=io.merged_columns(dict.fromkeys(map(tuple, rows))))
    return Table(frame, [name for name in frame if name != "class"]), [own for _, own in pairs]


def _rows(outcome: Outcome, name: str) -> list["Row"]:
    by_time: dict[int | None, Row] = {}
    for row in outcome.counts:
        by_time[row.get("time")] = {"image": name} | row
    for row in outcome.areas:
        when = {key: row[key] for key in ("time", "time_s") if key in row}
        own = by_time.setdefault(row.get("time"), {"image": name} | when)
        kind = row["class"]
        if f"share_{kind}" in own:  # Two classes may have one name.
            kind = f"{kind}_{row['class_id']}"
        extent = next((key for key in ("area_um2", "volume_um3") if row.get(key) is not None), None)
        own[f"share_{kind}"] = row["share"]
        own[f"{extent or 'pixels'}_{kind}"] = row[extent or "pixels"]
    return [row | {"doubt": outcome.doubt} for row in by_time.values()]
