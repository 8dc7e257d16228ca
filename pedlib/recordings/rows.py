"""What every reader hands over: the rows of a file and what it says about them, as yet unchecked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import shapely
from numpy.typing import NDArray

from pedlib.errors import InputError
from pedlib.geometry import Area, valid_floor
from pedlib.trajectories import Floats

MAX_BYTES = 2_000_000_000
MAX_ROWS = 20_000_000


def _row_number(row: int) -> str:
    return f"row {row + 1}"


@dataclass
class Rows:
    """Columns in the order and in the units of their source.

    Attributes:
        format: The name of the source's format.
        values: The columns by role: "id", "x", "y", one or both of "frame" and "time", and perhaps more.
        unit: The unit of x and y, if the source states it.
        seconds: The length of one unit of the time column, if the source states it.
        fps: The frame rate, if the source states it.
        unit_from: Where the unit is stated.
        fps_from: Where the rate is stated.
        order: "named" by the source, "given" by the user, or "assumed" to be the archive's.
        place: Says where a user finds a row, such as "line 12".
    """

    format: str
    values: dict[str, NDArray[Any]]
    unit: str | None = None
    seconds: float | None = None
    fps: float | None = None
    unit_from: str = "header"
    fps_from: str = "header"
    order: str = "named"
    place: Callable[[int], str] = _row_number
    walkable_area: Area | None = None
    periodic_x: bool = False
    synthetic: bool = False

    def refuse(self, wrong: NDArray[Any], fault: str, shown: Floats | None = None) -> None:
        """Refuse the first row for which `wrong` is true. Its entry of `shown` fills `{}` in `fault`."""
        if wrong.any():
            row = int(wrong.argmax())
            fault = fault if shown is None else fault.format(f"{shown[row]:.15g}")
            raise InputError(f"On {self.place(row)}, {fault}")


def check_size(rows: float) -> None:
    """Refuse a table that is too long, before memory is spent on it."""
    if rows > MAX_ROWS:
        raise InputError(
            f"It comes to {rows:,.0f} rows, and the limit is {MAX_ROWS:,}. "
            "Split it by time, or keep fewer frames a second."
        )


def parse_area(texts: list[str]) -> Area | None:
    """The union of the walkable areas given as well-known text, or None if there are none."""
    try:
        shapes = [shapely.from_wkt(text) for text in texts]
        # JuPedSim wraps its polygons in a collection.
        parts = shapely.get_parts(shapely.get_parts(shapes)) if shapes else []
        floors = [shapely.force_2d(part) for part in parts if part.geom_type == "Polygon" and part.area > 0]
        floors = [valid_floor(floor, untangle=True) for floor in floors]
        return None if not floors else floors[0] if len(floors) == 1 else shapely.union_all(floors)
    except (shapely.errors.ShapelyError, TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"Its walkable area is not a polygon in WKT ({error}). Mend or remove it.") from None
