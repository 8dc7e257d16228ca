"""Gather those who are present in a step into the work space of the pair kernels."""

import math

import numpy as np

from pedlib.simulation.kernels.cells import SPANS_PER_AGENT, add_span, sort_into_cells
from pedlib.simulation.kernels.compiling import allocating, inlined
from pedlib.simulation.kernels.elementary import arctan2, cos_sin
from pedlib.simulation.kernels.packs import WIDTH, load, spread, store, where
from pedlib.simulation.kernels.records import Agents, Law, Scene
from pedlib.trajectories import Floats


@allocating
def work_space(scene: Scene) -> Agents:
    # The last pack of a span may reach past the last agent.
    slots = ((len(scene.first) + len(scene.obstacles)) // WIDTH + 2) * WIDTH
    who, spans = np.zeros(slots, np.int64), np.zeros((SPANS_PER_AGENT * slots, 3), np.int64)
    block = np.zeros(13 * slots + WIDTH)
    skip = -np.int64(block.ctypes.data) % 64 // 8  # so that no pack straddles two cache lines
    q = block[skip : skip + 13 * slots].reshape((13, slots))
    return Agents(who, spans, q[0], q[1], q[2], q[3], q[4], q[5], q[6], q[7], q[8], q[9], q[10], q[11], q[12])


@inlined
def gather(
    agents: Agents, scene: Scene, law: Law, step: int, x: Floats, v: Floats, w: Floats, dt: float
) -> tuple[int, int]:
    """Fill the work space with x* and v* of the scheme, and return the numbers of agents and of spans.

    With ``dt = 0`` these are x and v themselves.
    """
    count = fixed = len(scene.obstacles)
    for k in range(fixed):
        agents.who[k] = -1 - k
        agents.x[k], agents.y[k] = scene.obstacles[k, 0], scene.obstacles[k, 1]
        agents.vx[k], agents.vy[k] = scene.obstacles[k, 2], scene.obstacles[k, 3]
    pull, damping = dt * law.tau, 1 / (1 + dt * law.tau)
    for i in range(len(x)):
        if scene.first[i] <= step < scene.last[i]:
            agents.who[count] = i
            agents.x[count] = x[i, 0] + dt / 2 * v[i, 0]
            agents.y[count] = x[i, 1] + dt / 2 * v[i, 1]
            agents.vx[count] = (v[i, 0] + pull * w[i, 0]) * damping
            agents.vy[count] = (v[i, 1] + pull * w[i, 1]) * damping
            count += 1

    spans, table = 0, agents.spans
    if scene.cutoff < math.inf and count > fixed and scene.social:
        spans = sort_into_cells(agents, count, scene)
    else:
        for i in range(fixed, count):
            spans = add_span(table, spans, i, 0, i if scene.social else fixed)

    # One heading a person spares each pair its trigonometry.
    for j in range(0, count, WIDTH):
        vx, vy = load(agents.vx, j), load(agents.vy, j)
        moving = vx * vx + vy * vy > 1e-200
        heading = where(moving, arctan2(vy, vx), 0.0)
        cos, sin = cos_sin(law.lam * heading)
        store(agents.moving, j, where(moving, 1.0, 0.0))
        store(agents.heading, j, heading)
        store(agents.cos, j, where(moving, cos, 0.0))
        store(agents.sin, j, sin)
        store(agents.sum_x, j, spread(0.0))
        store(agents.sum_y, j, spread(0.0))
        store(agents.sum_heading, j, spread(0.0))
    return count, spans
