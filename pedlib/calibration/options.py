"""The options of a calibration, checked and resolved once."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pedlib import paper
from pedlib._support.checks import number, positive, vectors
from pedlib.adjoint import Regularisation
from pedlib.errors import InputError
from pedlib.laws.law import AnyParameters, LawParameters, stored_values
from pedlib.laws.lookup import LawOption, find_law
from pedlib.model import PAPER_FREE, Parameters, check_names
from pedlib.scene import Obstacles
from pedlib.trajectories import Floats

Bounds = dict[str, tuple[float, float]]
DesiredVelocities: TypeAlias = str | ArrayLike | Mapping[Any, ArrayLike]
Walls: TypeAlias = str | shapely.Geometry | Obstacles | None

_PAPER_START = Parameters(**paper.START)


@dataclass(frozen=True, eq=False)
class VelocityOption:
    """Where the desired velocities come from."""

    source: str  # "auto", "measure" or "fit" for one a stream, or "given" for one a person
    by_person: ArrayLike | Mapping[Any, ArrayLike] | None = None
    streams: Floats | None = None  # the streams' velocities, if they are not to be found in the data

    @classmethod
    def resolve(cls, desired: DesiredVelocities, streams: ArrayLike | None) -> Self:
        if not isinstance(desired, str):
            if streams is not None:
                raise InputError("Give streams or desired_velocities for each person, not both.")
            return cls("given", by_person=desired)
        if desired not in ("auto", "measure", "fit"):
            raise InputError(
                f"desired_velocities must be 'auto', 'measure', 'fit' or velocities, not {desired!r}."
            )
        if streams is None:
            return cls(desired)
        velocities = vectors("streams", streams)
        if not len(velocities) or not np.linalg.norm(velocities, axis=1).all():
            raise InputError(
                "streams must be one or more velocities that are not 0. Who stands needs no stream."
            )
        return cls(desired, streams=velocities)

    @property
    def are_estimates(self) -> bool:
        """Whether the velocities are ours to adjust, and not the user's to keep."""
        return self.source == "fit" or (self.source == "auto" and self.streams is None)


@dataclass(frozen=True, eq=False)
class WallOption:
    """Where the walls come from."""

    source: str  # "auto", "file", "none" or "given"
    given: Obstacles | None = None

    @classmethod
    def resolve(cls, walls: Walls) -> Self:
        if walls is None:
            return cls("none")
        if isinstance(walls, Obstacles):
            return cls("given", walls)
        if isinstance(walls, shapely.Geometry):
            return cls("given", Obstacles.along(walls))
        if isinstance(walls, str) and walls in ("auto", "none", "file"):
            return cls(walls)
        raise InputError(f"walls must be 'auto', 'none', 'file', a Shapely geometry or Obstacles: {walls!r}.")


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of :func:`pedlib.calibrate` that bear on its result."""

    method: str
    start: AnyParameters
    bounds: Bounds  # of the free parameters
    regularisation: Regularisation
    velocities: VelocityOption
    walls: WallOption
    windows: list[float]
    softness: float  # infinite for least squares
    dt: float
    max_iterations: int
    seed: int
    is_series: bool  # whether there is more than one recording in all

    def __post_init__(self) -> None:
        if isinstance(self.start, Parameters):
            _refuse_confounded(set(self.bounds), self.start)
        elif self.method == "paper":
            raise InputError("The paper's method fits the paper's law only. Drop method, or law.")
        if self.method not in ("growing", "paper"):
            raise InputError(f"method must be 'growing' or 'paper', not {self.method!r}.")
        if self.is_series and self.method == "paper":
            raise InputError("The paper's method fits one window of one recording. Give one, or drop method.")
        if self.is_series and self.velocities.source == "given":
            raise InputError(
                "A series shares its desired speed, so it takes no desired_velocities by person."
            )
        as_published = (
            tuple(self.bounds) == PAPER_FREE
            and self.velocities.source in ("auto", "measure")
            and self.velocities.streams is None
            and self.walls.source in ("auto", "none")
            and not self.regularisation.sigma2
        )
        if self.method == "paper" and not as_published:
            raise InputError(
                "The paper's method fits lam, A and R in the open plane, with measured streams and no "
                "regularisation. Drop the other options, or use method='growing'."
            )

    def stored(self) -> dict[str, Any]:
        """As they go into a saved fit: plain lists and numbers, and of velocities and walls the origin."""
        settings = {
            "free": list(self.bounds),
            "method": self.method,
            "start": stored_values(self.start),
            "bounds": self.bounds,
            "sigma2": self.regularisation.sigma2,
            "reference": self.regularisation.reference,
            "desired_velocities": self.velocities.source,
            "streams": "found" if self.velocities.streams is None else "given",
            "walls": self.walls.source,
            "windows": self.windows,
            "softness": None if self.softness == math.inf else self.softness,
            "dt": self.dt,
            "max_iterations": self.max_iterations,
            "seed": self.seed,
        }
        return json.loads(json.dumps(settings))


def checked_start(start: AnyParameters | Mapping[str, float] | None, law: LawOption | None) -> AnyParameters:
    """The law with its starting values. Parameters that are given whole bring their law with them."""
    written = None if law is None else find_law(law)
    if not isinstance(start, AnyParameters | Mapping | None):
        raise InputError(f"start must be Parameters or a dictionary such as {{'R': 10}}, not {start!r}.")
    first = written() if written else _PAPER_START
    if start is not None:
        first = first.replace(**start) if isinstance(start, Mapping) else start
    if law is not None and written != (first.law if isinstance(first, LawParameters) else None):
        raise InputError(f"start = {first} belongs to another law than {law}. Give a dictionary of values.")
    if isinstance(first, LawParameters):
        return first
    # Windows hold different numbers of people, so "the size of the crowd" would give each its own A and R.
    return first.replace(reference_size=first.reference_size or _PAPER_START.reference_size)


def default_free(start: AnyParameters, with_tau: bool) -> list[str]:
    """The paper's three parameters, or all of a written law that can be fitted."""
    if isinstance(start, LawParameters):
        return start.law.fittable
    return [*PAPER_FREE, "tau"] if with_tau else list(PAPER_FREE)


def checked_lengths(windows: Sequence[float]) -> list[float]:
    lengths = [positive("windows", length) for length in windows] if np.ndim(windows) == 1 else []
    if not lengths or lengths != sorted(set(lengths)):
        raise InputError(f"windows must be growing lengths in seconds, such as (1, 2, 4), not {windows!r}.")
    return lengths


def checked_bounds(
    free: Sequence[str],
    given: Mapping[str, tuple[float, float]] | None = None,
    start: AnyParameters = _PAPER_START,
) -> Bounds:
    """The bounds of the free parameters, in the order of the gradient."""
    if isinstance(free, str) or not len(free):
        raise InputError(f"free must list one or more parameters, such as ('lam', 'R'), not {free!r}.")
    check_names("free", set(free), start.ranges)
    if isinstance(start, LawParameters) and (
        blind := [name for name in free if name not in start.law.fittable]
    ):
        raise InputError(
            f"{blind[0]} only moves a jump of the force, which no gradient sees, so it cannot be fitted. "
            "Take it out of free, or smooth the jump."
        )
    check_names("bounds", set(given or {}), start.ranges)
    bounds = {name: allowed.bounds for name, allowed in start.ranges.items() if name in free}
    for name, ends in (given or {}).items():
        label = f"bounds[{name!r}]"
        if name not in free:
            raise InputError(f"{label} is given, but {name} is not free. Add it to free, or drop the bound.")
        if np.shape(ends) != (2,) or number(label, ends[0]) >= number(label, ends[1]):
            raise InputError(f"{label} must be (low, high) with low below high, not {ends!r}.")
        try:
            for end in ends:
                start.replace(**{name: end})
        except InputError as error:
            raise InputError(f"{label} reaches too far: {error}") from None
        bounds[name] = (float(ends[0]), float(ends[1]))
    return bounds


def _refuse_confounded(free: set[str], fixed: Parameters) -> None:
    """Refuse free parameters that no data could tell apart."""
    strengths = [name for name in ("A", "R") if name in free or getattr(fixed, name) > 0]
    all_strengths_free = bool(strengths) and free.issuperset(strengths)
    if "d" in free and all_strengths_free:
        raise InputError(
            f"d cannot be fitted together with {' and '.join(strengths)}: it only rescales A by exp(d/a) and "
            "R by exp(d/r), so no data can tell them apart. Take d out of free."
        )
    ranges_stay_equal = fixed.a == fixed.r and free.isdisjoint({"a", "r"})
    if free.issuperset({"A", "R"}) and ranges_stay_equal:
        raise InputError("With a = r only R - A matters, so A and R cannot both be fitted. Change a or r.")
