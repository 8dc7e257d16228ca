"""A force law that its user wrote, and that law with values for its parameters."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Never, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pedlib._support.checks import floats, number
from pedlib.errors import InputError
from pedlib.laws.formula import INPUTS, OUTPUTS, VECTORS, evaluate_arrays, names_with_a_slope
from pedlib.model import RANGES, Parameters, Range, check_names
from pedlib.trajectories import Floats

_TAU = (Parameters.tau, *RANGES["tau"].bounds)


@dataclass(frozen=True, repr=False)
class ForceLaw:
    """What :func:`pedlib.force_law` makes. Call it with values, as in ``law(strength=3, tau=1)``.

    Attributes:
        name: That of the function.
        declared: (start, lowest, highest) for each parameter. ``tau`` is always one of them.
        formula: The force as lines of arithmetic. A saved fit keeps them, and so needs no file of yours.
    """

    name: str
    declared: Mapping[str, tuple[float, float, float]] = field(hash=False)
    formula: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "declared", checked_declaration(self.declared))
        object.__setattr__(self, "formula", tuple(self.formula))
        evaluate_arrays(self.formula, dict.fromkeys([*INPUTS, *self.declared], np.float64(1)))

    def __call__(self, *unnamed: Never, **values: float) -> "LawParameters":
        """The law with these values, and its starting values for the rest."""
        if unnamed:
            raise InputError(f"Give the values of {self.name} by name: {', '.join(self.declared)}.")
        check_names(f"The law {self.name}", set(values), self.declared)
        starts = {name: start for name, (start, _, _) in self.declared.items()}
        return LawParameters(self, starts | values)

    def __repr__(self) -> str:
        return f"<Force law {self.name}({', '.join(self.declared)})>"

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """The declaration as the calibration reads it. A typical change is half the starting value.

        :meta private:
        """
        ranges = {}
        for name, (start, low, high) in self.declared.items():
            scale = min(max(abs(start) / 2, (high - low) / 100) if start else math.inf, (high - low) / 5)
            ranges[name] = Range(valid=(low, high), bounds=(low, high), scale=scale)
        # As in the paper's law, any rate has a meaning. Its declared range only bounds a fit.
        return ranges | {"tau": ranges["tau"]._replace(valid=RANGES["tau"].valid)}

    @cached_property
    def strengths(self) -> tuple[str, ...]:
        """The factors of the force's parts: in which it is linear, and which at 0 leave all else idle.

        The fewest such, among the parameters whose lowest value is 0. Empty if no three or fewer do.

        :meta private:
        """
        factors = []
        for name, (_, low, high) in self.declared.items():
            if low == 0 and name != "tau":
                none, half, whole = (self._probe({name: share * high}) for share in (0, 0.5, 1))
                if np.allclose(2 * half, none + whole, rtol=1e-9, atol=0, equal_nan=True):
                    factors.append(name)
        for count in (1, 2, 3):
            for names in itertools.combinations(factors, count):
                if self.idle_without(names) | {*names, "tau"} == set(self.declared):
                    return names
        return ()

    def idle_without(self, strengths: Collection[str]) -> set[str]:
        """The parameters of the force that have no effect once these are 0.

        :meta private:
        """
        off = dict.fromkeys(strengths, 0.0)
        return {
            name
            for name, (_, low, high) in self.declared.items()
            if name not in (*off, "tau")
            and np.array_equal(
                self._probe(off), self._probe(off | {name: (low + 2 * high) / 3}), equal_nan=True
            )
        }

    def _probe(self, changes: Mapping[str, float]) -> Floats:
        """The force in many random situations, with values a third of the way up their ranges."""
        values = {name: (2 * low + high) / 3 for name, (_, low, high) in self.declared.items()}
        situations = np.random.default_rng(0).normal(size=(len(VECTORS), 500, 2))
        return self(**values | dict(changes)).acceleration(*situations)

    @cached_property
    def fittable(self) -> list[str]:
        """All parameters but those that only move a jump of the force, which no gradient sees.

        :meta private:
        """
        sloped = names_with_a_slope(self.formula, self.declared)
        return [name for name in self.declared if name in sloped or name == "tau"]


@dataclass(frozen=True, repr=False)
class LawParameters:
    """A :class:`ForceLaw` with values, which goes wherever :class:`Parameters` goes.

    Each value is also an attribute, as in ``parameters.tau``.

    Attributes:
        law: The law.
        values: The value of each parameter.
    """

    law: ForceLaw
    values: Mapping[str, float] = field(hash=False)

    def __post_init__(self) -> None:
        checked = {}
        for name, allowed in self.law.ranges.items():
            try:
                checked[name] = number(name, self.values[name], *allowed.valid or ())
            except InputError as error:
                raise InputError(f"{error} Change it, or the range that {self.law.name} declares.") from None
        object.__setattr__(self, "values", checked)

    def __getattr__(self, name: str) -> float:
        try:
            return vars(self)["values"][name]
        except KeyError:
            raise AttributeError(f"This law has no parameter {name!r}.") from None

    def __repr__(self) -> str:
        return f"{self.law.name}({', '.join(f'{name}={value!r}' for name, value in self.values.items())})"

    @property
    def ranges(self) -> dict[str, Range]:
        """As for `Parameters`.

        :meta private:
        """
        return self.law.ranges

    @property
    def strengths(self) -> tuple[str, ...]:
        """As for `Parameters`.

        :meta private:
        """
        return self.law.strengths

    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed."""
        check_names(f"The law {self.law.name}", set(changes), self.values)
        return type(self)(self.law, {**self.values, **changes})

    def acceleration(self, z: ArrayLike, v: ArrayLike, other: ArrayLike, e: ArrayLike) -> Floats:
        """The law's formula in NumPy, for looking at it. Each argument is a vector, or an array of them."""
        known: dict[str, Any] = {name: np.float64(value) for name, value in self.values.items()}
        for name, given in zip(VECTORS, (z, v, other, e), strict=True):
            vectors = floats(name, given)
            if vectors.shape[-1:] != (2,):
                raise InputError(f"{name} must have the shape (..., 2), not {vectors.shape}.")
            known |= {f"{name}_x": vectors[..., 0], f"{name}_y": vectors[..., 1]}
        force = evaluate_arrays(self.law.formula, known)
        return np.stack(np.broadcast_arrays(*force, *known.values())[:2], axis=-1)


AnyParameters: TypeAlias = Parameters | LawParameters


def stored_values(parameters: AnyParameters) -> dict[str, Any]:
    """The values by name, as a saved fit holds them."""
    return asdict(parameters) if isinstance(parameters, Parameters) else dict(parameters.values)


def checked_declaration(declared: Mapping[str, Any]) -> dict[str, tuple[float, float, float]]:
    """(start, lowest, highest) of each parameter as floats, with tau last."""
    checked = {}
    taken = {*VECTORS, *INPUTS, *OUTPUTS, "law", "values", "self", "reference_size", *dir(LawParameters)}
    for name, given in {**declared, "tau": declared.get("tau", _TAU)}.items():
        if name in taken or not name.isidentifier() or name.startswith("_"):
            raise InputError(f"A parameter cannot be called {name!r}. Choose another name.")
        if not isinstance(given, tuple | list) or len(given) != 3:
            raise InputError(
                f"Declare {name} as (start, lowest, highest), such as (2, 0, 50), not {given!r}."
            )
        start, low, high = (number(name, value, 0 if name == "tau" else -math.inf) for value in given)
        if not low <= start <= high or low == high:
            raise InputError(
                f"{name}={tuple(given)} must be (start, lowest, highest), with the start in that range and "
                "the lowest below the highest. Write a fixed value into the formula instead."
            )
        checked[name] = start, low, high
    tau = checked.pop("tau")
    return checked | {"tau": tau}
