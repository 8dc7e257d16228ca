"""Split a recording into a part to fit and a part to test, and cut both into windows."""

from pedlib.calibration.held_out import first_held_out_frame
from pedlib.calibration.inputs import find_goals, known_walls
from pedlib.calibration.options import Options
from pedlib.calibration.shooting import Timeline
from pedlib.errors import InputError
from pedlib.trajectories import Trajectories

_ENOUGH_WINDOWS = 4  # for an interval; longer windows are used only while there are this many


class Split:
    """A recording, ready to be fitted. All that shapes the fit comes from `training` alone."""

    def __init__(self, table: Trajectories, options: Options) -> None:
        shortest, longest = options.windows[0], options.windows[-1]
        too_short = InputError(
            f"{table!r} is too short to calibrate: its first 70 % must hold two windows of {shortest:g} s, "
            "and someone must be seen twice in the rest. Give a longer recording, or shorter windows."
        )
        self.table, self.first_held_out = table, first_held_out_frame(table)
        if self.first_held_out == table.frame.min():
            raise too_short
        self.training = table.select(table.frame < self.first_held_out)
        self.goals = find_goals(options.velocities, self.training, table.ids)
        self.walls = known_walls(options.walls, self.training)

        self.timeline = Timeline(self.training, self.goals.membership(self.training, table.ids), options.dt)
        by_length = {length: self.timeline.windows(length) for length in options.windows}
        self.stages = {
            length: windows
            for length, windows in by_length.items()
            if length == shortest or len(windows) >= _ENOUGH_WINDOWS
        }
        everything = Timeline(table, self.goals.membership(table, table.ids), options.dt)
        self.held_out = everything.windows(longest, self.first_held_out)
        if len(self.stages[shortest]) < 2 or not self.held_out:
            raise too_short
