"""The options of reading, checked once, and the rows that they select."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pedlib._support.checks import floats, number, positive
from pedlib._support.files import PathLike
from pedlib.errors import InputError
from pedlib.recordings.cells import distinct_cells
from pedlib.recordings.columns import PER_METRE, Column, Columns, length_unit
from pedlib.recordings.sheet import Sheet, Unclear
from pedlib.trajectories import FROM_ARGUMENT, Floats, Ints

Selection: TypeAlias = str | Sequence[str] | Mapping[str, Any]
Homography: TypeAlias = ArrayLike | PathLike


class Condition(NamedTuple):
    """Keep the rows in which a column has one of some values or, if `negated`, none of them."""

    column: str
    values: list[str]
    negated: bool = False

    def __str__(self) -> str:
        relation = "!=" if self.negated else "="
        return f"{self.column}{relation}{','.join(self.values)}"

    def rows_that_meet(self, sheet: Sheet, roles: dict[str, Column]) -> Ints:
        """The numbers of the rows to keep. The column is called by its name, its role or its number."""
        places = {str(place + 1): place for place in range(len(sheet.names))}
        places |= {role: column.place for role, column in roles.items()}
        places |= {name.strip().casefold(): place for place, name in reversed(list(enumerate(sheet.names)))}
        if self.column.casefold() not in places:
            raise Unclear(f"--select {self} names no column. Choose one of those below.")
        cells, codes = distinct_cells(sheet.columns[places[self.column.casefold()]])
        values = np.array([_number(cell) for cell in cells])
        matches = np.zeros(len(cells), bool)
        for wanted in self.values:
            low, dots, high = wanted.partition("..")
            if dots:
                matches |= (values >= _number(low or "-inf")) & (values <= _number(high or "inf"))
            spelled_so = np.array([cell.casefold() == wanted.casefold() for cell in cells])
            # The spelling goes first, as the ids 1.1 and 1.10 differ.
            matches |= spelled_so if spelled_so.any() else values == _number(wanted)
        kept = np.flatnonzero(matches[codes] != self.negated)
        if not len(kept):
            held = ", ".join([cell[:30] for cell in cells[:8]] + ["..."] * (len(cells) > 8))
            raise InputError(f"--select {self} leaves no row. That column holds {held}.")
        return kept


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("_", "?"))
    except ValueError:
        return np.nan


@dataclass(frozen=True, eq=False)
class ReadingOptions:
    """What the user says about a file. See :func:`pedlib.read_trajectories`."""

    unit: str | None = None  # by its short name
    fps: float | None = None
    columns: Columns | None = None
    conditions: list[Condition] = field(default_factory=list)  # what a row has to meet to be kept
    to_floor: Floats | None = None  # the homography from pixels to metres
    origin: str = FROM_ARGUMENT  # who gives the unit and the rate

    @classmethod
    def checked(
        cls,
        unit: str | None = None,
        fps: float | None = None,
        columns: Columns | None = None,
        *,
        select: Selection | None = None,
        scale: float | None = None,
        homography: Homography | None = None,
    ) -> Self:
        short_unit = None if unit is None else length_unit(str(unit))
        if unit is not None and short_unit not in (*PER_METRE, "degrees"):
            raise InputError(f"unit must be m, cm or mm, or degrees on the globe, not {unit!r}.")
        rate = None if fps is None else number("fps", positive("fps", fps), 1e-4, 1e6)
        if sum(option is not None for option in (unit, scale, homography)) > 1:
            raise InputError(
                "Give only one of --unit, --scale and --homography. The last two lead to metres."
            )
        to_floor = None if homography is None else _matrix(homography)
        if scale is not None:
            # A picture's rows count downwards. Left so, everyone would seem to pass on the other side.
            to_floor = np.diag([positive("scale", scale), -scale, 1.0])
        return cls(short_unit, rate, columns, _conditions([] if select is None else select), to_floor)


def _conditions(select: Selection) -> list[Condition]:
    if isinstance(select, Mapping):
        return [
            Condition(column=str(name), values=[str(value) for value in np.ravel(np.array(values, object))])
            for name, values in select.items()
        ]
    return [_condition(item) for item in (select if isinstance(select, list | tuple) else [select])]


def _condition(item: object) -> Condition:
    column, equals, values = str(item).partition("=")
    name = column.strip("! ")
    if not (name and equals):
        raise InputError(
            f"select must say NAME=VALUE, as in type=pedestrian, z=3..4 or id!=7,9, not {item!r}."
        )
    return Condition(name, [value.strip() for value in values.split(",")], negated=column.endswith("!"))


def _matrix(homography: Homography) -> Floats:
    wanted = "homography must be 3 by 3 numbers, or a file of them, that take (x, y, 1) in pixels to metres"
    if isinstance(homography, str | os.PathLike):
        try:
            cells = Path(homography).expanduser().read_text("utf-8-sig").replace(",", " ").split()
            homography = np.array(cells, float).reshape(3, 3)
        except (OSError, ValueError) as error:
            raise InputError(f"{wanted} ({error}).") from None
    matrix = floats("homography", homography)
    if matrix.shape != (3, 3) or not np.isfinite(matrix).all() or np.linalg.det(matrix) == 0:
        raise InputError(f"{wanted}. They must be finite, and the matrix must have an inverse.")
    return matrix
