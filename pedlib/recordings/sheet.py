"""What every reader hands over, a table and what its source states about it, and the limits on its size."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import shapely
from numpy.typing import NDArray

from pedlib._support.geometry import Area, parse_wkt, polygons_in, valid_floor
from pedlib._support.limits import check_memory
from pedlib.errors import InputError
from pedlib.trajectories import FROM_FORMAT, Concern

MAX_BYTES = 2_000_000_000
MAX_ROWS = 20_000_000
_BYTES_A_ROW = 250  # at the peak of reading


class Unclear(InputError):
    """A refusal that an option may settle. The user is shown the table, to choose it by."""


@dataclass(kw_only=True)
class Sheet:
    """A table in the order and the units of its source. What the source does not state is None."""

    names: list[str]  # of the columns; empty ones if there is no header
    columns: list[NDArray[Any]]  # of numbers, of dates, or of text in any spelling
    format: str
    place: Callable[[int], str] = lambda row: f"row {row + 1}"  # says where a user finds a row
    files: NDArray[Any] | None = None  # for each row, the name of its file, if there are several
    is_text: bool = False  # whether all cells were text, so that "7" and 7 are the same id
    order_is_assumed: bool = False  # to be the archive's, as nothing names the columns
    columns_fixed_by: str | None = None  # a tool whose format settles them, so that the user may not
    unit: str | None = None  # of x and y
    unit_from: str = "header"
    height_unit: str | None = None
    seconds: float | None = None  # in one unit of the time column
    fps: float | None = None
    fps_from: str = "header"
    walkable_area: Area | None = None  # in metres
    periodic_x: bool = False
    synthetic: bool = False
    concerns: tuple[Concern, ...] = ()  # what the user has to be told, of what was noticed so far

    # `roles.py` adds these, by role: "id", "x", "y", one or both of "frame" and "time", and perhaps "z".
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)  # the column's name, or else its number
    given: frozenset[str] = frozenset()  # the roles that the user has settled

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def moments(self) -> NDArray[Any]:
        """For each row, its frame or else its time."""
        return self.values["frame" if "frame" in self.values else "time"]

    def name_of(self, place: int) -> str:
        """What a user calls a column: its name, or else its number."""
        return self.names[place] or str(place + 1)

    def take(self, rows: NDArray[Any]) -> "Sheet":
        """The table of the rows with these numbers. Messages still name their places in the source."""
        return replace(
            self,
            columns=[column[rows] for column in self.columns],
            values={role: column[rows] for role, column in self.values.items()},
            files=None if self.files is None else self.files[rows],
            place=lambda row: self.place(int(rows[row])),
        )

    def state_unit(self, unit: str, origin: str) -> None:
        """What the source itself states overrules the usual unit of its format, and nothing else."""
        if self.unit not in (None, unit) and self.unit_from != FROM_FORMAT:
            raise InputError(f"It states two units, {' and '.join(sorted([unit, self.unit]))}. Keep to one.")
        if self.unit_from == FROM_FORMAT or origin != "header":
            self.unit_from = origin
        self.unit = unit

    def warn(self, code: str, text: str) -> None:
        self.concerns += (Concern(code=code, text=text),)

    def refuse(
        self, wrong: NDArray[Any], fault: str, shown: Any = None, error: type[InputError] = InputError
    ) -> None:
        """Refuse the first row for which `wrong` is true. Its entry of `shown` fills `{}` in `fault`."""
        if wrong.any():
            row = int(wrong.argmax())
            fault = fault if shown is None else fault.format(f"{shown[row]:.15g}")
            raise error(f"On {self.place(row)}, {fault}")


def check_size(rows: float, remedy: str = "Split it by time, or keep fewer frames a second.") -> None:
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
    parts = [part for text in texts for part in polygons_in(parse_wkt("Its walkable area", str(text)))]
    try:
        floors = [valid_floor(shapely.force_2d(part), untangle=True) for part in parts if part.area > 0]
        return shapely.union_all(floors) if len(floors) > 1 else next(iter(floors), None)
    except (shapely.errors.ShapelyError, ValueError) as error:
        raise InputError(f"Its walkable area is no valid polygon ({error}). Mend or remove it.") from None
