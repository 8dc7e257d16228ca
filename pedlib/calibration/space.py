"""What a calibration varies: the free parameters, their bounds, and perhaps the streams' velocities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pedlib.errors import InputError, number
from pedlib.simulation.crowd import Obstacles
from pedlib.simulation.parameters import NAMES, Parameters, check_names
from pedlib.simulation.stepping import obstacle_rows
from pedlib.trajectories import Floats

Bounds = dict[str, tuple[float, float]]

PAPER_FREE = ("lam", "A", "R")
BOUNDS: Bounds = {
    "lam": (-0.99, 0.99),
    "A": (0.0, 100.0),
    "R": (0.0, 200.0),
    "a": (0.2, 5.0),
    "r": (0.1, 2.0),
    "d": (0.0, 1.0),
    "tau": (0.05, 10.0),
}
#: A typical change of each parameter. The optimiser works in these units.
SCALES = {"lam": 0.3, "A": 2.0, "R": 10.0, "a": 0.5, "r": 0.1, "d": 0.1, "tau": 0.5}
_VELOCITY_SCALE, _TOP_SPEED = 0.1, 100.0


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that turns the people of a window into a prediction."""

    parameters: Parameters
    velocities: Floats  # the desired velocity of each stream
    obstacles: Obstacles | None = None
    social: bool = True  # false if people feel the obstacles but not each other

    @cached_property
    def wishes(self) -> Floats:
        """The streams' velocities and, last, that of those who stand."""
        return np.vstack([self.velocities, [0, 0]])

    @cached_property
    def obstacle_rows(self) -> Floats:
        return obstacle_rows(self.obstacles)


class Space:
    """Models as points: first the free parameters, then the free streams' velocities, all scaled."""

    def __init__(self, bounds: Bounds, streams: Sequence[int] = ()) -> None:
        self.bounds, self.streams = bounds, list(streams)
        self._indices = [NAMES.index(name) for name in bounds]
        components = 2 * len(streams)
        self.scales = np.array([SCALES[name] for name in bounds] + [_VELOCITY_SCALE] * components)
        self._ends = np.reshape([*bounds.values(), *[(-_TOP_SPEED, _TOP_SPEED)] * components], (-1, 2)).T
        self.low, self.high = self._ends / self.scales

    def __len__(self) -> int:
        return len(self.scales)

    def only(self, *names: str) -> "Space":
        """The space in which, of the free parameters, only these stay free."""
        return Space({name: ends for name, ends in self.bounds.items() if name in names}, self.streams)

    def point(self, model: Model) -> Floats:
        values = np.array([getattr(model.parameters, name) for name in NAMES])
        return np.clip(self._pick(values, model.velocities) / self.scales, self.low, self.high)

    def model(self, point: Floats, like: Model) -> Model:
        """The model at this point, with all that is not free taken from `like`."""
        # The optimiser's linear algebra differs between processors in its last bits, and the dynamics
        # would amplify that. Rounding keeps the whole fit the same everywhere.
        values, count = np.clip(point.round(7) * self.scales, *self._ends), len(self.bounds)
        velocities = like.velocities.copy()
        velocities[self.streams] = values[count:].reshape(-1, 2)
        parameters = like.parameters.replace(**dict(zip(self.bounds, values, strict=False)))
        return replace(like, parameters=parameters, velocities=velocities)

    def gradient(self, by_parameters: Floats, by_velocities: Floats) -> Floats:
        return self._pick(by_parameters, by_velocities) * self.scales

    def _pick(self, parameters: Floats, velocities: Floats) -> Floats:
        return np.concatenate([parameters[self._indices], velocities[self.streams].ravel()])


def checked_bounds(free: Sequence[str], given: Mapping[str, tuple[float, float]] | None) -> Bounds:
    """The bounds of the free parameters, in the order of the gradient."""
    if isinstance(free, str) or not len(free):
        raise InputError(f"free must list one or more parameters, such as ('lam', 'R'), not {free!r}.")
    check_names("free", set(free))
    check_names("bounds", set(given or {}))
    bounds = {name: BOUNDS[name] for name in NAMES if name in free}
    for name, ends in (given or {}).items():
        label = f"bounds[{name!r}]"
        if name not in free:
            raise InputError(f"{label} is given, but {name} is not free. Add it to free, or drop the bound.")
        if np.shape(ends) != (2,) or number(label, ends[0]) >= number(label, ends[1]):
            raise InputError(f"{label} must be (low, high) with low below high, not {ends!r}.")
        try:
            Parameters(**{name: ends[0]}), Parameters(**{name: ends[1]})
        except InputError as error:
            raise InputError(f"{label} reaches too far: {error}") from None
        bounds[name] = (float(ends[0]), float(ends[1]))
    return bounds


def refuse_confounded(free: Sequence[str], fixed: Parameters) -> None:
    """Refuse free parameters that no data could tell apart."""
    strengths = [name for name in ("A", "R") if name in free or getattr(fixed, name) > 0]
    if "d" in free and strengths and all(name in free for name in strengths):
        raise InputError(
            f"d cannot be fitted together with {' and '.join(strengths)}: it only rescales A by exp(d/a) and "
            "R by exp(d/r), so no data can tell them apart. Take d out of free."
        )
    if {"A", "R"} <= set(free) and not {"a", "r"} & set(free) and fixed.a == fixed.r:
        raise InputError("With a = r only R - A matters, so A and R cannot both be fitted. Change a or r.")
