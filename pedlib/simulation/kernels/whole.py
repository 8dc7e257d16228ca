"""Forward run, cost and exact adjoint in one call.

A short window is done in the time that threads take to hand over the GIL a few times, so it pays to
release it only once.
"""

import numpy as np

from pedlib.simulation.kernels.backward import misfit, retreat
from pedlib.simulation.kernels.compiling import compiled
from pedlib.simulation.kernels.forward import advance
from pedlib.simulation.kernels.records import Boundary, Law, Scene, Sightings
from pedlib.trajectories import Floats


@compiled
def there_and_back(
    scene: Scene,
    law: Law,
    boundary: Boundary,
    steps: int,
    desired: Floats,
    x: Floats,
    v: Floats,
    sightings: Sightings,
    softness: float,
) -> tuple[int, float, Floats, Floats]:
    """The first unstable step or -1, the misfit, and its derivatives by parameters and desired velocities."""
    start, every = np.int64(0), np.int64(1)  # as plain literals they would have their own kernels compiled
    positions, velocities = np.empty((steps + 1, len(x), 2)), np.empty((steps + 1, len(x), 2))
    slopes, adjoint, gradient = np.empty_like(sightings.position), np.zeros((3, len(x), 2)), np.zeros(7)
    failed = advance(
        scene, law, boundary, start, steps, desired, x.copy(), v.copy(), every, positions, velocities
    )
    value = np.nan
    if failed < 0:
        value = misfit(sightings, positions, softness, slopes)
        retreat(
            scene, law, start, steps, desired, positions, velocities, sightings, slopes, adjoint, gradient
        )
    return failed, value, gradient, adjoint[2]
