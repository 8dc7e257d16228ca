"""Check a gradient against the cost that it claims to differentiate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pedlib.calibration.cost import Cost
from pedlib.errors import InputError, number, positive
from pedlib.simulation.parameters import NAMES, Parameters, check_names
from pedlib.trajectories import Floats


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
    parameters: Parameters,
    direction: Mapping[str, float] | None = None,
    steps: Sequence[float] = (1.28e-4, 6.4e-5, 3.2e-5, 1.6e-5, 8e-6, 4e-6, 2e-6, 1e-6),
) -> TaylorTest:
    """Move the parameters by shrinking steps, and see how fast the gradient's prediction gets better.

    Args:
        cost: Anything with ``value(parameters)`` and ``gradient(parameters)``.
        parameters: Where to test.
        direction: How much each parameter moves in a step of length 1. By default all seven move, by
            about their own size.
        steps: The step lengths. The cost has a kink wherever two velocities turn parallel, so they must be
            short, but not so short that the remainder drowns in rounding errors.
    """
    if direction is None:
        direction = {name: max(getattr(parameters, name), 0.5) for name in NAMES}
        direction["lam"] = -0.5 if parameters.lam > 0.5 else 0.5
    check_names("direction", set(direction))
    lengths = np.array([positive("steps", step) for step in steps])
    if len(set(lengths)) < max(len(lengths), 2) or not any(
        number("direction", p) for p in direction.values()
    ):
        raise InputError("A Taylor test needs two or more different steps, and a direction that is not 0.")
    value, gradient = cost.value(parameters), cost.gradient(parameters)
    slope = sum(gradient[name] * move for name, move in direction.items())
    moved = [
        {name: getattr(parameters, name) + h * move for name, move in direction.items()} for h in lengths
    ]
    change = np.array([cost.value(parameters.replace(**point)) for point in moved]) - value
    return TaylorTest(lengths, np.abs(change), np.abs(change - lengths * slope))
