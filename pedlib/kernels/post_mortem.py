"""What went on in a step that failed. A kernel says only which step it was."""

from collections.abc import Iterable, Iterator

import numpy as np

from pedlib.kernels.floors import Steering
from pedlib.kernels.leapfrog import advance
from pedlib.kernels.pair_lists import allocate
from pedlib.kernels.records import Boundary, CompiledLaw, Setup, States, Stretch
from pedlib.law_interface import Pairs
from pedlib.scene import Crowd


def pairs_in_step(
    step: int,
    crowd: Crowd,
    setup: Setup,
    law: CompiledLaw,
    boundary: Boundary,
    steering: Steering | None,
    stretches: Iterable[Stretch],
) -> Iterator[Pairs]:
    """Run up to this step once more, and give what the law saw in it. Nothing runs until it is asked for."""
    x, v = crowd.positions.copy(), crowd.velocities.copy()
    failed_with = steering.desired.copy() if steering and steering.floor.has_routes else None
    first_only = States.allocate(1, len(crowd), boundary)
    for stretch in stretches:
        so_far = stretch._replace(stop=min(stretch.stop, step))
        advance(setup, law, boundary, steering, so_far, x, v, step + 1, first_only, allocate(setup, law))
        if step < stretch.stop:
            break
    w = stretch.desired[min(step - stretch.start, len(stretch.desired) - 1)]
    if failed_with is not None:
        w = failed_with

    # The forces act after half a drift and the relaxation. Obstacles follow the people.
    fixed = setup.obstacles.view(float).reshape(-1, 4)
    pull = setup.dt * law.values[law.tau_place]
    x = np.vstack([x + setup.dt / 2 * v, fixed[:, :2]])
    v = np.vstack([(v + pull * w) / (1 + pull), fixed[:, 2:]])
    names = np.array(
        [f"person {i}" for i in range(len(crowd))] + [f"obstacle {k}" for k in range(len(fixed))]
    )

    present = np.flatnonzero((setup.enter <= step) & (step < setup.leave))
    agents = np.append(present, len(crowd) + np.arange(len(fixed)))
    for i in present:
        z = x[i] - x[agents]
        if setup.period:
            z[:, 0] -= setup.period * np.rint(z[:, 0] / setup.period)
        distance = np.linalg.norm(z, axis=1)
        is_pair = (distance > 0) & (distance < setup.cutoff)
        partners = agents[is_pair]
        e = w[i] / (np.linalg.norm(w[i]) or 1)
        seen = np.broadcast_arrays(z[is_pair], v[i], v[partners], e)
        yield Pairs(
            moment=f"at t = {step * setup.dt:g} s, on person {i} at {x[i].round(3).tolist()}",
            partners=names[partners].tolist(),
            seen=dict(zip(("z", "v", "other", "e"), seen, strict=True)),
        )
