"""What the page's script needs to draw an evacuation on its floor: outlines, tracks and densities.

All of it is in metres from the floor's lower left corner, since a canvas is too coarse for map coordinates.
"""

import base64
import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from pedlib._support.geometry import Area
from pedlib.outcomes.evacuation import Evacuation
from pedlib.trajectories import Floats, Trajectories

_SHORTEST_INTERVAL = 0.2  # seconds between two positions in the film; the script fills in between
_MOST_POSITIONS = 1_000_000  # in the film, which is then 5 MB
_FINEST_CELL = 0.2  # metres
_MOST_CELLS = 60_000
_BLUR = 0.4  # metres: the standard deviation with which each person is spread over the floor
_SHORTEST_SPELL = 5.0  # seconds over which density is averaged
_MOST_SPELLS = 60


def describe(run: Evacuation) -> dict[str, Any]:
    floor = run.room.area
    origin, size = _corner_and_size(floor)
    return {
        "size": size.tolist(),
        "floor": _outline(floor, origin),
        "exits": [_outline(way_out, origin) for way_out in run.room.exits],
        "exit_labels": (shapely.get_coordinates(shapely.point_on_surface(run.room.exits)) - origin).tolist(),
        "left_at": [None if math.isnan(time) else round(time, 3) for time in run.left_at.tolist()],
        "duration": run.time_limit if run.time_to_empty is None else round(run.time_to_empty, 3),
        "film": _film(run.trajectories(), origin, size),
        "density": peak_density(run.trajectories(), floor),
    }


def _corner_and_size(floor: Area) -> tuple[Floats, Floats]:
    low, high = np.reshape(floor.bounds, (2, 2))
    return low, high - low


def _outline(area: Area, origin: Floats) -> str:
    """An SVG path."""
    rings = (shapely.get_coordinates(ring) - origin for ring in shapely.get_rings(shapely.get_parts(area)))
    return "".join("M" + "L".join(f"{x:.3f} {y:.3f}" for x, y in ring) + "Z" for ring in rings)


def _film(table: Trajectories, origin: Floats, size: Floats) -> dict[str, Any]:
    """Each track at even intervals from time 0, and its end. Positions are in 65,535ths of the size."""
    every = math.ceil(max(_SHORTEST_INTERVAL * table.fps, len(table) / _MOST_POSITIONS))
    is_kept = table.frame % every == 0
    is_kept[table.last_row] = True
    shares = np.clip((table.position[is_kept] - origin) / size, 0, 1)
    return {
        "interval": every / table.fps,
        "lengths": np.bincount(table.person[is_kept]).tolist(),
        "positions": _packed(np.rint(65_535 * shares).astype("<u2")),
    }


def peak_density(table: Trajectories, floor: Area) -> dict[str, Any]:
    """For each cell of a grid, the mean density in its most crowded spell, in 20ths of a person a m²."""
    origin, size = _corner_and_size(floor)
    cell = max(_FINEST_CELL, math.sqrt(size.prod() / _MOST_CELLS))
    columns, rows = np.ceil(size / cell).astype(int).tolist()
    frames = int(table.frame.max()) + 1
    spells = int(np.clip(frames / table.fps // _SHORTEST_SPELL, 1, _MOST_SPELLS))

    column, row = np.clip((table.position - origin) / cell, 0, (columns - 1, rows - 1)).astype(int).T
    spell = table.frame * spells // frames
    sightings = np.bincount((spell * rows + row) * columns + column, minlength=spells * rows * columns)
    frames_in_spell = np.bincount(np.arange(frames) * spells // frames)
    people = sightings.reshape(spells, rows, columns) / frames_in_spell[:, None, None]

    # Dividing by the floor that is really there keeps a passage from looking emptier than it is.
    blur = _BLUR / cell
    most_people = gaussian_filter(people, (0, blur, blur), mode="constant").max(axis=0)
    share = gaussian_filter(_share_on_floor(floor, origin, cell, rows, columns), blur, mode="constant")
    density = most_people / (cell**2 * np.maximum(share, 0.2))
    return {
        "cell": cell,
        "columns": columns,
        "spell": frames / table.fps / spells,
        "highest": float(density[row, column].max()),
        "values": _packed(np.minimum(np.rint(20 * density), 255).astype("u1")),
    }


def _share_on_floor(floor: Area, origin: Floats, cell: float, rows: int, columns: int) -> Floats:
    """How much of each cell is floor, from three by three points in it."""
    x = origin[0] + (np.arange(3 * columns) + 0.5) * cell / 3
    y = origin[1] + (np.arange(3 * rows) + 0.5) * cell / 3
    return shapely.contains_xy(floor, x, y[:, None]).reshape(rows, 3, columns, 3).mean(axis=(1, 3))


def _packed(values: NDArray[Any]) -> str:
    return base64.b64encode(values.tobytes()).decode()
