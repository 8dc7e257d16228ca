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
        columns: What the columns hold, if their names do not say, as for :func:`pedlib.read_trajectories`.
        walkable_area: A Shapely polygon, in metres.
        select: Which rows to keep, such as "type=pedestrian", as for :func:`pedlib.read_trajectories`.
        scale: For pixels, the metres that one covers.
        homography: For pixels, the 3 by 3 matrix that takes (x, y, 1) to metres.

    Returns:
        The trajectories, in metres.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"id": 1, "frame": [0, 1, 2], "x": [0, 60, 120], "y": 50})
        >>> walk = pedlib.from_dataframe(table, unit="cm", fps=2)
        >>> walk.position.round(2).tolist()
        [[0.0, 0.5], [0.6, 0.5], [1.2, 0.5]]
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
    """Convert to a pandas DataFrame.

    Args:
        data: Trajectories, or a simulated run.

    Returns:
        One row for each sighting, with the columns id, frame, time (in seconds), x and y (in metres).
    """
    table = as_trajectories(data)
    x, y = table.position.T
    columns = {"id": table.ids[table.person], "frame": table.frame, "time": table.time, "x": x, "y": y}
    return pd.DataFrame(columns)


def from_pedpy(data: Any, walkable_area: Any = None) -> Trajectories:
    """Make trajectories from PedPy's data.

    Args:
        data: PedPy's `TrajectoryData`, which is in metres and knows its frame rate.
        walkable_area: The floor, as PedPy's `WalkableArea` or a Shapely polygon, in metres.

    Returns:
        The trajectories, checked as a file would be.
    """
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
    """Convert to PedPy's data. This needs PedPy installed.

    Args:
        data: Trajectories, or a simulated run.

    Returns:
        PedPy's `TrajectoryData`, in metres. Ids that are not whole numbers are numbered from 1.
    """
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
