"""The options of reading, checked once."""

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
from pedlib.recordings.columns import PER_METRE, Columns, length_unit
from pedlib.trajectories import FROM_ARGUMENT, Floats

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


@dataclass(frozen=True, eq=False)
class ReadingOptions:
    """What the user says about a file. See :func:`pedlib.read_trajectories`.

    Attributes:
        unit: The unit of the positions, by its short name.
        fps: Frames a second.
        columns: What the columns hold.
        conditions: What a row has to meet to be kept.
        to_floor: The homography from pixels to metres.
        origin: Who gives the unit and the rate, if not the user's arguments.
    """

    unit: str | None = None
    fps: float | None = None
    columns: Columns | None = None
    conditions: list[Condition] = field(default_factory=list)
    to_floor: Floats | None = None
    origin: str = FROM_ARGUMENT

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
        return cls(
            unit=short_unit, fps=rate, columns=columns, conditions=_conditions(select), to_floor=to_floor
        )


def _conditions(select: Selection | None) -> list[Condition]:
    if select is None:
        return []
    if isinstance(select, Mapping):
        return [
            Condition(column=str(name), values=[str(value) for value in np.ravel(np.array(values, object))])
            for name, values in select.items()
        ]
    items = select if isinstance(select, list | tuple) else [select]
    return [_condition(item) for item in items]


def _condition(item: object) -> Condition:
    column, equals, values = str(item).partition("=")
    name = column.strip("! ")
    if not (name and equals):
        raise InputError(
            f"select must say NAME=VALUE, as in type=pedestrian, z=3..4 or id!=7,9, not {item!r}."
        )
    choices = [value.strip() for value in values.split(",")]
    return Condition(column=name, values=choices, negated=column.endswith("!"))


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
