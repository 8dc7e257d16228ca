"""The least-squares cost of a whole recording by window length, for looking at what a descent faces."""

import math
from collections.abc import Sequence

from pedlib._support.checks import positive
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.optimiser import ALL_STAGES, LAST_STAGE, Optimiser
from pedlib.calibration.options import checked_bounds, checked_lengths
from pedlib.calibration.unknowns import Unknowns
from pedlib.calibration.windows import make_timeline
from pedlib.errors import InputError
from pedlib.law_interface import AnyParameters, with_reference_size
from pedlib.measures.streams import Streams, find_streams
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories


class Landscape:
    """The cost of predicting a whole recording in windows of several lengths, without walls.

    Parameters without a `reference_size` take 84, as in :func:`pedlib.calibrate`.

    Args:
        recording: The trajectories, or a simulated run. Each stream's desired velocity is measured there.
        lengths: The window lengths in seconds, from short to long.
        dt: The longest time step, in seconds.
    """

    def __init__(
        self, recording: Trajectories | HasTrajectories, lengths: Sequence[float], dt: float = 0.02
    ) -> None:
        table = as_trajectories(recording)
        streams = find_streams(table)
        self._velocities = streams.velocities.round(6)
        self._stages = _least_squares(table, streams, checked_lengths(lengths), positive("dt", dt))

    def costs(self, parameters: AnyParameters) -> dict[float, float]:
        """Predict the recording in windows of each length.

        Args:
            parameters: With which to predict.

        Returns:
            Half the mean squared error in m², for each window length.
        """
        model = CrowdModel(with_reference_size(parameters), self._velocities)
        return {length: cost.value(model) for length, cost in self._stages.items()}

    def descend(self, start: AnyParameters, growing: bool) -> AnyParameters:
        """Fit lam, A and R, or a whole written law.

        Args:
            start: Where the descent begins.
            growing: Whether to go through all lengths, or straight to the longest.

        Returns:
            Where the descent ends.
        """
        start = with_reference_size(start)
        unknowns = Unknowns(start.law, checked_bounds(start, start.law.usually_free))
        stages = ALL_STAGES if growing else LAST_STAGE
        minimum = Optimiser(self._stages).minimise(unknowns, [CrowdModel(start, self._velocities)], stages)
        return minimum.model.parameters


def _least_squares(
    table: Trajectories, streams: Streams, lengths: Sequence[float], dt: float
) -> dict[float, ShootingCost]:
    timeline = make_timeline(table, streams.membership, dt)
    stages = {length: ShootingCost(timeline.windows(length), softness=math.inf) for length in lengths}
    if not all(cost.windows for cost in stages.values()):
        raise InputError(f"No track of {table!r} is long enough to predict. Give longer ones.")
    return stages
