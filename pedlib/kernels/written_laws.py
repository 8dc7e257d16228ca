"""The sums over pairs for a law that its user wrote, and the call by which the stepper reaches them.

`laws/codegen.py` writes two formulas for a batch of pairs: the forces on both people, and the derivatives
of those. The sums here run them over all pairs, with `batches`. They are compiled for each law, and the
stepper is not: it is given their addresses, which is why a new law is ready in seconds.

As for the paper's law, the sum is that of what is taken *from* the acceleration.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types

from pedlib.kernels.batches import Batch, sum_over_pairs
from pedlib.kernels.compiler import inlined, pasted
from pedlib.kernels.records import OBSTACLE, SPAN, Agents, Setup
from pedlib.kernels.simd import WIDTH, broadcast, call_address, intrinsic, lane_sum, load, store
from pedlib.trajectories import Floats

_FLOATS, _INTS = np.zeros(0), np.zeros(0, np.int64)
AGENTS = numba.typeof(Agents._make([_INTS, np.zeros(0, SPAN), *[_FLOATS] * (len(Agents._fields) - 2)]))
SETUP = numba.typeof(Setup(_INTS, _INTS, np.zeros(0, OBSTACLE), 0.0, 0.0, 0.0, True))
#: Of both compiled sums: agents, count, spans, setup, the parameters' values, the desired velocities.
SIGNATURE = types.void(AGENTS, types.int64, types.int64, SETUP, types.float64[::1], types.float64[:, ::1])


@intrinsic
def call_sum(
    _: Any, address: Any, agents: Any, count: Any, spans: Any, setup: Any, values: Any, w: Any
) -> Any:
    """Call the C function with `SIGNATURE` at this address."""
    return types.void(address, *SIGNATURE.args), call_address


@inlined
def _desired_speed(agents: Agents, slot: int, w: Floats) -> float:
    i = agents.who[slot]
    return math.sqrt(w[i, 0] * w[i, 0] + w[i, 1] * w[i, 1]) if i >= 0 else 0.0


@inlined
def _find_directions(agents: Agents, count: int, w: Floats) -> None:
    """Each agent's desired direction; 0 for obstacles, and for those who want to stand."""
    for slot in range(count):
        i = agents.who[slot]
        speed = _desired_speed(agents, slot, w)
        agents.ex[slot] = w[i, 0] / speed if speed > 0 else 0.0
        agents.ey[slot] = w[i, 1] / speed if speed > 0 else 0.0


@pasted
def sum_forces(
    formula: Callable[..., None],
    batch: Batch,
    agents: Agents,
    count: int,
    spans: int,
    setup: Setup,
    w: Floats,
) -> None:
    """Add to `sum_x` and `sum_y` what the formula takes from the accelerations of i and of j."""
    _find_directions(agents, count, w)
    sum_over_pairs(formula, batch, agents, spans, setup, False)


@pasted
def sum_derivatives(
    formula: Callable[..., None],
    batch: Batch,
    agents: Agents,
    count: int,
    spans: int,
    setup: Setup,
    w: Floats,
) -> None:
    """Differentiate the sum over agents of their weight dotted with their summed force.

    If the formula is `careful`, 0 times anything is 0: a branch that is not taken then hands nothing back
    even if it is NaN, and a length has the slope 0 where its vector is 0. That is slower and seldom needed,
    so it is the second try.
    """
    _find_directions(agents, count, w)
    by_slot = agents.sum_x, agents.sum_y, agents.by_vx, agents.by_vy, agents.by_ex, agents.by_ey
    careful = False
    while True:
        for sums in by_slot:
            _clear(sums, count)
        _clear(agents.by_values, len(batch.values) * WIDTH)
        sum_over_pairs(formula, batch, agents, spans, setup, careful)
        total = _total(agents.by_values, len(batch.values) * WIDTH)
        for sums in by_slot:
            total += _total(sums, count)
        if careful or math.isfinite(total):
            break
        careful = True
    for slot in range(count):  # from the direction to the desired velocity: only a sideways change turns it
        ex, ey = agents.ex[slot], agents.ey[slot]
        speed = _desired_speed(agents, slot, w)
        turning = (ex * agents.by_ey[slot] - ey * agents.by_ex[slot]) / speed if speed > 0 else 0.0
        agents.by_ex[slot], agents.by_ey[slot] = -turning * ey, turning * ex


@inlined
def _clear(sums: Floats, count: int) -> None:
    for j in range(0, count, WIDTH):
        store(sums, j, broadcast(0.0))


@inlined
def _total(sums: Floats, count: int) -> float:
    total = broadcast(0.0)
    for j in range(0, count, WIDTH):
        total += load(sums, j)
    return lane_sum(total)
