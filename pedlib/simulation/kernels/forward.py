"""The scheme, forward in time.

::

    x* = x + dt/2 v
    v* = (v + dt tau w) / (1 + dt tau)
    v+ = v* - dt/N sum M(v*) K(x*)
    x+ = x* + dt/2 v+
"""

import math

from pedlib.simulation.kernels.agents import gather, work_space
from pedlib.simulation.kernels.boundaries import reflect, wrap
from pedlib.simulation.kernels.compiling import compiled, inlined
from pedlib.simulation.kernels.pairs import sum_forces
from pedlib.simulation.kernels.records import Boundary, Law, Scene
from pedlib.trajectories import Floats


@inlined
def _keep(scene: Scene, step: int, state: Floats, stored: Floats) -> None:
    for i in range(len(state)):
        present = scene.first[i] <= step <= scene.last[i]
        stored[i, 0] = state[i, 0] if present else math.nan
        stored[i, 1] = state[i, 1] if present else math.nan


@compiled
def advance(
    scene: Scene,
    law: Law,
    boundary: Boundary,
    start: int,
    stop: int,
    desired: Floats,
    x: Floats,
    v: Floats,
    every: int,
    positions: Floats,
    velocities: Floats,
) -> int:
    """Take the steps from `start` to `stop` in place, and store every `every`-th state.

    `desired` has one entry for each of these steps, or one for all. Returns the first step that was
    unstable, or -1.
    """
    agents, dt = work_space(scene), scene.dt
    walls, blocks, wraps, low, size = boundary
    # A force F of range r has stiffness F/r, and leapfrog blows up once dt^2 F/r is of order one.
    largest_kick = min(law.a if law.A > 0 else math.inf, law.r if law.R > 0 else math.inf) / dt
    for step in range(start, stop + 1):
        if step % every == 0:
            _keep(scene, step, x, positions[step // every])
            _keep(scene, step, v, velocities[step // every])
        if step == stop:
            break
        count, spans = gather(
            agents, scene, law, step, x, v, desired[min(step - start, len(desired) - 1)], dt
        )
        sum_forces(agents, spans, scene, law)
        for slot in range(count):
            i = agents.who[slot]
            if i < 0:
                continue
            kick_x, kick_y = dt / law.size * agents.sum_x[slot], dt / law.size * agents.sum_y[slot]
            vx, vy = agents.vx[slot] - kick_x, agents.vy[slot] - kick_y
            px, py = agents.x[slot] + dt / 2 * vx, agents.y[slot] + dt / 2 * vy
            if not (kick_x * kick_x + kick_y * kick_y < largest_kick**2 and abs(px) + abs(py) < 1e100):
                return step
            if len(walls):
                px, py, vx, vy = reflect(walls, blocks, i, x[i, 0], x[i, 1], px, py, vx, vy)
                px = wrap(px, low[0], size[0]) if wraps[i, 0] else px
                py = wrap(py, low[1], size[1]) if wraps[i, 1] else py
            x[i, 0], x[i, 1], v[i, 0], v[i, 1] = px, py, vx, vy
    return -1
