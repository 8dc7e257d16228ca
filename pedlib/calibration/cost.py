"""The tracking cost of one stretch of trajectories, and its exact gradient."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pedlib.errors import InputError, floats, number, positive
from pedlib.simulation.crowd import Crowd, Obstacles
from pedlib.simulation.kernels.backward import misfit, retreat
from pedlib.simulation.kernels.records import Law, Sightings
from pedlib.simulation.kernels.whole import there_and_back
from pedlib.simulation.parameters import NAMES, Parameters, check_names
from pedlib.simulation.run import PAPER_DT
from pedlib.simulation.stepping import Stepper
from pedlib.trajectories import Floats


class Cost(Protocol):
    """What the Taylor test needs."""

    def value(self, parameters: Parameters) -> float: ...

    def gradient(self, parameters: Parameters) -> dict[str, float]: ...


class Misfit:
    """One forward run set against sightings, from which either adjoint can start."""

    def __init__(self, stepper: Stepper, law: Law, sightings: Sightings, softness: float = math.inf) -> None:
        self.stepper, self.law = stepper, law
        positions, velocities = stepper.run(law)
        slopes = np.empty_like(sightings.position)
        self.value: float = misfit(sightings, positions, softness, slopes)
        self.tape = positions, velocities, sightings, slopes


def differentiate(
    stepper: Stepper, law: Law, sightings: Sightings, softness: float = math.inf
) -> tuple[float, Floats, Floats]:
    """The misfit, and its exact derivatives by the seven parameters and by each person's desired velocity."""
    crowd, scene = stepper.crowd, stepper.scene
    start, stop, desired = next(stepper.pieces(backward=True))
    if start == 0:
        state = desired, crowd.positions, crowd.velocities
        failed, *result = there_and_back(scene, law, stepper.boundary, stop, *state, sightings, softness)
        stepper.check(failed)
        return tuple(result)
    forward = Misfit(stepper, law, sightings, softness)
    adjoint, gradient = np.zeros((3, len(crowd), 2)), np.zeros(len(NAMES))
    for piece in stepper.pieces(backward=True):
        retreat(scene, law, *piece, *forward.tape, adjoint, gradient)
    return forward.value, gradient, adjoint[2]


class Penalty:
    """The regularisation term, ``sigma2 / 2`` times the squared distance from reference values."""

    def __init__(self, sigma2: float, reference: Parameters | dict[str, float] | None) -> None:
        self.sigma2 = number("sigma2", sigma2, 0)
        if isinstance(reference, Parameters):
            reference = {name: getattr(reference, name) for name in ("lam", "A", "R")}
        if self.sigma2 and not reference:
            raise InputError("sigma2 needs values to pull towards: give reference, such as {'R': 30}.")
        self.reference = {name: number(f"reference[{name!r}]", to) for name, to in (reference or {}).items()}
        check_names("reference", set(self.reference))

    def gradient(self, parameters: Parameters) -> Floats:
        return self.sigma2 * self._offsets(parameters)

    def value(self, parameters: Parameters) -> float:
        return self.sigma2 / 2 * math.fsum(self._offsets(parameters) ** 2)

    def _offsets(self, parameters: Parameters) -> Floats:
        values = {name: getattr(parameters, name) for name in NAMES}
        return np.array([value - self.reference.get(name, value) for name, value in values.items()])


class TrackingCost:
    r"""How far a simulated crowd strays from observed positions, in the open plane.

    .. math::

        J(u) = \int_0^T \frac{\sigma_1}{2N} \sum_i |x_i - x_i^\text{data}|^2 \, dt
               + \frac{\sigma_2}{2} |u - u_\text{ref}|^2

    The integral is by the trapezoid rule and N is the size of the crowd. Someone who is unseen adds nothing
    but still walks and pushes; someone who is absent does neither.

    Args:
        crowd: The people at the start.
        observed: Shape (steps + 1, people, 2), in metres; NaN where someone is unseen.
        dt: The time step, and the time between two observations.
        obstacles: Fixed agents.
        sigma1: Weight of the distance to the data.
        sigma2: Weight of the distance to `reference`.
        reference: Values by name, or parameters of which lam, A and R count.
        cutoff: As in :func:`pedlib.simulate`.
    """

    def __init__(
        self,
        crowd: Crowd,
        observed: ArrayLike,
        dt: float = PAPER_DT,
        *,
        obstacles: Obstacles | None = None,
        sigma1: float = 1.0,
        sigma2: float = 0.0,
        reference: Parameters | dict[str, float] | None = None,
        cutoff: float | None = None,
    ) -> None:
        self.crowd, self.observed, self.dt = crowd, floats("observed", observed), positive("dt", dt)
        shape = self.observed.shape
        if len(shape) != 3 or shape[0] < 2 or shape[1:] != (len(crowd), 2):
            raise InputError(
                f"observed must have shape (steps + 1, {len(crowd)}, 2), steps >= 1, not {shape}."
            )
        if np.isinf(self.observed).any():
            raise InputError("observed holds an infinite value. Mark unseen people with NaN.")
        self.observed.flags.writeable = False
        self.penalty = Penalty(sigma2, reference)
        self._stepper = Stepper(crowd, shape[0] - 1, self.dt, obstacles=obstacles, cutoff=cutoff)

        steps, scene = np.arange(shape[0])[:, None], self._stepper.scene
        counted = ~np.isnan(self.observed).any(axis=2) & (scene.first <= steps) & (steps <= scene.last)
        if not counted.any():
            raise InputError("observed is NaN wherever someone is present, so there is nothing to track.")
        step, person = (np.ascontiguousarray(index) for index in np.nonzero(counted))
        trapezoid = np.where((step == 0) | (step == shape[0] - 1), self.dt / 2, self.dt)
        weight = number("sigma1", sigma1, 0) / len(crowd) * trapezoid
        self._sightings = Sightings(step, person, self.observed[counted], weight)

    def misfit(self, parameters: Parameters) -> Misfit:
        """The forward run behind the cost.

        :meta private:
        """
        return Misfit(self._stepper, self._stepper.law(parameters), self._sightings)

    def value(self, parameters: Parameters) -> float:
        """The cost."""
        return self.misfit(parameters).value + self.penalty.value(parameters)

    def gradient(self, parameters: Parameters) -> dict[str, float]:
        """The derivative of :meth:`value` by each of the seven parameters, exact up to rounding."""
        return self.value_and_gradient(parameters)[1]

    def value_and_gradient(self, parameters: Parameters) -> tuple[float, dict[str, float]]:
        """Both, from one forward and one backward run."""
        value, gradient, _ = differentiate(self._stepper, self._stepper.law(parameters), self._sightings)
        return value + self.penalty.value(parameters), by_name(gradient + self.penalty.gradient(parameters))


def by_name(gradient: Floats) -> dict[str, float]:
    return dict(zip(NAMES, gradient.tolist(), strict=True))
