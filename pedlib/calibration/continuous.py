"""The paper's continuous adjoint."""

import numpy as np

from pedlib.calibration.cost import Misfit, TrackingCost, by_name
from pedlib.simulation.kernels.backward import retreat_continuously
from pedlib.simulation.parameters import NAMES, Parameters
from pedlib.trajectories import Floats


def continuous_gradient(
    cost: TrackingCost, parameters: Parameters, printed_sign: bool = False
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
    parts = contributions(cost.misfit(parameters), printed_sign)
    return by_name(parts.sum(axis=0) + cost.penalty.gradient(parameters))


def contributions(forward: Misfit, printed_sign: bool = False) -> Floats:
    """Each time step's part of the gradient integral, with shape (steps, 7)."""
    stepper, sign = forward.stepper, -1.0 if printed_sign else 1.0
    adjoint, parts = np.zeros((2, len(stepper.crowd), 2)), np.zeros((stepper.steps, len(NAMES)))
    for piece in stepper.pieces(backward=True):
        retreat_continuously(stepper.scene, forward.law, *piece, *forward.tape, adjoint, parts, sign)
    return parts
