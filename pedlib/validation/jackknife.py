"""The jackknife: leave out each sample in turn, and take Student's t on how far the result moves.

The samples are whole runs, windows or groups of people. Frames share their errors, so counting them as
samples would give intervals far too narrow.
"""

import math

import numpy as np
from scipy.special import stdtrit

from pedlib._support.records import Record
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.gauss_newton import linearised
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.unknowns import Unknowns
from pedlib.errors import UnstableError
from pedlib.trajectories import Floats, Ints

_NO_EFFECT = 1e-5  # metres: a typical change that moves people less than this is invisible
_EXACT = 1e-6  # metres: smaller errors are rounding


class Estimate(Record):
    """A number with its 95 % interval.

    Attributes:
        value: The number.
        low: The lower end of the interval.
        high: Its upper end.
    """

    value: float
    low: float
    high: float


def margin(left_out: Floats) -> Floats:
    """Half the 95 % interval of an estimate, from its values with each sample left out in turn (axis 0)."""
    samples = len(left_out)
    return stdtrit(samples - 1, 0.975) * np.sqrt((samples - 1) * left_out.var(axis=0))


def half_widths(cost: ShootingCost, unknowns: Unknowns, model: CrowdModel) -> Floats:
    """Half the 95 % interval of each unknown, in units of its scale; infinite if it has no effect.

    The samples are the runs of a series, or the windows of one run. One Gauss-Newton step stands in for the
    fit without each.
    """
    try:
        gradients, hessians = linearised(cost, unknowns, model)
    except UnstableError:  # the fit lies at the edge of what the time step can resolve
        return np.full(len(unknowns), np.inf)
    recording = np.array([window.recording for window in cost.windows])
    runs = np.unique(recording)
    if len(runs) > 1:
        gradients = np.array([gradients[recording == run].sum(axis=0) for run in runs])
        hessians = np.array([hessians[recording == run].sum(axis=0) for run in runs])
    # The regularisation is left out: the intervals say what the data determine.
    without_each = hessians.sum(axis=0) - hessians + (_NO_EFFECT / 10) ** 2 * np.eye(len(unknowns))
    inverses = np.linalg.inv(without_each)
    # Without sample g, Newton's step is the inverse Hessian of the rest times the gradient that g took away.
    moves = np.einsum("gij,gj->gi", inverses, gradients - gradients.mean(axis=0))
    # An unknown that moves no one has a flat cost, and so a huge entry on that inverse's diagonal.
    has_no_effect = np.abs(np.einsum("gii->gi", inverses)).max(axis=0) > _NO_EFFECT**-2
    return np.where(has_no_effect, np.inf, margin(moves))


def ratio_interval(ours: Floats, theirs: Floats, sizes: Ints) -> Estimate:
    """The ratio of two mean errors, from the mean errors and the size of each sample.

    The interval is paired: each sample is left out of both errors at once.
    """
    without_each = [error_ratio(ours, theirs, weights) for weights in sizes * (1 - np.eye(len(sizes)))]
    half = min(float(margin(np.log(without_each))), 20)  # as good as unbounded, but a file can hold it
    ratio = error_ratio(ours, theirs, sizes)
    return Estimate(value=ratio, low=ratio * math.exp(-half), high=ratio * math.exp(half))


def error_ratio(ours: Floats, theirs: Floats, weights: np.ndarray | None = None) -> float:
    """One mean error over another."""
    our_mean = float(np.average(ours, weights=weights))
    their_mean = float(np.average(theirs, weights=weights))
    return max(our_mean, _EXACT) / max(their_mean, _EXACT)
