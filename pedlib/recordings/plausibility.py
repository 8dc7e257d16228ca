"""The one judgement of a recording: is it what the model needs?

`inspect`, `calibrate`, `compare` and the report all say what `judge` finds. It adds what the tracks show,
whatever their format, to what the reader noticed in the columns that it dropped.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from pedlib.recordings.bodies import judge_bodies, judge_clocks
from pedlib.recordings.walls import judge_walls
from pedlib.trajectories import (
    FROM_ARGUMENT,
    FROM_FOOTSTEPS,
    FROM_SCENES,
    FROM_TIMES,
    JUMP_LENGTH,
    JUMP_SPEED,
    LONG_GAP,
    Concern,
    Trajectories,
)

_JAM, _JOG = 0.05, 3.0  # m/s: the range of usual speeds
_STROLL, _HURRY = 0.4, 2.2  # m/s: that of free walking
_ON_WHEELS = 4.5  # m/s, as the median of a whole track
_DENSEST = 20.0  # people a square metre: twice what a crush reaches
_METRES_A_DEGREE = 111e3
_OFF_COURSE = 30  # degrees
_MOST_OFF_COURSE = 0.25  # the share of all walking that may be further off
_EXPLAINING_OVERLAP = ("levels_by_column", "levels_by_height", "no_room", "looks_like_degrees")
_SLOWEST_CLOCK = 5.0  # seconds between sightings, in which people meet and part unseen


def judge(
    table: Trajectories, walls: shapely.Geometry | None = None, check_bodies: bool = True
) -> list[Concern]:
    """All that a user should know before they trust a measure or a fit of this table, within these walls."""
    concerns = [*table.source.concerns]
    scale = list(_of_the_scale(table))
    if check_bodies and table.velocity is None:  # or else it is a simulation of this very model
        if own_clocks := judge_clocks(table):
            concerns.append(own_clocks)
            scale = [each for each in scale if each.code != "no_room"]
        elif not any(each.code in _EXPLAINING_OVERLAP for each in concerns + scale):
            concerns += judge_bodies(table)
    return [*concerns, *scale, *_of_the_tracks(table), *_of_the_routes(table), *judge_walls(table, walls)]


def judge_all(
    tables: Sequence[Trajectories], walls: Sequence[shapely.Geometry | None], check_bodies: bool = True
) -> list[Concern]:
    """The same for several runs and their walls, each concern with the name of its run."""
    return [
        replace(concern, text=f"{table.source.name}: {concern.text}") if len(tables) > 1 else concern
        for table, own in zip(tables, walls, strict=True)
        for concern in judge(table, own, check_bodies)
    ]


def median_speed(table: Trajectories) -> float:
    """The median speed, or 0 if no one is seen twice. Of a large crowd, a sample of the people is enough."""
    stride = min(len(table) // 20_000, table.people // 50) + 1
    speeds = (table if stride == 1 else table.select(table.person % stride == 0)).speeds()
    speeds = speeds[~np.isnan(speeds)]
    return float(np.median(speeds)) if len(speeds) else 0.0


def is_crushed(table: Trajectories) -> bool:
    """Whether there are more people at once than could stand on all the floor that is ever used."""
    return _density(table) > _DENSEST


def _density(table: Trajectories) -> float:
    """The most people at once, for each square metre of the box round all tracks. One or two are no crowd."""
    present = np.unique(table.frame, return_counts=True)[1].max()
    return float(present / np.prod(np.ptp(table.position, axis=0) + 0.3)) if present > 2 else 0.0


def _of_the_scale(table: Trajectories) -> Iterator[Concern]:
    """Whether metres and seconds are really that."""
    if table.people == len(table):
        return
    speed = median_speed(table)
    step = table.frame_step
    source = table.source
    on_the_globe = np.all(np.abs(table.position) <= (180, 90)) and np.ptp(table.position, axis=0).max() < 0.1
    if on_the_globe and 0.1 < speed * _METRES_A_DEGREE < 10:
        remedy = "Give --unit degrees" if source.unit_from == FROM_ARGUMENT else "State that unit in the file"
        text = (
            "The positions look like degrees of longitude and latitude: as metres, people move at "
            f"{speed:.1g} m/s. {remedy}, with the longitude as x."
        )
        yield Concern(code="looks_like_degrees", text=text, prevents="fit")
    elif step / table.fps > _SLOWEST_CLOCK:
        text = (
            f"At {table.fps:g} fps, people are seen only every {step / table.fps:g} s, which shows nothing "
            "of how they meet. Check --fps, or the unit of the times."
        )
        yield Concern(code="rare_sightings", text=text, prevents="fit")
    elif is_crushed(table):
        width, depth = np.ptp(table.position, axis=0)
        text = (
            f"The whole crowd stays within {width:.2g} m by {depth:.2g} m, which has no room for it. Check "
            "--unit, or give --scale if the positions are shares of a picture."
        )
        yield Concern(code="no_room", text=text, prevents="fit")
    elif step > 1 and _may_count_rows(table, speed):
        remedy = "With --fps" if source.fps_from == FROM_ARGUMENT else "If the file stated the rate"
        text = (
            f"People are seen every {step} frames and move at only {speed:.2g} m/s, so {table.fps:g} may be "
            f"the rate of the rows and not of the frames. {remedy} {table.fps * step:g}, they would walk "
            f"{speed * step:.2g} m/s."
        )
        yield Concern(code="rate_of_rows", text=text)
    elif not _JAM <= speed <= _JOG:
        text = f"{speed:.2g} m/s is no walking pace. Check the unit and the rate."
        yield Concern(code="no_walking_pace", text=text)


def _may_count_rows(table: Trajectories, speed: float) -> bool:
    """Whether people creep although they have room, and would walk if the rate were that of the rows."""
    has_room = _density(table) < 1
    would_walk = _STROLL < speed * table.frame_step < _HURRY
    rate_is_measured = table.source.fps_from in (FROM_TIMES, FROM_FOOTSTEPS, FROM_SCENES)
    creeps = speed < (0.7 if table.source.fps_from == FROM_ARGUMENT else 0.35)
    return creeps and has_room and would_walk and not rate_is_measured


def _of_the_tracks(table: Trajectories) -> Iterator[Concern]:
    if returns := int(np.sum(table.ids[1:] == table.ids[:-1])):
        text = (
            f"An id comes back after a gap of more than {LONG_GAP:g} s ({returns:,} in all). Each return "
            "begins a new track, and counts as another person."
        )
        yield Concern(code="returning_ids", text=text)
    spellings: dict[str, str] = {}
    for label in map(str, table.ids.tolist() if table.ids.dtype.kind in "OU" else ()):
        plain = re.sub(r"\.0*$", "", unicodedata.normalize("NFKC", label).strip().casefold())
        if (other := spellings.setdefault(plain, label)) != label:
            text = f"The ids {other!r} and {label!r} count as two people. If they are one, spell them alike."
            yield Concern(code="similar_ids", text=text)
            break
    if jumps := int(table.jumps().sum()):
        noun = "jump" if jumps == 1 else "jumps"
        text = (
            f"Tracks make {jumps:,} {noun} of more than {JUMP_LENGTH:g} m at more than {JUMP_SPEED:g} m/s. "
            "Look for swapped ids or periodic ends. A fit takes what follows a jump as a new track."
        )
        yield Concern(code="jumps", text=text)
    elapsed = (table.frame[table.last_row] - table.frame[table.first_row]) / table.fps
    covered = np.hypot(*(table.position[table.last_row] - table.position[table.first_row]).T)
    fast = table.ids[(elapsed >= 1) & (covered > _ON_WHEELS * elapsed)]
    is_explained = jumps or any(concern.code == "vehicles_by_column" for concern in table.source.concerns)
    if 0 < len(fast) <= table.people / 2 and not is_explained:
        labels = ",".join(map(str, fast[:20]))
        text = (
            f"Some tracks ({len(fast)}) move at more than {_ON_WHEELS:g} m/s throughout, so they may be "
            f"vehicles. Leave them out as in --select 'id!={labels}'."
        )
        yield Concern(code="vehicles_by_speed", text=text)


def _of_the_routes(table: Trajectories) -> Iterator[Concern]:
    """The model's people want to go straight. Where real ones do not, its forces imitate the bend."""
    if table.velocity is not None or table.exits:  # a simulation of this very model, or routes that are known
        return
    pieces = table.split_at_jumps()
    course = (pieces.position[pieces.last_row] - pieces.position[pieces.first_row])[pieces.person]
    velocity = pieces.velocities(span=2.0)  # long enough to even out swaying and stepping aside
    speed = np.hypot(*velocity.T)
    walking = speed > 0.25
    if walking.mean() <= 0.1:
        return
    progress = (velocity * course).sum(axis=1)
    on_course = progress > np.cos(np.radians(_OFF_COURSE)) * speed * np.hypot(*course.T)
    share = 1 - on_course[walking].mean()
    if share > _MOST_OFF_COURSE:
        text = (
            f"Routes bend or loop: for {100 * share:.0f} % of their walk, people head more than "
            f"{_OFF_COURSE}° away from the line between their first and last sighting. The model's people "
            "want to go straight, so its forces would imitate the route, and no gain is claimed. Give the "
            "floor and where people go, as in --walls 'POLYGON((...))' --exit 'POLYGON((...))'. Or cut out a "
            "straight stretch with --select x=LOW..HIGH and --select y=LOW..HIGH."
        )
        yield Concern(code="bent_routes", text=text, prevents="claim")
