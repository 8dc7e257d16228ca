"""The warnings of an evacuation. `book/evacuating.md` lists their codes."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from pedlib.errors import Caveat
from pedlib.fits.fit import Fit
from pedlib.outcomes.parts import ExitUse, Straggler, Trial
from pedlib.outcomes.wording import people
from pedlib.scene import Room
from pedlib.trajectories import Floats
from pedlib.words import listed

# For a distance in metres: the share of the time within it that is far too much, and that of recorded jams.
_OVERLAPS = {0.3: (0.15, "4 to 7 %"), 0.2: (0.01, "at most 0.3 %")}
_LONGEST_STEP = 1.5  # times that of the fit
_MOST_FLOW = 2.5  # people a second and metre
_FEWEST_FOR_A_FLOW = 20
_BEHIND_A_QUEUE = 2.0  # metres
_VAST_EXIT = 900.0  # m²: one of 30 by 30 cm, if it is read as metres
_BEAR_ON_A_RUN = ("flows_missed", "unlikely_speed", "door_too_wide", "off_route", "off_the_floor")
_MOST_NAMED = 5


def of_the_runs(trials: Sequence[Trial], inside: Sequence[Straggler]) -> Iterator[Caveat]:
    remedy = "If they are still walking, raise --time-limit (time_limit= in Python)."
    if inside:
        places = [f"person {each.person} at ({each.x:z.2f}, {each.y:z.2f})" for each in inside]
        run = " of the first run" if len(trials) > 1 else ""
        yield Caveat(
            "still_inside",
            f"{people(len(inside))} had not left at the time limit{run}: {_some_of(places)}. {remedy} "
            "If they stand still, look there for a gap that is too narrow.",
        )
    if seeds := [str(trial.seed) for trial in trials[1:] if trial.time_to_empty is None]:
        yield Caveat(
            "unfinished_seeds",
            f"People were still inside at the time limit with the seed{'s' * (len(seeds) > 1)} "
            f"{_some_of(seeds)}, so there is no mean time. Run such a seed alone to see where. {remedy}",
        )


def of_spacing(spacing: Floats, fit: Fit) -> Iterator[Caveat]:
    advice = "Use a fit of the law crowding to recordings of doors."
    if fit.flow_stage is not None:
        advice = "The first to reach a door run into each other, which weighs most in a small crowd."
    for distance, (most, recorded) in _OVERLAPS.items():
        share = (spacing < distance).mean()
        if share > most:
            yield Caveat(
                "people_overlap",
                f"People overlap: they are within {distance:g} m of someone for {100 * share:.0f} % of the "
                f"time, and in recorded jams for {recorded}. So the floor may empty faster than a real one. "
                f"{advice}",
            )
            return


def of_the_exits(room: Room, uses: Sequence[ExitUse], queue_ends: Floats) -> Iterator[Caveat]:
    """People vanish in an exit. If that is at or near the narrowest place, no one is in the way there."""
    for number, (way_out, use) in enumerate(zip(room.exits, uses, strict=True), start=1):
        corners = shapely.get_coordinates(shapely.oriented_envelope(way_out))
        width = min(use.width, np.hypot(*np.diff(corners, axis=0).T).max())
        flow = use.steady_rate / width if use.steady_rate and width else 0
        queued_near = shapely.dwithin(way_out, shapely.points(queue_ends), _BEHIND_A_QUEUE).sum()
        if use.people < _FEWEST_FOR_A_FLOW:
            continue
        if flow > _MOST_FLOW:
            sign = f"takes {flow:.1f} people a second and metre, and recorded doors about 1.8"
        elif queued_near > use.people / 4:
            sign = f"is less than {_BEHIND_A_QUEUE:g} m from the head of a queue"
        else:
            continue
        yield Caveat(
            "exit_too_fast",
            f"Exit {number} {sign}, so the time is too short. People vanish in an exit and block no one. "
            "Draw the door with some floor behind it, and put the exit 3 m beyond.",
        )


def of_the_size(room: Room) -> Iterator[Caveat]:
    smallest = min(way_out.area for way_out in room.exits)
    if smallest > _VAST_EXIT:
        yield Caveat(
            "vast_floor",
            f"The smallest exit covers {smallest:,.0f} m², and the floor {room.area.area:,.0f} m². If the "
            "drawing is in cm or mm, give it in metres.",
        )


def of_the_fit(fit: Fit, dt: float) -> Iterator[Caveat]:
    for warning in fit.warnings:
        if warning.code in _BEAR_ON_A_RUN:
            yield Caveat("doubtful_fit", f"The fit came with a warning. {warning}")
    if fit.flow_stage is None:
        yield Caveat(
            "flow_not_fitted",
            "This fit was never held against a recorded flow. Fits to paths alone can miss the flow at a "
            "door by a fifth or more, and the time to empty with it. Calibrate on a jam at a door, with its "
            "exit.",
        )
    if fit.wall_strength is None:
        yield Caveat(
            "walls_not_fitted",
            "This fit had no floor with exits, so walls push with a default strength. Calibrate with --walls "
            "and --exit to fit it.",
        )
    if dt > _LONGEST_STEP * fit.protocol.dt:
        yield Caveat(
            "long_step",
            f"The time step of {dt:g} s is longer than the fit's {fit.protocol.dt:.3g} s, which can change "
            "the flow. Leave --dt out, or check the result with a shorter step.",
        )


def _some_of(items: Sequence[str]) -> str:
    if len(items) <= _MOST_NAMED:
        return listed(items)
    return listed([*items[:_MOST_NAMED], f"{len(items) - _MOST_NAMED:,} more"])
