"""The tracking cost, its gradient by two adjoints, and the Taylor test that checks a gradient.

An adjoint gives the derivatives by all parameters from one run forward and one sweep backward in time.
The *discrete* adjoint differentiates `model.step` itself, and so is exact for the cost that is computed.
The *continuous* adjoint is the paper's: it integrates `model.adjoint_rates`, and is exact as dt shrinks.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pedlib._support.checks import floats, number, positive
from pedlib.errors import InputError, UnstableError
from pedlib.kernels import reverse
from pedlib.kernels.pair_lists import allocate
from pedlib.kernels.records import Adjoint, Sightings, Tape
from pedlib.laws.law import AnyParameters, LawParameters
from pedlib.model import NAMES, PAPER_DT, PAPER_FREE, Parameters, check_names
from pedlib.scene import Crowd, Obstacles
from pedlib.simulator import Stepper
from pedlib.trajectories import Floats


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
        reference: Values of the paper's parameters by name, or parameters of which lam, A and R count. For a
            written law, its parameters, of which all but tau count.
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
        reference: AnyParameters | dict[str, float] | None = None,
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
        names = reference.ranges if isinstance(reference, LawParameters) else NAMES
        self.regularisation = Regularisation(sigma2, reference, names)
        self._stepper = Stepper(crowd, shape[0] - 1, self.dt, obstacles=obstacles, cutoff=cutoff)

        steps, setup = np.arange(shape[0])[:, None], self._stepper.setup
        seen = ~np.isnan(self.observed).any(axis=2)
        counted = seen & (setup.enter <= steps) & (steps <= setup.leave)
        if not counted.any():
            raise InputError("observed is NaN wherever someone is present, so there is nothing to track.")
        step, person = (np.ascontiguousarray(index) for index in np.nonzero(counted))
        trapezoid = np.where((step == 0) | (step == shape[0] - 1), self.dt / 2, self.dt)
        weight = number("sigma1", sigma1, 0) / len(crowd) * trapezoid
        self._sightings = Sightings(step, person, self.observed[counted], weight)

    def misfit(self, parameters: AnyParameters) -> "Misfit":
        """The forward run behind the cost.

        :meta private:
        """
        return Misfit(self._stepper, parameters, self._sightings)

    def value(self, parameters: AnyParameters) -> float:
        """The cost."""
        return self.misfit(parameters).value + self.regularisation.value(parameters)

    def gradient(self, parameters: AnyParameters) -> dict[str, float]:
        """The derivative of :meth:`value` by each parameter, exact up to rounding."""
        return self.value_and_gradient(parameters)[1]

    def value_and_gradient(self, parameters: AnyParameters) -> tuple[float, dict[str, float]]:
        """Both, from one forward and one backward run."""
        misfit = discrete_adjoint(self._stepper, parameters, self._sightings)
        value = misfit.value + self.regularisation.value(parameters)
        return value, _by_name(parameters, misfit.by_parameters + self.regularisation.gradient(parameters))


class Regularisation:
    """The cost's second term: ``sigma2 / 2`` times the squared distance from reference values."""

    def __init__(
        self,
        sigma2: float = 0.0,
        reference: AnyParameters | dict[str, float] | None = None,
        names: Collection[str] = NAMES,
    ) -> None:
        self.sigma2 = number("sigma2", sigma2, 0)
        if isinstance(reference, Parameters):
            reference = {name: getattr(reference, name) for name in PAPER_FREE}
        elif isinstance(reference, LawParameters):
            reference = {name: value for name, value in reference.values.items() if name != "tau"}
        if self.sigma2 and not reference:
            raise InputError("sigma2 needs values to pull towards: give reference, such as {'R': 30}.")
        self.reference = {name: number(f"reference[{name!r}]", to) for name, to in (reference or {}).items()}
        check_names("reference", set(self.reference), names)

    def value(self, parameters: AnyParameters) -> float:
        return self.sigma2 / 2 * math.fsum(self._offsets(parameters) ** 2)

    def gradient(self, parameters: AnyParameters) -> Floats:
        return self.sigma2 * self._offsets(parameters)

    def _offsets(self, parameters: AnyParameters) -> Floats:
        check_names("This law does not suit the reference: it", set(self.reference), parameters.ranges)
        values = {name: getattr(parameters, name) for name in parameters.ranges}
        return np.array([value - self.reference.get(name, value) for name, value in values.items()])


class Misfit:
    """The cost's first term: a forward run set against sightings. Either adjoint can start from its tape.

    Errors well above `softness` metres count by their length and not its square (the pseudo-Huber loss).
    """

    def __init__(
        self, stepper: Stepper, parameters: AnyParameters, sightings: Sightings, softness: float = math.inf
    ) -> None:
        self.stepper, self.parameters = stepper, parameters
        states, slopes = stepper.run(parameters), np.empty_like(sightings.position)
        self.tape = Tape(
            states, sightings, slopes, np.searchsorted(sightings.step, np.arange(stepper.steps + 2))
        )
        self.value: float = reverse.pseudo_huber_loss(self.tape, softness)


class ValueAndGradient(NamedTuple):
    """A cost with its derivatives."""

    value: float
    by_parameters: Floats  # in the order of the parameters' `ranges`
    by_desired_velocities: Floats


def discrete_adjoint(
    stepper: Stepper, parameters: AnyParameters, sightings: Sightings, softness: float = math.inf
) -> ValueAndGradient:
    """The misfit, and its exact derivatives by the parameters and by each person's desired velocity."""
    crowd, setup, law = stepper.crowd, stepper.setup, stepper.law(parameters, backward=True)
    adjoint = Adjoint.zeros(len(crowd), law)
    forward, memory = Misfit(stepper, parameters, sightings, softness), allocate(setup, law)
    for stretch in stepper.stretches(backward=True):
        reverse.discrete_sweep(setup, law, stretch, forward.tape, adjoint, memory)
    _check_finite(adjoint.by_parameters, parameters)
    return ValueAndGradient(forward.value, adjoint.by_parameters, adjoint.by_w)


def continuous_adjoint(forward: Misfit, printed_sign: bool = False) -> Floats:
    """Each time step's part of the gradient integral, with shape (steps, parameters)."""
    stepper, sign = forward.stepper, -1.0 if printed_sign else 1.0
    law = stepper.law(forward.parameters, backward=True)
    adjoint, parts = Adjoint.zeros(len(stepper.crowd), law), np.zeros((stepper.steps, len(law.values)))
    memory, scratch = allocate(stepper.setup, law), np.zeros((4, *adjoint.by_x.shape))
    for stretch in stepper.stretches(backward=True):
        reverse.continuous_sweep(
            stepper.setup, law, stretch, forward.tape, adjoint, parts, sign, memory, scratch
        )
    _check_finite(parts, forward.parameters)
    return parts


def _check_finite(gradient: Floats, parameters: AnyParameters) -> None:
    if isinstance(parameters, LawParameters) and not np.isfinite(gradient).all():
        raise UnstableError(
            f"The force of {parameters} is finite in this run, but its derivative is not. Look for a root of "
            "something that reaches 0, and add a small constant to it. Or shorten a chaotic run."
        )


def continuous_gradient(
    cost: TrackingCost, parameters: AnyParameters, printed_sign: bool = False
) -> dict[str, float]:
    """The gradient as the paper computes it: derive the adjoint equations first, then discretise them.

    They are solved backward by a second-order Runge-Kutta method on the grid of the forward run, and the
    gradient is their integral by the trapezoid rule. It tends to ``cost.gradient(parameters)`` as dt shrinks.

    Args:
        cost: The cost to differentiate.
        parameters: Where to differentiate it.
        printed_sign: Give the two terms with the derivative of M the sign that the paper's strong form
            prints. The result then does not converge.
    """
    parts = continuous_adjoint(cost.misfit(parameters), printed_sign)
    return _by_name(parameters, parts.sum(axis=0) + cost.regularisation.gradient(parameters))


def _by_name(parameters: AnyParameters, gradient: Floats) -> dict[str, float]:
    return dict(zip(parameters.ranges, gradient.tolist(), strict=True))


class Cost(Protocol):
    """What the Taylor test needs."""

    def value(self, parameters: AnyParameters) -> float: ...

    def gradient(self, parameters: AnyParameters) -> dict[str, float]: ...


@dataclass(frozen=True, eq=False)
class TaylorTest:
    """The result of :func:`pedlib.taylor_test`.

    Attributes:
        steps: The step lengths h.
        differences: :math:`|J(u + h p) - J(u)|`, which falls like h.
        remainders: The same less :math:`h\\, \\nabla J \\cdot p`. It falls like h² if the gradient is right.
    """

    steps: Floats
    differences: Floats
    remainders: Floats

    @property
    def order(self) -> float:
        """The median rate at which the remainder falls from step to step: 2 if right, 1 if wrong."""
        return float(np.median(np.diff(np.log(self.remainders)) / np.diff(np.log(self.steps))))


def taylor_test(
    cost: Cost,
    parameters: AnyParameters,
    direction: Mapping[str, float] | None = None,
    steps: Sequence[float] = (1.28e-4, 6.4e-5, 3.2e-5, 1.6e-5, 8e-6, 4e-6, 2e-6, 1e-6),
) -> TaylorTest:
    """Move the parameters by shrinking steps, and see how fast the gradient's prediction gets better.

    Args:
        cost: Anything with ``value(parameters)`` and ``gradient(parameters)``.
        parameters: Where to test.
        direction: How much each parameter moves in a step of length 1. By default all of them move, by
            about their own size.
        steps: The step lengths. The cost has a kink wherever two velocities turn parallel, so they must be
            short, but not so short that the remainder drowns in rounding errors.
    """
    if direction is None:
        direction = _default_direction(parameters)
    check_names("direction", set(direction), parameters.ranges)
    lengths = np.array([positive("steps", step) for step in steps])
    steps_differ = len(set(lengths)) == len(lengths) >= 2
    something_moves = any(number("direction", move) for move in direction.values())
    if not (steps_differ and something_moves):
        raise InputError("A Taylor test needs two or more different steps, and a direction that is not 0.")
    value, gradient = cost.value(parameters), cost.gradient(parameters)
    slope = sum(gradient[name] * move for name, move in direction.items())
    moved = [
        {name: getattr(parameters, name) + h * move for name, move in direction.items()} for h in lengths
    ]
    change = np.array([cost.value(parameters.replace(**point)) for point in moved]) - value
    return TaylorTest(lengths, np.abs(change), np.abs(change - lengths * slope))


def _default_direction(parameters: AnyParameters) -> dict[str, float]:
    """A move of every parameter that stays within its range."""
    if isinstance(parameters, LawParameters):
        return {
            name: math.copysign(allowed.scale, sum(allowed.bounds) / 2 - getattr(parameters, name))
            for name, allowed in parameters.ranges.items()
        }
    direction = {name: max(getattr(parameters, name), 0.5) for name in NAMES}
    return direction | {"lam": -0.5 if parameters.lam > 0.5 else 0.5}
