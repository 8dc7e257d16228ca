"""Empty a room with a fitted model: place the people, let them leave, and count."""

import math
import os
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from pedlib._support.checks import integer, number, positive, vectors
from pedlib._support.files import PathLike
from pedlib._support.geometry import Shape, as_area
from pedlib._support.progress import progress_bar
from pedlib.departures import empty_room
from pedlib.errors import InputError
from pedlib.fits.fit import Fit
from pedlib.fits.shipped import shipped_fit
from pedlib.measures.statistics import TOO_CLOSE
from pedlib.outcomes import caveats
from pedlib.outcomes.evacuation import Evacuation
from pedlib.outcomes.parts import Trial, exit_uses, queue_ends, sampled_spacing, stragglers
from pedlib.placing import place_people
from pedlib.scene import Room
from pedlib.trajectories import Floats

_SLOWEST, _FASTEST = 0.1, 5.0  # m/s, as a desired speed
_ONE_SPOT = 0.01  # metres
_GRACE = 60.0  # seconds
_QUEUE_A_PERSON = 2.0  # seconds: three times what they take through a door of 0.9 m
_LONGEST_QUEUE = 3600.0  # seconds


def evacuate(
    room: Room,
    people: int | ArrayLike,
    start: Shape | None = None,
    seed: int = 1,
    fit: Fit | PathLike | None = None,
    *,
    seeds: int = 1,
    speed: float | None = None,
    dt: float | None = None,
    time_limit: float | None = None,
    progress: bool = True,
) -> Evacuation:
    """Simulate a crowd that leaves a room. Everyone starts from rest, at once, and knows the way.

    Args:
        room: The floor and its exits, as ``pedlib.Room(floor, exits=[...])``.
        people: How many to place at random. Or their positions in metres, in the shape (people, 2).
        start: The polygon in which to place them, in metres: from Shapely, as well-known text (WKT), or as
            the path of a file that holds that. By default the whole floor outside the exits.
        seed: Fixes the places. Nothing else is random.
        fit: A :class:`pedlib.Fit` of any law, or the path of a saved one. By default the fit of the law of
            crowding that comes with pedlib.
        seeds: How many runs to make, with `seed`, `seed` + 1 and so on, for the spread of the time to empty.
        speed: Everyone's desired speed, in m/s. By default the fit's.
        dt: The time step, in seconds. By default the fit's.
        time_limit: After how many simulated seconds to stop, if anyone is still inside. By default a minute,
            plus the time to walk along every wall, plus 2 s for each person up to an hour.
        progress: Whether to show a progress bar if the work takes more than a few seconds.

    Returns:
        An :class:`pedlib.Evacuation`: when each person left, by which exits, and the trajectories.

    Raises:
        InputError: If an exit cannot be reached, or the start area is too small for the crowd.
        UnstableError: If the fit's forces are too stiff for the time step.

    Example:
        >>> import shapely
        >>> hall = pedlib.Room(shapely.box(0, 0, 10, 4), exits=[shapely.box(9.5, 1, 10, 3)])
        >>> run = pedlib.evacuate(hall, people=20, start=shapely.box(0, 0, 4, 4))
        >>> run.exits[0].people, run.still_inside, run.time_to_empty < 30
        (20, [], True)
    """
    if not isinstance(room, Room) or not room.exits:
        raise InputError("room must be a pedlib.Room with exits. Give pedlib.Room(floor, exits=[...]).")
    start = None if start is None else as_area("start", start, merge=True)
    seeds = integer("seeds", seeds)
    fit = _as_fit(fit)
    speed = fit.walking_speed if speed is None else _checked_speed(speed)
    dt = fit.protocol.dt if dt is None else positive("dt", dt)

    is_a_count = people is None or np.isscalar(people)
    if is_a_count:
        seed = integer("seed", seed, 0)
        places = place_people(room, integer("people", people), start, seed)
    else:
        places = _given_places(people, start, seeds)
    if time_limit is None:
        time_limit = _ample_time(room, len(places), speed)
    time_limit = positive("time_limit", time_limit)
    if time_limit < dt:
        raise InputError(f"time_limit = {time_limit:g} s is less than one step of dt = {dt:g} s. Raise it.")

    run_from = partial(
        empty_room,
        room,
        parameters=fit.parameters,
        speed=speed,
        wall_strength=None if fit.wall_strength is None else fit.wall_strength.value,
        dt=dt,
        time_limit=time_limit,
        progress=progress,
    )
    first = run_from(places)
    trials = [Trial(seed if is_a_count else None, first.left_at)]
    others = range(seed + 1, seed + seeds) if is_a_count else ()
    for other in progress_bar(progress, iterable=others, desc="more seeds", unit=" runs", delay=2):
        trials.append(Trial(other, run_from(place_people(room, len(places), start, other)).left_at))

    inside = stragglers(first.left_at, first.positions)
    uses = exit_uses(room, first.left_at, first.positions)
    spacing = sampled_spacing(first.trajectories)
    return Evacuation(
        room=room,
        start=start,
        fit=fit,
        speed=speed,
        dt=dt,
        time_limit=time_limit,
        trials=trials,
        exits=uses,
        still_inside=inside,
        too_close=float(np.mean(spacing < TOO_CLOSE)),
        warnings=[
            *caveats.of_the_runs(trials, inside),
            *caveats.of_the_size(room),
            *caveats.of_the_exits(room, uses, queue_ends(first.trajectories, speed)),
            *caveats.of_spacing(spacing, fit),
            *caveats.of_the_fit(fit, dt),
        ],
        table=first.trajectories,
    )


def _as_fit(fit: object) -> Fit:
    if fit is None:
        return shipped_fit()
    if isinstance(fit, str | os.PathLike):
        return Fit.load(fit)
    if not isinstance(fit, Fit):
        raise InputError(
            f"fit must be a pedlib.Fit or the path of a fit.json, not {type(fit).__name__}. "
            "To run parameters of your own choice, use pedlib.simulate."
        )
    return fit


def _checked_speed(given: float) -> float:
    speed = number("speed", given)
    if _SLOWEST <= speed <= _FASTEST:
        return speed
    refusal = f"speed is in m/s, and must be between {_SLOWEST:g} and {_FASTEST:g}, not {speed:g}."
    if _SLOWEST <= speed / 100 <= _FASTEST:
        raise InputError(f"{refusal} If that is in cm/s, give {speed / 100:g}.")
    raise InputError(f"{refusal} People walk at about 1.3 m/s.")


def _given_places(people: ArrayLike, start: Shape | None, seeds: int) -> Floats:
    if start is not None:
        raise InputError("people holds positions, so there is no one to place. Leave start out.")
    if seeds > 1:
        raise InputError(
            "From given positions every seed gives the same run. Leave seeds out, or give a count."
        )
    places = vectors("people", people)
    if not len(places):
        raise InputError("people holds no positions. Give at least one, as in [(1, 2)].")
    distances, nearest = KDTree(places).query(places, k=2)
    for person in np.flatnonzero(distances[:, 1] < _ONE_SPOT):
        other = next(each for each in nearest[person] if each != person)
        raise InputError(
            f"Persons {person} and {other} stand on one spot, {tuple(places[person].tolist())}, and would "
            "walk as one. Put them about 0.4 m apart."
        )
    return places


def _ample_time(room: Room, people: int, speed: float) -> float:
    """No way out is as long as all the walls together. Rounded up to ten seconds."""
    seconds = _GRACE + room.area.length / speed + min(_QUEUE_A_PERSON * people, _LONGEST_QUEUE)
    return 10.0 * math.ceil(seconds / 10)
