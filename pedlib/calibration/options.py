"""The options of a calibration, checked and resolved once."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pedlib._support.checks import integer, number, positive, vectors
from pedlib._support.geometry import as_geometry
from pedlib.adjoint import Reference, Regularisation, checked_regularisation
from pedlib.errors import InputError
from pedlib.law_interface import AnyParameters, check_names, with_reference_size
from pedlib.laws.lookup import LawOption, find_law
from pedlib.model import PAPER_FREE, PAPER_LAW
from pedlib.scene import Obstacles
from pedlib.trajectories import Floats

Bounds = dict[str, tuple[float, float]]
DesiredVelocities: TypeAlias = str | ArrayLike | Mapping[Any, ArrayLike]
Walls: TypeAlias = str | shapely.Geometry | Obstacles | Sequence[str | shapely.Geometry | Obstacles] | None
Exits: TypeAlias = str | shapely.Geometry | Sequence[Any] | None


@dataclass(frozen=True, eq=False)
class VelocityOption:
    """Where the desired velocities come from."""

    source: str  # "auto", "measure" or "fit" for one a stream, or "given" for one a person
    by_person: ArrayLike | Mapping[Any, ArrayLike] | None = None
    streams: Floats | None = None  # the streams' velocities, if they are not to be found in the data

    @property
    def are_estimates(self) -> bool:
        """Whether the velocities are ours to adjust, and not the user's to keep."""
        return self.source == "fit" or (self.source == "auto" and self.streams is None)


@dataclass(frozen=True, eq=False)
class WallOption:
    """Where the walls come from."""

    source: str  # "auto", "file", "none" or "given"
    given: tuple[Obstacles | None, ...] = ()  # as fixed agents: for all recordings, or for each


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
    has_routes: bool  # whether any of them has exits
    flow_stage: bool

    @property
    def has_one_speed(self) -> bool:
        """Whether all streams share their desired speed."""
        return self.is_series or self.has_routes

    @property
    def horizon(self) -> float:
        """The length of the longest windows, which are also those of the test."""
        return self.windows[-1]


def checked_options(
    *,
    law: LawOption | None,
    free: Sequence[str] | None,
    start: AnyParameters | Mapping[str, float] | None,
    bounds: Mapping[str, tuple[float, float]] | None,
    sigma2: float,
    reference: Reference | None,
    desired_velocities: DesiredVelocities,
    streams: ArrayLike | None,
    walls: Walls,
    windows: Sequence[float],
    softness: float | None,
    dt: float,
    max_iterations: int,
    method: str,
    seed: int,
    is_series: bool,
    has_routes: bool,
    flow_stage: bool,
) -> Options:
    """The arguments of :func:`pedlib.calibrate`, with the defaults that depend on the law filled in."""
    first = _checked_start(start, law)
    if free is None:
        free = [*first.law.usually_free, "tau"] if is_series or has_routes else first.law.usually_free
    velocities = _velocity_option(desired_velocities, streams)
    if first.law.fits_pace and velocities.are_estimates:
        velocities = replace(velocities, source="fit")
    options = Options(
        method=method,
        start=first,
        bounds=checked_bounds(first, free, bounds),
        regularisation=checked_regularisation(sigma2, reference, first.values),
        velocities=velocities,
        walls=_wall_option(walls, has_routes),
        windows=checked_lengths(windows),
        softness=math.inf if softness is None else positive("softness", softness),
        dt=positive("dt", dt),
        max_iterations=integer("max_iterations", max_iterations),
        seed=integer("seed", seed, 0),
        is_series=is_series,
        has_routes=has_routes,
        flow_stage=bool(flow_stage),
    )
    first.law.check_free(first, options.bounds)
    if method == "paper":
        _check_as_published(options)
    elif method != "growing":
        raise InputError(f"method must be 'growing' or 'paper', not {method!r}.")
    if is_series and velocities.source == "given":
        raise InputError("A series shares its desired speed, so it takes no desired_velocities by person.")
    if has_routes and (velocities.source == "given" or velocities.streams is not None):
        raise InputError(
            "With exits, routes give the directions. Drop streams and desired_velocities, or exits."
        )
    return options


def checked_lengths(windows: Sequence[float]) -> list[float]:
    lengths = [positive("windows", length) for length in windows] if np.ndim(windows) == 1 else []
    if not lengths or lengths != sorted(set(lengths)):
        raise InputError(f"windows must be growing lengths in seconds, such as (1, 2, 4), not {windows!r}.")
    return lengths


def checked_bounds(
    start: AnyParameters, free: Sequence[str], given: Mapping[str, tuple[float, float]] | None = None
) -> Bounds:
    """The bounds of the free parameters, in the order of the gradient."""
    if isinstance(free, str) or not len(free):
        raise InputError(f"free must list one or more parameters, such as ('lam', 'R'), not {free!r}.")
    check_names("free", free, start.values)
    for name in free:
        if name not in start.law.fittable:
            raise InputError(
                f"{name} only moves a jump of the force, which no gradient sees, so it cannot be fitted. "
                "Take it out of free, or smooth the jump."
            )
    check_names("bounds", given or {}, start.values)
    bounds = {name: allowed.bounds for name, allowed in start.ranges.items() if name in free}
    for name, ends in (given or {}).items():
        label = f"bounds[{name!r}]"
        if name not in free:
            raise InputError(f"{label} is given, but {name} is not free. Add it to free, or drop the bound.")
        if np.shape(ends) != (2,) or number(label, ends[0]) >= number(label, ends[1]):
            raise InputError(f"{label} must be (low, high) with low below high, not {ends!r}.")
        low, high = map(float, ends)
        try:
            for end in ends:
                start.replace(**{name: end})
        except InputError as error:
            raise InputError(f"{label} reaches too far: {error}") from None
        bounds[name] = low, high
    return bounds


def _checked_start(start: AnyParameters | Mapping[str, float] | None, law: LawOption | None) -> AnyParameters:
    """The law with its starting values. Parameters that are given whole bring their law with them."""
    chosen = PAPER_LAW if law is None else find_law(law)
    if isinstance(start, Mapping | None):
        return with_reference_size(chosen.start().replace(**start or {}))
    if not isinstance(start, AnyParameters):
        raise InputError(f"start must be Parameters or a dictionary such as {{'R': 10}}, not {start!r}.")
    if law is not None and start.law != chosen:
        raise InputError(f"start = {start} belongs to another law than {law}. Give a dictionary of values.")
    return with_reference_size(start)


def _velocity_option(desired: DesiredVelocities, streams: ArrayLike | None) -> VelocityOption:
    if not isinstance(desired, str):
        if streams is not None:
            raise InputError("Give streams or desired_velocities for each person, not both.")
        return VelocityOption("given", by_person=desired)
    if desired not in ("auto", "measure", "fit"):
        raise InputError(
            f"desired_velocities must be 'auto', 'measure', 'fit' or velocities, not {desired!r}."
        )
    if streams is None:
        return VelocityOption(desired)
    velocities = vectors("streams", streams)
    if not len(velocities) or not np.linalg.norm(velocities, axis=1).all():
        raise InputError("streams must be one or more velocities that are not 0. Who stands needs no stream.")
    return VelocityOption(desired, streams=velocities)


def _wall_option(walls: Walls, has_routes: bool) -> WallOption:
    if walls is None:
        return WallOption("none")
    if isinstance(walls, str) and walls in ("auto", "none", "file"):
        return WallOption(walls)
    if has_routes:  # then these are the floors, whose walls push by themselves
        return WallOption("given")
    return WallOption("given", tuple(map(_as_agents, walls if isinstance(walls, list | tuple) else [walls])))


def _as_agents(walls: object) -> Obstacles:
    if isinstance(walls, Obstacles):
        return walls
    if isinstance(walls, shapely.Geometry) or "(" in str(walls) or os.path.isfile(str(walls)):  # noqa: PTH113
        return Obstacles.along(as_geometry("walls", walls))
    raise InputError(
        f"walls must be 'auto', 'none', 'file', a Shapely geometry or Obstacles, not {walls!r}. Without "
        "exits, a list takes no words."
    )


def _check_as_published(options: Options) -> None:
    """Algorithm 2 is for one problem. Refuse the options that it would ignore."""
    if options.start.law is not PAPER_LAW:
        raise InputError("The paper's method fits the paper's law only. Drop method, or law.")
    if options.is_series:
        raise InputError("The paper's method fits one window of one recording. Give one, or drop method.")
    as_published = (
        tuple(options.bounds) == PAPER_FREE
        and options.velocities.source in ("auto", "measure")
        and options.velocities.streams is None
        and options.walls.source in ("auto", "none")
        and not options.has_routes
        and not options.regularisation.sigma2
    )
    if not as_published:
        raise InputError(
            "The paper's method fits lam, A and R in the open plane, with measured streams and no "
            "regularisation. Drop the other options, or use method='growing'."
        )
