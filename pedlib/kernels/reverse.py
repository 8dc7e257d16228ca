"""The loss, and the two adjoint sweeps: of the scheme itself, and of the differential equations.

Both sweeps go backward through the stored positions and velocities. Pair terms are recomputed, never stored.
"""

import math

from pedlib.kernels.compiler import compiled, inlined
from pedlib.kernels.floors import Steering
from pedlib.kernels.forces import sum_derivatives
from pedlib.kernels.leapfrog import desired_row
from pedlib.kernels.pair_lists import gather, work_space
from pedlib.kernels.records import (
    Adjoint,
    Agents,
    CompiledLaw,
    Memory,
    Setup,
    Stretch,
    Tape,
)
from pedlib.kernels.simd import WIDTH, lane_sum, load
from pedlib.kernels.steering import steer, steer_back, stop_back, wall_push
from pedlib.kernels.written_laws import call_sum
from pedlib.trajectories import Floats


@compiled
def pseudo_huber_loss(tape: Tape, softness: float) -> float:
    """Sum weight * loss(error) over the sightings, and write each term's derivative to `tape.slopes`.

    The loss is |error|^2 / 2 for errors well below `softness`, and grows like |error| above it.
    """
    sightings = tape.sightings
    positions = tape.states.positions
    value = 0.0
    for row in range(len(sightings.step)):
        step = sightings.step[row]
        i = sightings.person[row]
        weight = sightings.weight[row]
        error_x = positions[step, i, 0] - sightings.position[row, 0]
        error_y = positions[step, i, 1] - sightings.position[row, 1]
        square = error_x * error_x + error_y * error_y
        damping = math.sqrt(1 + square / (softness * softness)) if softness < math.inf else 1.0
        value += weight * square / (1 + damping)
        tape.slopes[row, 0], tape.slopes[row, 1] = weight / damping * error_x, weight / damping * error_y
    return value


@inlined
def _add_slopes(tape: Tape, step: int, factor: float, by_x: Floats) -> None:
    """Add the derivatives of the loss by the positions at this step."""
    sightings = tape.sightings
    for row in range(tape.first_sighting[step], tape.first_sighting[step + 1]):
        by_x[sightings.person[row], 0] += factor * tape.slopes[row, 0]
        by_x[sightings.person[row], 1] += factor * tape.slopes[row, 1]


@inlined
def _differentiate_kick(
    agents: Agents,
    count: int,
    spans: int,
    setup: Setup,
    law: CompiledLaw,
    w: Floats,
    by_v: Floats,
    gradient: Floats,
) -> None:
    """Differentiate one step's kick, -dt/N times the sum over pairs, dotted with `by_v`."""
    for slot in range(count):
        i = agents.who[slot]
        agents.weight_x[slot] = -setup.dt / law.N * by_v[i, 0] if i >= 0 else 0.0
        agents.weight_y[slot] = -setup.dt / law.N * by_v[i, 1] if i >= 0 else 0.0
    if law.derivatives:
        call_sum(law.derivatives, agents, count, spans, setup, law.values, w)
        for place in range(len(gradient)):
            gradient[place] += lane_sum(load(agents.by_values, place * WIDTH))
    else:
        sum_derivatives(agents, count, spans, setup, law, gradient)


@inlined
def _differentiate_push(
    steering: Steering, agents: Agents, slot: int, dt: float, by_v: Floats, by_strength: Floats
) -> None:
    """Differentiate the walls' kick to the person in this slot, and add it to what their pairs gave."""
    i = agents.who[slot]
    weight_x, weight_y = dt * by_v[i, 0], dt * by_v[i, 1]
    x, y, xx, xy, yy = wall_push(steering.floor, agents.x[slot], agents.y[slot])
    by_strength[0] += weight_x * x + weight_y * y
    agents.sum_x[slot] += steering.wall_strength * (weight_x * xx + weight_y * xy)
    agents.sum_y[slot] += steering.wall_strength * (weight_x * xy + weight_y * yy)


@compiled
def discrete_sweep(
    setup: Setup,
    law: CompiledLaw,
    steering: Steering | None,
    stretch: Stretch,
    tape: Tape,
    adjoint: Adjoint,
    memory: Memory,
) -> None:
    """The exact adjoint: go back through a stretch, and through each step's lines from last to first."""
    agents = work_space(memory)
    dt = setup.dt
    states = tape.states
    tau = law.values[law.tau_place]
    by_x, by_v, by_w = adjoint.by_x, adjoint.by_v, adjoint.by_w
    damping = 1 / (1 + dt * tau)
    for step in range(stretch.stop - 1, stretch.start - 1, -1):
        x, v = states.positions[step], states.velocities[step]
        w = given = stretch.desired[desired_row(stretch, step)]
        if steering is not None:
            steer(steering, setup, step, x, v, given)
            w = steering.desired
        count, spans = gather(agents, setup, law, step, x, v, w, dt)
        _add_slopes(tape, step + 1, 1.0, by_x)
        for slot in range(count):  # the stop at a wall, and the second drift
            i = agents.who[slot]
            if i >= 0:
                if steering is not None:
                    stop_back(steering, states.contacts[step, i], i, by_x, by_v)
                by_v[i, 0] += dt / 2 * by_x[i, 0]
                by_v[i, 1] += dt / 2 * by_x[i, 1]
        _differentiate_kick(agents, count, spans, setup, law, w, by_v, adjoint.by_parameters)
        for slot in range(count):  # the walls' push, the relaxation, the route and the first drift
            i = agents.who[slot]
            vx, vy = agents.vx[slot], agents.vy[slot]
            if i < 0:
                continue
            if steering is not None:
                _differentiate_push(steering, agents, slot, dt, by_v, adjoint.by_wall_strength)
            kick_x, kick_y = agents.by_vx[slot], agents.by_vy[slot]
            relaxed_x, relaxed_y = (by_v[i, 0] + kick_x) * damping, (by_v[i, 1] + kick_y) * damping
            adjoint.by_parameters[law.tau_place] += dt * (
                relaxed_x * (w[i, 0] - vx) + relaxed_y * (w[i, 1] - vy)
            )
            pull_x, pull_y = dt * tau * relaxed_x, dt * tau * relaxed_y
            # A written law also sees the desired direction.
            seen_x, seen_y = (agents.by_ex[slot], agents.by_ey[slot]) if law.derivatives else (0.0, 0.0)
            if steering is None:
                by_w[i, 0] = by_w[i, 0] + pull_x + seen_x
                by_w[i, 1] = by_w[i, 1] + pull_y + seen_y
            else:
                through_x, through_y, by_speed = steer_back(
                    steering.floor,
                    agents.x[slot],
                    agents.y[slot],
                    given[i, 0],
                    pull_x + seen_x,
                    pull_y + seen_y,
                )
                by_w[i, 0] += by_speed
                agents.sum_x[slot] += through_x
                agents.sum_y[slot] += through_y
            by_x[i, 0] += agents.sum_x[slot]
            by_x[i, 1] += agents.sum_y[slot]
            by_v[i, 0] = relaxed_x + dt / 2 * by_x[i, 0]
            by_v[i, 1] = relaxed_y + dt / 2 * by_x[i, 1]
            if steering is not None:
                by_x[i, 0] += steering.held[i, 0]
                by_x[i, 1] += steering.held[i, 1]


@inlined
def _heun_update(value: Floats, predicted: Floats, change: Floats, i: int) -> None:
    """Predict by the whole change, and keep half of it. The second node brings the other half."""
    for axis in range(2):
        predicted[i, axis] = value[i, axis] + change[i, axis]
        value[i, axis] += change[i, axis] / 2


@compiled
def continuous_sweep(
    setup: Setup,
    law: CompiledLaw,
    stretch: Stretch,
    tape: Tape,
    adjoint: Adjoint,
    parts: Floats,
    sign: float,
    memory: Memory,
    scratch: Floats,
) -> None:
    """`model.adjoint_rates`, integrated backward by Heun's second-order Runge-Kutta method.

    Row k of `parts` gets step k's part of the gradient integral, by the trapezoid rule. `sign` multiplies
    the kick's derivative by velocity, which is that of M: 1 is right, -1 is as printed. `scratch` has
    the shape (4, people, 2).
    """
    agents = work_space(memory)
    dt = setup.dt
    states = tape.states
    tau = law.values[law.tau_place]
    last_node = len(states.positions) - 1
    predicted_x, predicted_v, change_x, change_v = scratch[0], scratch[1], scratch[2], scratch[3]
    for step in range(stretch.stop - 1, stretch.start - 1, -1):
        w = stretch.desired[desired_row(stretch, step)]
        part = parts[step]
        for node, by_x, by_v in ((step + 1, adjoint.by_x, adjoint.by_v), (step, predicted_x, predicted_v)):
            x, v = states.positions[node], states.velocities[node]
            count, spans = gather(agents, setup, law, step, x, v, w, 0.0)
            _differentiate_kick(agents, count, spans, setup, law, w, by_v, part)
            for i in range(len(change_x)):
                change_x[i, 0] = change_x[i, 1] = 0.0
            # The cost's trapezoid rule has halved the slopes at both ends; the equation needs them whole.
            _add_slopes(tape, node, 2.0 if node in (0, last_node) else 1.0, change_x)
            for slot in range(count):
                i = agents.who[slot]
                vx, vy = agents.vx[slot], agents.vy[slot]
                if i < 0:
                    continue
                kick_x, kick_y = agents.by_vx[slot], agents.by_vy[slot]
                part[law.tau_place] += dt * (by_v[i, 0] * (w[i, 0] - vx) + by_v[i, 1] * (w[i, 1] - vy))
                change_x[i, 0] += agents.sum_x[slot]
                change_x[i, 1] += agents.sum_y[slot]
                change_v[i, 0] = dt * (by_x[i, 0] - tau * by_v[i, 0]) + sign * kick_x
                change_v[i, 1] = dt * (by_x[i, 1] - tau * by_v[i, 1]) + sign * kick_y
                _heun_update(adjoint.by_x, predicted_x, change_x, i)
                _heun_update(adjoint.by_v, predicted_v, change_v, i)
        for k in range(len(part)):
            part[k] /= 2
