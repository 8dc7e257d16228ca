"""Convert to and from a pandas DataFrame and PedPy's `TrajectoryData`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pedlib.errors import InputError
from pedlib.geometry import Area
from pedlib.recordings.columns import Columns, assign
from pedlib.recordings.rows import Rows, check_size
from pedlib.recordings.standardising import check_arguments, standardise
from pedlib.recordings.writing import whole_ids
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories


def from_dataframe(
    table: pd.DataFrame,
    unit: str | None = None,
    fps: float | None = None,
    columns: Columns | None = None,
    walkable_area: Area | None = None,
) -> Trajectories:
    """Make trajectories from a table with one row for each sighting, checked as a file would be.

    Args:
        table: Has an id, a frame or a time, x and y, as columns or as named levels of its index.
        unit: "m", "cm" or "mm". Needed unless the names of the columns state it, as `x_cm` does.
        fps: Frames a second. Needed unless there is a column of times.
        columns: What the columns hold, as for :func:`pedlib.read_trajectories`.
        walkable_area: A Shapely polygon, in metres.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame, not {type(table).__name__}. Use pedlib.read_trajectories(path) "
            "for a file, or pedlib.Trajectories.from_rows for arrays."
        )
    unit, fps = check_arguments(unit, fps)
    check_size(len(table))
    series = [table.iloc[:, place] for place in range(table.shape[1])]
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    series += [table.index.get_level_values(name).to_series() for name in levels]
    found = assign([str(column.name) for column in series], columns)
    rows = Rows("DataFrame", {}, found.unit, found.seconds, unit_from="column names")
    rows.order = "named" if columns is None else "given"
    rows.place = lambda row: f"the row at position {row}"
    for role, place in found.index.items():
        rows.values[role] = _values(series[place], role, rows)
    rows.walkable_area = _polygon(walkable_area)
    return standardise(rows, unit, fps, "DataFrame")


def to_dataframe(data: Trajectories | HasTrajectories) -> pd.DataFrame:
    """A table with the columns id, frame, time (in seconds), x and y (in metres)."""
    table = as_trajectories(data)
    x, y = table.position.T
    columns = {"id": table.ids[table.person], "frame": table.frame, "time": table.time, "x": x, "y": y}
    return pd.DataFrame(columns)


def from_pedpy(data: Any, walkable_area: Any = None) -> Trajectories:
    """Make trajectories from PedPy's `TrajectoryData` and, if given, its `WalkableArea` or a polygon."""
    if not (hasattr(data, "frame_rate") and isinstance(getattr(data, "data", None), pd.DataFrame)):
        raise InputError(
            f"Expected PedPy's TrajectoryData, not {type(data).__name__}. Use pedlib.from_dataframe for a "
            "DataFrame, or pedlib.read_trajectories for a file."
        )
    columns = data.data[["id", "frame", "x", "y"]]
    table = from_dataframe(columns, "m", float(data.frame_rate), walkable_area=walkable_area)
    source = replace(table.source, name="PedPy data", format="PedPy", unit_from="format", fps_from="PedPy")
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


def _values(column: pd.Series, role: str, rows: Rows) -> NDArray[Any]:
    missing = column.isna().to_numpy()
    if role == "id":
        rows.refuse(missing, "the id is missing. Fill it in or drop the row.")
        return column.to_numpy()
    if role in ("unit", "synthetic"):
        return np.where(missing, "", column.to_numpy(dtype=object))
    if column.dtype.kind in "mM":
        if role != "time":
            raise InputError(f"The {role} column holds dates or durations. Name it time, or give columns=.")
        rows.seconds = 1.0
        elapsed = column - column.min() if column.dtype.kind == "M" else column
        return elapsed.dt.total_seconds().to_numpy()
    numbers = pd.to_numeric(column.astype(object) if column.dtype.kind == "O" else column, errors="coerce")
    rows.refuse(numbers.isna().to_numpy() & ~missing, f"the {role} is not a number. Mend or drop the row.")
    return numbers.to_numpy(dtype=np.float64, na_value=np.nan)


def _polygon(area: Any) -> Area | None:
    polygon = getattr(area, "polygon", area)
    if polygon is not None and not isinstance(polygon, Area):
        raise InputError(f"walkable_area must be a Shapely polygon, not {type(area).__name__}.")
    return polygon
