"""The range of a written law, which tells the simulator whether a time step is too long for it.

A formula does not say which of its parameters are ranges, so we measure. The range of a force is its greatest
strength over its steepest slope with distance. For ``exp(-distance / r)`` that is exactly r, so the paper's
law gets the same answer whether it is built in or written.
"""

import math
from functools import cache, lru_cache

import numpy as np

from pedlib.laws.formula import VECTORS, evaluate_arrays
from pedlib.trajectories import Floats

NamedValues = tuple[tuple[str, float], ...]

_BODY = 0.5  # metres; it stands in where distance does not tell how stiff a force is
_NEAREST, _FARTHEST = 0.2, 4.0  # metres. Nearer than that, a force such as 1 / distance has no range at all.
_NUDGE = 1e-5  # metres
_SITUATIONS = 100


@lru_cache(maxsize=256)  # a fit asks again for every window
def shortest_range(
    formula: tuple[str, ...], strengths: tuple[str, ...], acting: NamedValues, others: NamedValues
) -> float:
    """The shortest range, in metres, among the parts of a force. Infinite if there is no force.

    `acting` has a large value for each of the `strengths` that is not 0, and `others` the remaining values.
    The parts are what each acting strength adds by itself, and the rest that no strength switches off.
    """
    # One evaluation serves all parts. Its axes are part, speeds, nudge and situation.
    switches = {name: np.zeros((1 + len(acting), 1, 1, 1)) for name in strengths}
    for part, (name, value) in enumerate(acting, start=1):
        switches[name][part] = value
    known = _situations() | switches | {name: np.float64(value) for name, value in others}
    shape = (1 + len(acting), 2, 2, _SITUATIONS)
    force = np.stack([np.broadcast_to(each, shape) for each in evaluate_arrays(formula, known)], axis=-1)
    with np.errstate(all="ignore"):
        force[1:] -= force[0]
        force[~np.isfinite(force)] = np.nan
        shortest = min(_range_of(part) for part in force)
    return float(f"{shortest:.6g}")  # without the last bits, which differ between processors


def _range_of(force: Floats) -> float:
    (nearer, farther), (at_twice_the_speed, _) = force
    strength = _greatest((nearer + farther) / 2)
    slope = _greatest(farther - nearer) / (2 * _NUDGE)
    if not strength:
        return math.inf
    if slope < 1e-6 * strength:  # none but rounding
        return _BODY
    # A force that grows with speed can be too stiff for a step however slowly it fades with distance.
    depends_on_speed = _greatest(at_twice_the_speed - nearer) > 1e-6 * strength
    return min(strength / slope, _BODY) if depends_on_speed else strength / slope


def _greatest(vectors: Floats) -> float:
    """The greatest length among those that are numbers."""
    return float(np.fmax.reduce(np.hypot(vectors[:, 0], vectors[:, 1]), initial=0))


@cache
def _situations() -> dict[str, Floats]:
    """Random meetings of two people, at two speeds, each a nudge nearer and a nudge farther."""
    bearing, v, other = np.random.default_rng(0).normal(size=(3, _SITUATIONS, 2))
    distance = np.geomspace(_NEAREST, _FARTHEST, 2 * _SITUATIONS + 1)[1::2]  # never a round one, at a jump
    nudged = distance + np.array([[-_NUDGE], [_NUDGE]])
    speeds = np.reshape([1, 2], (2, 1, 1, 1))
    z = nudged[..., None] * bearing / np.linalg.norm(bearing, axis=1, keepdims=True)
    e = v / np.linalg.norm(v, axis=1, keepdims=True)
    vectors = dict(zip(VECTORS, (z, speeds * v, speeds * other, e), strict=True))
    return {f"{name}_{axis}": each[..., k] for name, each in vectors.items() for k, axis in enumerate("xy")}
