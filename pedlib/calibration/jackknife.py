"""Intervals for fitted parameters, with windows as the samples.

Frames within a window share their errors, so counting them as samples would give intervals far too
narrow. We use the jackknife: leave out each window in turn, see where one Gauss-Newton step then moves
the fit, and take Student's t on the spread of these moves.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pedlib.calibration.growing_windows import Estimate
from pedlib.calibration.optimiser import Unknowns
from pedlib.calibration.options import Bounds
from pedlib.calibration.shooting import Model, ShootingCost, Window
from pedlib.errors import UnstableError
from pedlib.model import RANGES
from pedlib.trajectories import Floats

_PROBE = 0.1  # in units of the scales; wide enough to see past the small kinks of the cost
_NO_EFFECT = 1e-5  # metres: a typical change that moves people less than this is invisible


class Intervals(NamedTuple):
    """The 95 % interval of each free parameter, and those parameters that the data do not pin down."""

    ends: Bounds
    undetermined: list[str]


def parameter_intervals(cost: ShootingCost, estimate: Estimate) -> Intervals:
    """Intervals that cover those of all the plausible solutions, cut off at the bounds."""
    if not estimate.plausible:
        return Intervals({}, [])
    bounds, fitted = estimate.best.unknowns.bounds, estimate.best.minimum.model.parameters
    lows, highs = [], []
    for unknowns, minimum in estimate.plausible:
        centre, half = unknowns.point(minimum.model), half_widths(cost, unknowns, minimum.model)
        lows.append(((centre - half) * unknowns.scales)[: len(bounds)])
        highs.append(((centre + half) * unknowns.scales)[: len(bounds)])
    intervals = Intervals({}, [])
    for name, low, high in zip(bounds, np.min(lows, 0).tolist(), np.max(highs, 0).tolist(), strict=True):
        lowest, highest = bounds[name]
        intervals.ends[name] = max(low, lowest), min(high, highest)
        if (high - low) / 2 > max(abs(getattr(fitted, name)), RANGES[name].scale):
            intervals.undetermined.append(name)
    return intervals


def half_widths(cost: ShootingCost, unknowns: Unknowns, model: Model) -> Floats:
    """Half the 95 % interval of each unknown, in units of its scale; infinite if it has no effect."""
    point, probes = unknowns.point(model), []
    for step in _PROBE * np.eye(len(unknowns)):
        below, above = np.maximum(point - step, unknowns.low), np.minimum(point + step, unknowns.high)
        probes.append((unknowns.model(below, model), unknowns.model(above, model), np.max(above - below)))

    def linearise(window: Window) -> tuple[Floats, Floats]:
        jacobian = [(window.predicted(above) - window.predicted(below)) / gap for below, above, gap in probes]
        gradient, hessian = gauss_newton(window.errors(model), np.array(jacobian), cost.softness)
        return gradient / cost.sightings, hessian / cost.sightings

    try:
        gradients, hessians = map(np.array, zip(*cost.each(linearise), strict=True))
    except UnstableError:  # the fit lies at the edge of what the time step can resolve
        return np.full(len(unknowns), np.inf)
    # The regularisation is left out: the intervals say what the data determine.
    without_each = hessians.sum(axis=0) - hessians + (_NO_EFFECT / 10) ** 2 * np.eye(len(unknowns))
    inverses = np.linalg.inv(without_each)
    moves = np.einsum("gij,gj->gi", inverses, gradients - gradients.mean(axis=0))
    has_no_effect = np.abs(np.einsum("gii->gi", inverses)).max(axis=0) > _NO_EFFECT**-2
    return np.where(has_no_effect, np.inf, margin(moves))


def margin(left_out: Floats) -> Floats:
    """Half the 95 % interval of an estimate, from its values with each sample left out in turn (axis 0)."""
    samples = len(left_out)
    return stdtrit(samples - 1, 0.975) * np.sqrt((samples - 1) * left_out.var(axis=0))


def gauss_newton(errors: Floats, jacobian: Floats, softness: float) -> tuple[Floats, Floats]:
    """The gradient and the Hessian of the summed pseudo-Huber loss, if the errors were linear.

    `errors` has the shape (sightings, 2), and `jacobian`, their derivative, (unknowns, sightings, 2).
    """
    damping = np.sqrt(1 + (errors**2).sum(axis=1) / softness**2)
    pull = (jacobian * errors).sum(axis=2) / damping
    hessian = np.einsum("isk,jsk,s->ij", jacobian, jacobian, 1 / damping)
    # The loss does not curve along a large error, only across it.
    hessian -= np.einsum("is,js,s->ij", pull, pull, 1 / damping) / softness**2
    return pull.sum(axis=1), hessian
