"""`model.step`, many times over, forward in time."""

import math

from pedlib.kernels.boundaries import reflect, wrap
from pedlib.kernels.compiler import compiled, inlined
from pedlib.kernels.floors import WALL_REACH, Steering
from pedlib.kernels.forces import sum_forces
from pedlib.kernels.pair_lists import gather, work_space
from pedlib.kernels.records import Boundary, CompiledLaw, Memory, Setup, States, Stretch
from pedlib.kernels.steering import LEFT, steer, stop_at_walls, wall_push
from pedlib.kernels.written_laws import call_sum
from pedlib.trajectories import Floats

STABLE = -1  # in place of the number of an unstable step


@inlined
def desired_row(stretch: Stretch, step: int) -> int:
    """Which entry of `stretch.desired` holds in this step."""
    return min(step - stretch.start, len(stretch.desired) - 1)


@inlined
def _store(setup: Setup, step: int, state: Floats, stored: Floats) -> None:
    for i in range(len(state)):
        present = setup.enter[i] <= step <= setup.leave[i]
        stored[i, 0] = state[i, 0] if present else math.nan
        stored[i, 1] = state[i, 1] if present else math.nan


@compiled
def advance(
    setup: Setup,
    law: CompiledLaw,
    boundary: Boundary,
    steering: Steering | None,
    stretch: Stretch,
    x: Floats,
    v: Floats,
    every: int,
    out: States,
    memory: Memory,
) -> int:
    """Move x and v through a stretch, and store every `every`-th state in `out`.

    Returns the first step that was unstable, or `STABLE`. Whoever reaches an exit has `setup.leave` changed.
    Without `steering`, Numba compiles none of the lines that need it.
    """
    agents = work_space(memory)
    dt = setup.dt
    # A force F of range r has stiffness F/r, and leapfrog blows up once dt^2 F/r is of order one.
    largest_kick = law.reach / dt
    for step in range(stretch.start, stretch.stop + 1):
        row = (step - out.first) // every
        if step % every == 0:
            _store(setup, step, x, out.positions[row])
            _store(setup, step, v, out.velocities[row])
        if step == stretch.stop:
            break
        w = stretch.desired[desired_row(stretch, step)]
        if steering is not None and steering.floor.has_routes:
            steer(steering, setup, step, x, v, w)
            w = steering.desired
        count, spans = gather(agents, setup, law, step, x, v, w, dt)
        if law.forces:
            call_sum(law.forces, agents, count, spans, setup, law.values, w)
        else:
            sum_forces(agents, count, spans, setup, law)
        for slot in range(count):
            i = agents.who[slot]
            if i < 0:
                continue
            kick_x, kick_y = dt / law.N * agents.sum_x[slot], dt / law.N * agents.sum_y[slot]
            vx, vy = agents.vx[slot] - kick_x, agents.vy[slot] - kick_y
            if steering is not None:
                push = wall_push(steering.floor, agents.x[slot], agents.y[slot])
                vx += dt * steering.wall_strength * push[0]
                vy += dt * steering.wall_strength * push[1]
            new_x, new_y = agents.x[slot] + dt / 2 * vx, agents.y[slot] + dt / 2 * vy
            kick_is_resolved = kick_x * kick_x + kick_y * kick_y < largest_kick**2
            if not (kick_is_resolved and abs(new_x) + abs(new_y) < 1e100):
                return step
            if steering is not None and steering.floor.has_routes:
                if (new_x - x[i, 0]) ** 2 + (new_y - x[i, 1]) ** 2 > WALL_REACH**2:
                    return step
                contact, new_x, new_y, vx, vy = stop_at_walls(
                    steering.floor, x[i, 0], x[i, 1], new_x, new_y, vx, vy
                )
                if contact == LEFT:
                    setup.leave[i] = step + 1
                if len(out.contacts):
                    out.contacts[step, i] = contact
            if len(boundary.walls):
                new_x, new_y, vx, vy = reflect(boundary, i, x[i, 0], x[i, 1], new_x, new_y, vx, vy)
                inside_x, inside_y = wrap(boundary, i, 0, new_x), wrap(boundary, i, 1, new_y)
                moved_back = (new_x - inside_x) + (new_y - inside_y)
                if moved_back != 0:
                    out.laps[row + 1, i] += 1 if moved_back > 0 else -1
                new_x, new_y = inside_x, inside_y
            x[i, 0], x[i, 1] = new_x, new_y
            v[i, 0], v[i, 1] = vx, vy
    return STABLE
