"""The fundamental diagram: each person's speed against the density round them."""

import numpy as np
import pandas as pd
import shapely

from pedlib._support.checks import positive
from pedlib._support.geometry import Area, valid_floor
from pedlib.errors import InputError
from pedlib.measures.voronoi import voronoi_cells
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories, rows_by_frame


def fundamental_diagram(
    data: Trajectories | HasTrajectories,
    region: Area | None = None,
    *,
    area: Area | None = None,
    every: float | None = None,
    cutoff: float | None = None,
) -> pd.DataFrame:
    r"""Each person's density and speed, frame by frame.

    The density is :math:`\rho_i = 1 / |A_i|`, where :math:`A_i` is the person's cell from
    :func:`voronoi_cells`. The speed is that of :meth:`pedlib.Trajectories.speeds`.

    Args:
        data: A simulated run or a recording.
        region: Report only people who stand in this polygon. Their cells are not cut at its edge, and
            people beyond it still shape them. In a recording keep it away from the edge of the camera's
            view, where unseen neighbours make cells too large.
        area: The walkable area, in place of the one that `data` carries.
        every: Measure one frame in every so many seconds. By default, all frames.
        cutoff: The radius in metres at which cells are cut off. With it, an open scene needs no area.

    Returns:
        A row for each person and frame, with ``id``, ``time`` (s), ``x``, ``y`` (m), ``density`` (1/m²),
        ``speed`` (m/s) and ``outside``. Someone outside the walkable area or inside an obstacle keeps
        their row, with ``outside`` true and the density NaN.

    Example:
        >>> recording = pedlib.load_recording("synthetic_counterflow.txt")
        >>> diagram = pedlib.measures.fundamental_diagram(recording, every=2, cutoff=1)
        >>> print(f"{diagram.density.median():.1f} people a m², at {diagram.speed.median():.1f} m/s")
        0.4 people a m², at 1.2 m/s
    """
    table = as_trajectories(data)
    floor = valid_floor(_area_of(table, cutoff) if area is None else area)
    if region is not None and not isinstance(region, shapely.Polygon | shapely.MultiPolygon):
        raise InputError(
            f"region must be a Shapely polygon, such as shapely.box(-2, 0, 2, 4), not {region!r}."
        )
    wanted = np.ones(len(table), bool) if region is None else shapely.intersects_xy(region, *table.position.T)
    if every is not None:
        frames = np.unique(table.frame)
        period = np.floor(frames / (positive("every", every) * table.fps) + 1e-9)
        _, first_of_period = np.unique(period, return_index=True)
        wanted &= np.isin(table.frame, frames[first_of_period])

    density = np.full(len(table), np.nan)
    for rows in rows_by_frame(table.frame):
        if wanted[rows].any():
            density[rows] = voronoi_cells(table.position[rows], floor, table.periodic_x, cutoff).densities
    x, y = table.position.T
    columns = {
        "id": table.ids[table.person],
        "time": table.time,
        "x": x,
        "y": y,
        "density": density,
        "speed": table.speeds(),
        "outside": np.isnan(density),
    }
    return pd.DataFrame({name: column[wanted] for name, column in columns.items()})


def _area_of(table: Trajectories, cutoff: float | None) -> Area:
    """The table's walkable area or, in an open scene, a box so wide that it cuts no cell."""
    if table.walkable_area is not None:
        return table.walkable_area
    if cutoff is None:
        raise InputError(
            f"{table!r} has no walkable area. Give one, such as area=shapely.box(0, 0, 4, 2), or for an open "
            "scene a cutoff, such as 1."
        )
    margin = 2 * positive("cutoff", cutoff)
    low = table.position.min(axis=0) - margin
    high = table.position.max(axis=0) + margin
    return shapely.box(*low, *high)


def speed_by_density(diagram: pd.DataFrame, width: float = 0.5) -> pd.DataFrame:
    """Average a fundamental diagram in classes of density.

    Args:
        diagram: From :func:`fundamental_diagram`.
        width: Of a class, in people a square metre. The first class begins at 0.

    Returns:
        A row for each class that is not empty, with the ``density`` at its middle (1/m²), the mean
        ``speed`` and its quartiles ``low`` and ``high`` (m/s), and the number of ``samples``.
    """
    known = diagram.dropna(subset=["density", "speed"])
    middle = (np.floor(known["density"] / positive("width", width)) + 0.5) * width
    speeds = known["speed"].groupby(middle)
    columns = {
        "speed": speeds.mean(),
        "low": speeds.quantile(0.25),
        "high": speeds.quantile(0.75),
        "samples": speeds.count(),
    }
    return pd.DataFrame(columns).reset_index()
