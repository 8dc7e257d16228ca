"""The least-squares cost of a whole recording by window length, for looking at what a descent faces."""

import math
from collections.abc import Sequence

from pedlib.calibration.optimiser import ALL_STAGES, LAST_STAGE, Optimiser
from pedlib.calibration.options import checked_bounds, checked_lengths, default_free
from pedlib.calibration.shooting import Model, ShootingCost, Timeline
from pedlib.calibration.unknowns import Unknowns
from pedlib.errors import InputError
from pedlib.laws.law import AnyParameters
from pedlib.measures.streams import find_streams
from pedlib.trajectories import Trajectories


class Landscape:
    """The cost of predicting a whole recording in windows of several lengths, without walls.

    Args:
        recording: The trajectories. Each stream's desired velocity is measured from them.
        lengths: The window lengths in seconds, from short to long.
        dt: The longest time step, in seconds.
    """

    def __init__(self, recording: Trajectories, lengths: Sequence[float], dt: float = 0.02) -> None:
        streams = find_streams(recording)
        timeline = Timeline(recording, streams.membership, dt)
        stages = {k: ShootingCost(timeline.windows(k), math.inf) for k in checked_lengths(lengths)}
        if not all(cost.windows for cost in stages.values()):
            raise InputError(f"No track of {recording!r} is long enough to predict. Give longer ones.")
        self._optimiser, self._velocities = Optimiser(stages), streams.velocities.round(6)

    def costs(self, parameters: AnyParameters) -> dict[float, float]:
        """Half the mean squared error in m², for each window length."""
        model = Model(parameters, self._velocities)
        return {length: cost.value(model) for length, cost in self._optimiser.stages.items()}

    def descend(self, start: AnyParameters, growing: bool) -> AnyParameters:
        """Fit lam, A and R, or a whole written law: through all lengths, or straight on the longest."""
        free = default_free(start, with_tau=False)
        unknowns, starts = (
            Unknowns(checked_bounds(free, None, start), start.ranges),
            [Model(start, self._velocities)],
        )
        stages = ALL_STAGES if growing else LAST_STAGE
        return self._optimiser.minimise(unknowns, starts, stages).model.parameters
