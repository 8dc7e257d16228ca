"""Seeded crowds and costs for the tests."""

from dataclasses import replace

import numpy as np
import shapely

import pedlib

PARAMETERS = pedlib.Parameters(lam=0.3, A=2, R=6, a=1.5, r=0.4, d=0.45, tau=1.3)


def mixed_crowd(seed, people=21, size=5.0, **options):
    """People who head every way, none of them yet at the velocity that they want."""
    random = np.random.default_rng(seed)
    desired = random.normal(size=(people, 2))
    return pedlib.Crowd(
        random.uniform(0, size, (people, 2)),
        desired + 0.3 * random.normal(size=(people, 2)),
        desired,
        **options,
    )


def straight_on(crowd, steps, dt):
    """Observations of people who keep their first velocity."""
    return crowd.positions + dt * np.arange(steps + 1)[:, None, None] * crowd.velocities


#: The truth behind `walk_out`.
CROWDING, SPEED, WALL = {"body": 0.15, "drag": 0.8, "hold": 0.15, "tau": 0.9}, 1.3, 0.8


def door(width=1.0):
    floor = shapely.box(-3, -8, 3, 0) | shapely.box(-width / 2, 0, width / 2, 2) | shapely.box(-3, 2, 3, 4)
    return pedlib.Room(floor, exits=[shapely.box(-3, 3.5, 3, 4)])


def walk_out(room, start, people, seed=0, enter=None):
    """What a tracker would see of a crowd that leaves a room. It knows neither floor nor exits."""
    placed = pedlib.random_crowd(room, people, seed, speed=SPEED, start=start)
    crowd = pedlib.Crowd(placed.positions, placed.velocities, placed.desired_velocities, enter)
    law = pedlib.laws.crowding(**CROWDING)
    run = pedlib.simulate(crowd, law, 80, 0.04, room, store_every=2, wall_strength=WALL)
    return replace(pedlib.as_tracked(run), walkable_area=None, exits=())


def queue(width=1.0, people=60, seed=0):
    return walk_out(door(width), shapely.box(-3, -8, 3, -3), people, seed)
