"""Convert to and from a pandas DataFrame and PedPy's `TrajectoryData`."""

from dataclasses import replace
from typing import Any

import pandas as pd

from pedlib._support.geometry import Area
from pedlib.errors import InputError
from pedlib.recordings.columns import Columns
from pedlib.recordings.formats.dataframes import sheet_of
from pedlib.recordings.options import Homography, ReadingOptions, Selection
from pedlib.recordings.reader import read_sheet
from pedlib.recordings.writer import whole_ids
from pedlib.trajectories import FROM_FORMAT, HasTrajectories, Trajectories, as_trajectories


def from_dataframe(
    table: pd.DataFrame,
    unit: str | None = None,
    fps: float | None = None,
    columns: Columns | None = None,
    walkable_area: Area | None = None,
    *,
    select: Selection | None = None,
    scale: float | None = None,
    homography: Homography | None = None,
) -> Trajectories:
    """Make trajectories from a table with one row for each sighting, checked as a file would be.

    Args:
        table: Has an id, a frame or a time, x and y, as columns or as named levels of its index.
        unit: "m", "cm", "mm" or "degrees". Needed unless the names of the columns state it, as `x_cm` does.
        fps: Frames a second. Needed unless there is a column of times.
        columns: As for :func:`pedlib.read_trajectories`, and so are the last three.
        walkable_area: A Shapely polygon, in metres.
        select: Which rows to keep.
        scale: For pixels, the metres that one covers.
        homography: For pixels, the matrix that takes them to metres.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame, not {type(table).__name__}. Use pedlib.read_trajectories(path) "
            "for a file, or pedlib.Trajectories.from_rows for arrays."
        )
    options = ReadingOptions.checked(unit, fps, columns, select=select, scale=scale, homography=homography)
    sheet = sheet_of(table, "DataFrame")
    sheet.place = lambda row: f"the row at position {row}"
    sheet.walkable_area = _polygon(walkable_area)
    return read_sheet(sheet, options, "DataFrame")


def to_dataframe(data: Trajectories | HasTrajectories) -> pd.DataFrame:
    """A table with the columns id, frame, time (in seconds), x and y (in metres)."""
    table = as_trajectories(data)
    x, y = table.position.T
    columns = {"id": table.ids[table.person], "frame": table.frame, "time": table.time, "x": x, "y": y}
    return pd.DataFrame(columns)


def from_pedpy(data: Any, walkable_area: Any = None) -> Trajectories:
    """Make trajectories from PedPy's `TrajectoryData` and, if given, its `WalkableArea` or a polygon."""
    has_a_table = isinstance(getattr(data, "data", None), pd.DataFrame)
    if not (has_a_table and hasattr(data, "frame_rate")):
        raise InputError(
            f"Expected PedPy's TrajectoryData, not {type(data).__name__}. Use pedlib.from_dataframe for a "
            "DataFrame, or pedlib.read_trajectories for a file."
        )
    columns = data.data[["id", "frame", "x", "y"]]
    table = from_dataframe(columns, "m", float(data.frame_rate), walkable_area=walkable_area)
    source = replace(table.source, name="PedPy data", format="PedPy", unit_from=FROM_FORMAT, fps_from="PedPy")
    return replace(table, source=source)


def to_pedpy(data: Trajectories | HasTrajectories) -> Any:
    """PedPy's `TrajectoryData`. Ids that are not whole numbers are numbered from 1. Needs PedPy."""
    table = as_trajectories(data)
    try:
        import pedpy
    except ImportError:
        raise InputError("to_pedpy needs PedPy. Install it with: pip install pedpy") from None
    frame = to_dataframe(table).drop(columns="time").assign(id=whole_ids(table)[table.person])
    return pedpy.TrajectoryData(data=frame, frame_rate=table.fps)


def _polygon(area: Any) -> Area | None:
    polygon = getattr(area, "polygon", area)
    if polygon is not None and not isinstance(polygon, Area):
        raise InputError(f"walkable_area must be a Shapely polygon, not {type(area).__name__}.")
    return polygon
