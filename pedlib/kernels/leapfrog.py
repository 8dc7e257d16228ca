"""`model.step`, many times over, forward in time."""

import math

from pedlib.kernels.boundaries import reflect, wrap
from pedlib.kernels.compiler import compiled, inlined
from pedlib.kernels.forces import sum_forces
from pedlib.kernels.pair_lists import gather, work_space
from pedlib.kernels.records import Boundary, CompiledLaw, Memory, Setup, States, Stretch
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
    stretch: Stretch,
    x: Floats,
    v: Floats,
    every: int,
    out: States,
    memory: Memory,
) -> int:
    """Move x and v through a stretch, and store every `every`-th state in `out`.

    Returns the first step that was unstable, or `STABLE`.
    """
    agents = work_space(memory)
    dt = setup.dt
    # A force F of range r has stiffness F/r, and leapfrog blows up once dt^2 F/r is of order one.
    largest_kick = law.reach / dt
    for step in range(stretch.start, stretch.stop + 1):
        if step % every == 0:
            _store(setup, step, x, out.positions[step // every])
            _store(setup, step, v, out.velocities[step // every])
        if step == stretch.stop:
            break
        w = stretch.desired[desired_row(stretch, step)]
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
            new_x, new_y = agents.x[slot] + dt / 2 * vx, agents.y[slot] + dt / 2 * vy
            kick_is_resolved = kick_x * kick_x + kick_y * kick_y < largest_kick**2
            if not (kick_is_resolved and abs(new_x) + abs(new_y) < 1e100):
                return step
            if len(boundary.walls):
                new_x, new_y, vx, vy = reflect(boundary, i, x[i, 0], x[i, 1], new_x, new_y, vx, vy)
                inside_x, inside_y = wrap(boundary, i, 0, new_x), wrap(boundary, i, 1, new_y)
                moved_back = (new_x - inside_x) + (new_y - inside_y)
                if moved_back != 0:
                    out.laps[step // every + 1, i] += 1 if moved_back > 0 else -1
                new_x, new_y = inside_x, inside_y
            x[i, 0], x[i, 1] = new_x, new_y
            v[i, 0], v[i, 1] = vx, vy
    return STABLE
