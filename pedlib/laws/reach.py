"""The range of a written law, which tells the simulator if a time step is too long, and where to cut off.

A formula does not say which of its parameters are ranges, so we measure. Two people are moved apart along a
ray, and the range is the length over which the force stays above 1/e of its peak. For ``exp(-distance / r)``
that is exactly r, so the paper's law gets the same answer whether it is built in or written.
"""

import math
from functools import cache, lru_cache

import numpy as np

from pedlib.law_interface import NEGLIGIBLE
from pedlib.laws.formula import VECTORS, evaluate_arrays
from pedlib.trajectories import Floats

NamedValues = tuple[tuple[str, float], ...]

# Rays begin at two distances: near, to see a force of contact, and further out, where one such as
# 1 / distance has a range at all. The longest range found counts, so that a spike on one ray refuses no run.
_STARTS = (0.01, 0.25)  # metres
_MEETINGS = 8  # each with its own direction and velocities
_ALONG_A_RAY = np.append(0, np.geomspace(0.002, 4, 47))  # metres
_CUTOFFS = np.arange(1, 30.1, 0.25)  # metres
_BRISK = 2.0  # m/s


@lru_cache(maxsize=256)  # a fit asks again for every window
def shortest_range(
    formula: tuple[str, ...], strengths: tuple[str, ...], acting: NamedValues, others: NamedValues
) -> float:
    """The shortest range, in metres, among the parts of a force. Infinite if there is no force.

    `acting` has a large value for each of the `strengths` that is not 0, and `others` the remaining values.
    The parts are what each acting strength adds by itself, and the rest that no strength switches off.
    """
    # One evaluation serves all parts. Its axes are the part, the ray, and the place on it.
    shape = (1 + len(acting), len(_STARTS) * _MEETINGS, len(_ALONG_A_RAY))
    switches = {name: np.zeros((1 + len(acting), 1, 1)) for name in strengths}
    for part, (name, value) in enumerate(acting, start=1):
        switches[name][part] = value
    known = _rays() | switches | {name: np.float64(value) for name, value in others}
    force = np.array([np.broadcast_to(each, shape) for each in evaluate_arrays(formula, known)])
    with np.errstate(all="ignore"):
        force[:, 1:] -= force[:, :1]
        sizes = np.nan_to_num(np.hypot(*force), posinf=0)
        shortest = min(_range_of(part) for part in sizes)
    return float(f"{shortest:.6g}")  # without the last bits, which differ between processors


@lru_cache(maxsize=256)
def longest_range(formula: tuple[str, ...], values: NamedValues) -> float | None:
    """The distance in metres from which the force is negligible. None if that is beyond 30 m."""
    # Someone walks along x. The other is at any of 16 bearings, and walks in any of 16 directions or stands.
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    compass = np.array([np.cos(angles), np.sin(angles)])
    z = compass[:, None, :, None] * _CUTOFFS[:, None, None]
    other = _BRISK * np.hstack([compass, [[0], [0]]])
    numbers = {"v_x": _BRISK, "v_y": 0, "e_x": 1, "e_y": 0} | dict(values)
    known = {"z_x": z[0], "z_y": z[1], "other_x": other[0], "other_y": other[1]}
    x, y = evaluate_arrays(formula, known | {name: np.float64(value) for name, value in numbers.items()})
    is_negligible = (np.hypot(x, y) + 0 * z[0] < NEGLIGIBLE).all(axis=(1, 2))
    from_here_on = np.logical_and.accumulate(is_negligible[::-1])[::-1]
    return float(_CUTOFFS[from_here_on][0]) if from_here_on.any() else None


def _range_of(sizes: Floats) -> float:
    """From the size of a force at each place of each ray."""
    sizes = sizes[sizes.any(axis=1)]
    if not len(sizes):
        return math.inf
    # Above 0 where the force is above 1/e of its peak. Between two places we take it to be exponential.
    level = 1 + np.log(np.maximum(sizes / sizes.max(axis=1, keepdims=True), 1e-300))
    higher = np.maximum(level[:, 1:], level[:, :-1])
    lower = np.minimum(level[:, 1:], level[:, :-1])
    share_above = np.where(lower >= 0, 1, np.maximum(higher, 0) / (np.maximum(higher, 0) - lower))
    return float((share_above * np.diff(_ALONG_A_RAY)).sum(axis=1).max())


@cache
def _rays() -> dict[str, Floats]:
    """A law's inputs at each place of each ray. The meetings are random, and the same from both starts."""
    meetings = np.random.default_rng(0).normal(size=(3, _MEETINGS, 1, 2))
    bearing, v, other = np.tile(meetings, (1, len(_STARTS), 1, 1))
    distance = np.repeat(_STARTS, _MEETINGS)[:, None] + _ALONG_A_RAY
    z = distance[..., None] * bearing / np.linalg.norm(bearing, axis=-1, keepdims=True)
    e = v / np.linalg.norm(v, axis=-1, keepdims=True)
    vectors = dict(zip(VECTORS, (z, v, other, e), strict=True))
    return {f"{name}_{axis}": each[..., k] for name, each in vectors.items() for k, axis in enumerate("xy")}
