"""The two adjoints: of the scheme itself, and of the differential equations as in the paper.

Both carry `by_x` and `by_v`, the derivatives of the cost by the state (the paper's -xi_1 and -xi_2),
backward through stored positions and velocities. Pair terms are recomputed, never stored.
"""

import math

import numpy as np

from pedlib.simulation.kernels.agents import gather, work_space
from pedlib.simulation.kernels.compiling import compiled, inlined
from pedlib.simulation.kernels.pairs import sum_derivatives
from pedlib.simulation.kernels.records import Agents, Law, Scene, Sightings
from pedlib.trajectories import Floats


@compiled
def misfit(sightings: Sightings, positions: Floats, softness: float, slopes: Floats) -> float:
    """Sum weight * loss(error) over the sightings, and write each term's derivative to `slopes`.

    The loss is |error|^2 / 2 for errors well below `softness`, and grows like |error| above it.
    """
    value = 0.0
    for row in range(len(sightings.step)):
        step, i, weight = sightings.step[row], sightings.person[row], sightings.weight[row]
        ex = positions[step, i, 0] - sightings.position[row, 0]
        ey = positions[step, i, 1] - sightings.position[row, 1]
        square = ex * ex + ey * ey
        damping = math.sqrt(1 + square / (softness * softness)) if softness < math.inf else 1.0
        value += weight * square / (1 + damping)
        slopes[row, 0], slopes[row, 1] = weight / damping * ex, weight / damping * ey
    return value


@inlined
def _add_slopes(sightings: Sightings, slopes: Floats, step: int, share: float, by_x: Floats) -> None:
    for row in range(np.searchsorted(sightings.step, step), np.searchsorted(sightings.step, step + 1)):
        by_x[sightings.person[row], 0] += share * slopes[row, 0]
        by_x[sightings.person[row], 1] += share * slopes[row, 1]


@inlined
def _pull_back(
    agents: Agents, count: int, spans: int, scene: Scene, law: Law, by_v: Floats, gradient: Floats
) -> None:
    """Differentiate one step's kick, -dt/N sum M K, dotted with `by_v`."""
    for slot in range(count):
        i = agents.who[slot]
        agents.weight_x[slot] = -scene.dt / law.size * by_v[i, 0] if i >= 0 else 0.0
        agents.weight_y[slot] = -scene.dt / law.size * by_v[i, 1] if i >= 0 else 0.0
    sum_derivatives(agents, spans, scene, law, gradient)


@inlined
def _by_velocity(by_heading: float, vx: float, vy: float, moving: float) -> tuple[float, float]:
    turning = by_heading / (vx * vx + vy * vy) if moving else 0.0
    return -turning * vy, turning * vx


@compiled
def retreat(
    scene: Scene,
    law: Law,
    start: int,
    stop: int,
    desired: Floats,
    positions: Floats,
    velocities: Floats,
    sightings: Sightings,
    slopes: Floats,
    adjoint: Floats,
    gradient: Floats,
) -> None:
    """The exact adjoint: undo the steps from `stop` down to `start`, line by line of the scheme.

    `adjoint` holds the derivatives by position, velocity and desired velocity, and `gradient` those by
    the seven parameters. Both are updated in place.
    """
    agents, dt = work_space(scene), scene.dt
    by_x, by_v, by_w = adjoint[0], adjoint[1], adjoint[2]
    damping = 1 / (1 + dt * law.tau)
    for step in range(stop - 1, start - 1, -1):
        w = desired[min(step - start, len(desired) - 1)]
        count, spans = gather(agents, scene, law, step, positions[step], velocities[step], w, dt)
        _add_slopes(sightings, slopes, step + 1, 1.0, by_x)
        for i in agents.who[:count]:
            if i >= 0:
                by_v[i, 0] += dt / 2 * by_x[i, 0]
                by_v[i, 1] += dt / 2 * by_x[i, 1]
        _pull_back(agents, count, spans, scene, law, by_v, gradient)
        for slot in range(count):
            i, vx, vy = agents.who[slot], agents.vx[slot], agents.vy[slot]
            if i < 0:
                continue
            turn_x, turn_y = _by_velocity(agents.sum_heading[slot], vx, vy, agents.moving[slot])
            relaxed_x, relaxed_y = (by_v[i, 0] + turn_x) * damping, (by_v[i, 1] + turn_y) * damping
            gradient[6] += dt * (relaxed_x * (w[i, 0] - vx) + relaxed_y * (w[i, 1] - vy))
            by_w[i, 0] += dt * law.tau * relaxed_x
            by_w[i, 1] += dt * law.tau * relaxed_y
            by_x[i, 0] += agents.sum_x[slot]
            by_x[i, 1] += agents.sum_y[slot]
            by_v[i, 0] = relaxed_x + dt / 2 * by_x[i, 0]
            by_v[i, 1] = relaxed_y + dt / 2 * by_x[i, 1]


@compiled
def retreat_continuously(
    scene: Scene,
    law: Law,
    start: int,
    stop: int,
    desired: Floats,
    positions: Floats,
    velocities: Floats,
    sightings: Sightings,
    slopes: Floats,
    adjoint: Floats,
    contributions: Floats,
    rotation_sign: float,
) -> None:
    """The paper's adjoint system, backward by Heun's second-order Runge-Kutta method.

    Row k of `contributions` gets step k's part of the gradient integral, by the trapezoid rule.
    `rotation_sign` multiplies the terms with the derivative of M: 1 is right, -1 is as printed.
    """
    agents, dt, steps = work_space(scene), scene.dt, len(positions) - 1
    trial, change = np.zeros_like(adjoint), np.zeros_like(adjoint)
    for step in range(stop - 1, start - 1, -1):
        w, part = desired[min(step - start, len(desired) - 1)], contributions[step]
        for node, state in ((step + 1, adjoint), (step, trial)):
            by_x, by_v = state[0], state[1]
            count, spans = gather(agents, scene, law, step, positions[node], velocities[node], w, 0.0)
            _pull_back(agents, count, spans, scene, law, by_v, part)
            change[:] = 0.0
            # The cost's trapezoid rule has halved the slopes at both ends; the equation needs them whole.
            _add_slopes(sightings, slopes, node, 2.0 if node in (0, steps) else 1.0, change[0])
            for slot in range(count):
                i, vx, vy = agents.who[slot], agents.vx[slot], agents.vy[slot]
                if i < 0:
                    continue
                turn_x, turn_y = _by_velocity(agents.sum_heading[slot], vx, vy, agents.moving[slot])
                part[6] += dt * (by_v[i, 0] * (w[i, 0] - vx) + by_v[i, 1] * (w[i, 1] - vy))
                change[0, i, 0] += agents.sum_x[slot]
                change[0, i, 1] += agents.sum_y[slot]
                change[1, i, 0] = dt * (by_x[i, 0] - law.tau * by_v[i, 0]) + rotation_sign * turn_x
                change[1, i, 1] = dt * (by_x[i, 1] - law.tau * by_v[i, 1]) + rotation_sign * turn_y
                for quantity in range(2):
                    for axis in range(2):
                        trial[quantity, i, axis] = adjoint[quantity, i, axis] + change[quantity, i, axis]
                        adjoint[quantity, i, axis] += change[quantity, i, axis] / 2
        for k in range(len(part)):
            part[k] /= 2
