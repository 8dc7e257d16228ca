"""Intervals for fitted parameters, with windows as the samples.

Frames within a window share their errors, so counting them as samples would give intervals far too
narrow. We use the jackknife: leave out each window in turn, see where one Gauss-Newton step then moves
the fit, and take Student's t on the spread of these moves.
"""

import numpy as np
from scipy.special import stdtrit

from pedlib.calibration.objective import Objective
from pedlib.calibration.space import Model, Space
from pedlib.calibration.windows import Window
from pedlib.errors import UnstableError
from pedlib.trajectories import Floats

_PROBE = 0.1  # in units of the scales; wide enough to see past the small kinks of the cost
_NO_EFFECT = 1e-5  # metres: a typical change that moves people less than this is invisible


def half_widths(objective: Objective, space: Space, model: Model) -> Floats:
    """Half the 95 % interval of each coordinate, in units of the scales; infinite if it has no effect."""
    point = space.point(model)
    probes = [
        (np.maximum(point - step, space.low), np.minimum(point + step, space.high))
        for step in _PROBE * np.eye(len(space))
    ]
    secants = [(space.model(a, model), space.model(b, model), np.max(b - a)) for a, b in probes]

    def linearise(window: Window) -> tuple[Floats, Floats]:
        """The window's share of the gradient and of the Gauss-Newton Hessian."""
        errors = window.errors(model)
        jacobian = np.array([(window.predicted(b) - window.predicted(a)) / gap for a, b, gap in secants])
        damping = np.sqrt(1 + (errors**2).sum(axis=1) / objective.softness**2)
        pull = (jacobian * errors).sum(axis=2) / damping
        # The robust loss does not curve along a large error, only across it.
        curvature = np.einsum("isk,jsk,s->ij", jacobian, jacobian, 1 / damping)
        curvature -= np.einsum("is,js,s->ij", pull, pull, 1 / damping) / objective.softness**2
        return pull.sum(axis=1) / objective.sightings, curvature / objective.sightings

    try:
        scores, hessians = map(np.array, zip(*objective.each(linearise), strict=True))
    except UnstableError:  # the fit lies at the edge of what the time step can resolve
        return np.full(len(space), np.inf)
    count = len(scores)
    # The regularisation is left out: the intervals say what the data determine.
    inverses = np.linalg.inv(hessians.sum(axis=0) - hessians + (_NO_EFFECT / 10) ** 2 * np.eye(len(space)))
    moves = np.einsum("gij,gj->gi", inverses, scores - scores.mean(axis=0))
    error = np.sqrt((count - 1) * moves.var(axis=0))
    blind = np.abs(np.einsum("gii->gi", inverses)).max(axis=0) > _NO_EFFECT**-2
    return np.where(blind, np.inf, stdtrit(count - 1, 0.975) * error)
