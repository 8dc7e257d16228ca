"""Let a crowd leave a room: simulate until the last has gone, and keep only those who are still there."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pedlib._support.checks import positive, vectors
from pedlib._support.limits import check_memory
from pedlib._support.progress import progress_bar
from pedlib.errors import InputError
from pedlib.kernels import workload
from pedlib.kernels.records import States, Stretch
from pedlib.law_interface import AnyParameters, with_reference_size
from pedlib.scene import Crowd, Room
from pedlib.simulator import Motion, make_stepper, whole_steps
from pedlib.trajectories import Floats, Ints, Source, Trajectories

_FRAME = 0.08  # seconds from one stored frame to the next, about
_ROWS_A_STRETCH = 50_000  # the most that are stored before we look who has left
_LONGEST_STRETCH = 50  # frames
_BYTES_A_ROW = 160  # while the table is being put together


@dataclass(frozen=True, eq=False)
class Departures:
    """How a crowd left a room."""

    trajectories: Trajectories  # each track ends in the first frame after its person has reached an exit
    left_at: Floats  # seconds, for each person; NaN for those who are still inside
    positions: Floats  # where each person was last


def empty_room(
    room: Room,
    positions: ArrayLike,
    parameters: AnyParameters,
    *,
    speed: float,
    wall_strength: float | None,
    dt: float,
    time_limit: float,
    progress: bool = False,
) -> Departures:
    """People who stand at these places set off for the exits, all at once and with one desired speed."""
    if not isinstance(room, Room) or not room.exits:
        raise InputError("No one can leave a room without exits. Give Room(floor, exits=[...]).")
    places = vectors("positions", positions)
    standing = np.zeros_like(places)
    crowd = Crowd(places, standing, standing + np.array([positive("speed", speed), 0]))
    parameters = with_reference_size(parameters)
    steps = whole_steps(positive("time_limit", time_limit), dt)
    cutoff = parameters.law.cutoff(parameters)
    # One step more than will be taken, so that leaving in the last can be told from staying.
    stepper = make_stepper(crowd, steps + 1, dt, room, None, cutoff, wall_strength)
    workload.checked_seconds(crowd, steps, stepper.setup, stepper.boundary)  # refuses one that takes hours
    assert stepper.desired is not None

    every = max(1, round(_FRAME / dt))
    frames = min(math.ceil(_ROWS_A_STRETCH / len(crowd)), _LONGEST_STRETCH)
    states = States.allocate(frames + 1, len(crowd), stepper.boundary)
    motion = Motion(stepper, parameters)
    leave = motion.setup.leave
    seen: list[tuple[Ints, Ints, Floats]] = [(np.arange(len(crowd)), np.zeros(len(crowd), int), places)]
    rows = 0
    with progress_bar(progress, desc="simulate", total=len(crowd), unit=" people", delay=2) as bar:
        for start in range(0, steps, frames * every):
            stop = min(start + frames * every, steps)
            motion.advance(Stretch(start, stop, stepper.desired[None]), every, states._replace(first=start))
            stored = states.positions[1 : (stop - start) // every + 1]
            frame, person = np.nonzero(~np.isnan(stored[..., 0]))
            seen.append((person, frame + start // every + 1, stored[frame, person]))
            rows += len(person)
            check_memory(_BYTES_A_ROW * rows, "Storing this run", "Lower time_limit, or take fewer people.")
            has_left = leave <= steps
            bar.update(has_left.sum() - bar.n)
            if has_left.all():
                break

    between_frames = np.flatnonzero(has_left & (leave % every != 0))
    seen.append((between_frames, leave[between_frames] // every + 1, motion.x[between_frames]))
    person, frame, position = map(np.concatenate, zip(*seen, strict=True))
    source = Source(name="simulation", format="simulation", synthetic=True)
    table = Trajectories.from_rows(
        person, frame, position, 1 / (every * dt), walkable_area=room.area, source=source
    )
    left_at = np.where(has_left, leave * dt, np.nan)
    return Departures(replace(table, exits=room.exits), left_at, motion.x)
