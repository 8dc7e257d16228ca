"""Seeded crowds and costs for the tests."""

import numpy as np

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
