"""The Gauss-Newton approximation: the gradient and Hessian of the loss, if the predictions were linear.

The optimiser starts from this Hessian, and the jackknife uses it in place of fitting again.
"""

from typing import NamedTuple

import numpy as np

from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.unknowns import Unknowns
from pedlib.calibration.windows import Window, map_windows
from pedlib.trajectories import Floats

_PROBE = 0.1  # in units of the scales; wide enough to see past the small kinks of the cost


def gauss_newton(errors: Floats, jacobian: Floats, softness: float) -> tuple[Floats, Floats]:
    """The gradient and the Hessian of the summed pseudo-Huber loss.

    `errors` has the shape (sightings, 2), and `jacobian`, their derivative, (unknowns, sightings, 2).
    """
    damping = np.sqrt(1 + (errors**2).sum(axis=1) / softness**2)
    pull = (jacobian * errors).sum(axis=2) / damping
    hessian = np.einsum("isk,jsk,s->ij", jacobian, jacobian, 1 / damping)
    # The loss does not curve along a large error, only across it.
    hessian -= np.einsum("is,js,s->ij", pull, pull, 1 / damping) / softness**2
    return pull.sum(axis=1), hessian


def linearised(
    cost: ShootingCost, unknowns: Unknowns, model: CrowdModel, central: bool = True
) -> tuple[Floats, Floats]:
    """Each window's part of the loss's gradient, and each one's part of its Hessian.

    The slopes are differences, which take half as many simulations if they are not `central`.
    """
    probes = [_probe(unknowns, model, place, central) for place in range(len(unknowns))]

    def of_window(window: Window) -> tuple[Floats, Floats]:
        errors = window.errors(model)

        def at(other: CrowdModel) -> Floats:
            return errors if other is model else window.errors(other)

        jacobian = np.array([(at(probe.above) - at(probe.below)) / probe.gap for probe in probes])
        return gauss_newton(errors, jacobian, cost.softness)

    gradients, hessians = zip(*map_windows(of_window, cost.windows, cost.pool), strict=True)
    return np.array(gradients) / cost.sightings, np.array(hessians) / cost.sightings


class _Probe(NamedTuple):
    """Two models that differ by `gap` in one unknown."""

    below: CrowdModel
    above: CrowdModel
    gap: float


def _probe(unknowns: Unknowns, model: CrowdModel, place: int, central: bool) -> _Probe:
    point = unknowns.point(model)
    direction = np.eye(len(unknowns))[place]
    down = max(-_PROBE, unknowns.low[place] - point[place])
    up = min(_PROBE, unknowns.high[place] - point[place])
    if not central:  # keep the side that has more room
        if up >= -down:
            down = 0.0
        else:
            up = 0.0

    def moved(by: float) -> CrowdModel:
        return unknowns.model(point + by * direction, model) if by else model

    return _Probe(moved(down), moved(up), gap=up - down)
