"""The least-squares cost of a whole recording by window length, for looking at what a descent faces."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pedlib.calibration.cost import Penalty
from pedlib.calibration.objective import Objective
from pedlib.calibration.search import LAST_STAGE, Search
from pedlib.calibration.settings import checked_lengths
from pedlib.calibration.space import PAPER_FREE, Model, Space, checked_bounds
from pedlib.calibration.windows import Cutter
from pedlib.measures.streams import find_streams
from pedlib.simulation.parameters import Parameters
from pedlib.trajectories import Trajectories


class Landscape:
    """A recording cut into windows of each of `lengths` seconds, with measured streams and no walls."""

    def __init__(self, recording: Trajectories, lengths: Sequence[float], dt: float = 0.02) -> None:
        streams = find_streams(recording)
        cutter = Cutter(recording, streams.membership, dt)
        stages = {k: Objective(cutter.tile(k), math.inf, Penalty(0, None)) for k in checked_lengths(lengths)}
        self._search = Search(stages, max_iterations=100)
        self._model = Model(Parameters(), streams.velocities.round(6))

    def costs(self, parameters: Parameters) -> dict[float, float]:
        """Half the mean squared error in m², for each window length."""
        model = replace(self._model, parameters=parameters)
        return {length: objective.value(model) for length, objective in self._search.stages.items()}

    def descend(self, start: Parameters, growing: bool) -> Parameters:
        """Fit lam, A and R from one start: through all window lengths, or straight on the longest."""
        space, starts = Space(checked_bounds(PAPER_FREE, None)), [replace(self._model, parameters=start)]
        return self._search.run(space, starts, slice(None) if growing else LAST_STAGE).model.parameters
