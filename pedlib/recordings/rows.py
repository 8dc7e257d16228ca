"""What every reader hands over: the columns of a file and what it states about them, as yet unchecked."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from pedlib._support.geometry import Area, valid_floor
from pedlib._support.limits import check_memory
from pedlib.errors import InputError
from pedlib.trajectories import Concern

MAX_BYTES = 2_000_000_000
MAX_ROWS = 20_000_000
_BYTES_A_ROW = 250  # at the peak of reading
_SPLIT = "Split it by time, or keep fewer frames a second."


class Unclear(InputError):
    """A refusal that other options may settle. `advice.py` then looks for some that do."""


def _row_number(row: int) -> str:
    return f"row {row + 1}"


@dataclass(kw_only=True)
class Statements:
    """What a source says about its table.

    Attributes:
        format: The name of the source's format.
        unit: The unit of x and y, if the source states it.
        seconds: The length of one unit of the time column in seconds, if the source states it.
        fps: Frames a second, if the source states it.
        unit_from: Where the unit is stated.
        fps_from: Where the rate is stated.
        order: Of the columns: "named" by the source or the user, or "assumed" to be the archive's.
        columns_fixed_by: The tool whose format settles the columns, so that the user may not.
        place: Says where a user finds a row, such as "line 12".
        walkable_area: The floor in metres, if the source has one.
        periodic_x: Whether the floor's left and right ends are one and the same place.
        synthetic: Whether a simulation made it.
        concerns: What the user has to be told, of what was noticed so far.
    """

    format: str
    unit: str | None = None
    seconds: float | None = None
    fps: float | None = None
    unit_from: str = "header"
    fps_from: str = "header"
    order: Literal["named", "assumed"] = "named"
    columns_fixed_by: str | None = None
    place: Callable[[int], str] = _row_number
    walkable_area: Area | None = None
    periodic_x: bool = False
    synthetic: bool = False
    concerns: tuple[Concern, ...] = ()

    def statements(self, **changes: Any) -> dict[str, Any]:
        """These fields by name, for a table that is made from this one."""
        return {each.name: getattr(self, each.name) for each in fields(Statements)} | changes

    def refuse(
        self,
        wrong: NDArray[Any],
        fault: str,
        shown: NDArray[Any] | None = None,
        error: type[InputError] = InputError,
    ) -> None:
        """Refuse the first row for which `wrong` is true. Its entry of `shown` fills `{}` in `fault`."""
        if wrong.any():
            row = int(wrong.argmax())
            fault = fault if shown is None else fault.format(f"{shown[row]:.15g}")
            raise error(f"On {self.place(row)}, {fault}")

    def place_of(self, rows: NDArray[Any]) -> Callable[[int], str]:
        """`place` for a table that is made of these rows."""
        place = self.place
        return lambda row: place(int(rows[row]))


@dataclass(kw_only=True)
class Sheet(Statements):
    """A table as it stands in its source, before any column has a role.

    Attributes:
        names: For each column, its name, or an empty one if the source has no header.
        columns: Arrays of numbers, of dates, or of text in any spelling.
        is_text: Whether all cells were text, so that "7" and 7 are the same id.
        ids: For each row, whose it is, if not a column but the name of a file or of a column says so.
    """

    names: list[str]
    columns: list[NDArray[Any]]
    is_text: bool = False
    ids: NDArray[Any] | None = None

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def take(self, rows: NDArray[Any]) -> "Sheet":
        """The table of the rows with these numbers. Messages still name their places in the source."""
        stated = self.statements(place=self.place_of(rows))
        ids = None if self.ids is None else self.ids[rows]
        columns = [column[rows] for column in self.columns]
        return Sheet(names=self.names, columns=columns, is_text=self.is_text, ids=ids, **stated)


@dataclass(kw_only=True)
class Rows(Statements):
    """The columns that have a role, in the order and in the units of their source.

    Attributes:
        values: By role: "id", "x", "y", one or both of "frame" and "time", and perhaps "z".
        labels: By role, what to call the column in `--select`.
        height_unit: The unit of z, if its column states one.
        given: The roles that the user has given their columns.
        has_no_ids: Whether all rows were taken as one person's for want of ids.
    """

    values: dict[str, NDArray[Any]]
    labels: dict[str, str] = field(default_factory=dict)
    height_unit: str | None = None
    given: frozenset[str] = frozenset()
    has_no_ids: bool = False

    def keep(self, kept: NDArray[np.bool_]) -> None:
        """Drop the other rows."""
        self.place = self.place_of(np.flatnonzero(kept))
        self.values = {role: column[kept] for role, column in self.values.items()}


def check_size(rows: float, remedy: str = _SPLIT) -> None:
    """Refuse a table that is too long, before memory is spent on it."""
    if rows > MAX_ROWS:
        raise InputError(f"It comes to {rows:,.0f} rows, and the limit is {MAX_ROWS:,}. {remedy}")
    check_memory(_BYTES_A_ROW * rows, f"Reading {rows:,.0f} rows", remedy)


def check_bytes(size: float) -> None:
    """Refuse a file that is too large once it is unpacked."""
    if size > MAX_BYTES:
        raise InputError(f"Unpacked, it is too large: the limit is {MAX_BYTES / 1e9:g} GB. Split it by time.")


def parse_area(texts: list[str]) -> Area | None:
    """The union of the walkable areas given as well-known text, or None if there are none."""
    try:
        shapes = [shapely.from_wkt(text) for text in texts]
        # JuPedSim wraps its polygons in a collection.
        parts = shapely.get_parts(shapely.get_parts(shapes)) if shapes else []
        floors = [shapely.force_2d(part) for part in parts if part.geom_type == "Polygon" and part.area > 0]
        floors = [valid_floor(floor, untangle=True) for floor in floors]
        if not floors:
            return None
        return floors[0] if len(floors) == 1 else shapely.union_all(floors)
    except (shapely.errors.ShapelyError, TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"Its walkable area is not a polygon in WKT ({error}). Mend or remove it.") from None
