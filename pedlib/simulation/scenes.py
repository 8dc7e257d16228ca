"""The crowds with which the paper's scenes begin."""

import numpy as np

from pedlib.errors import InputError, number, positive, whole
from pedlib.simulation.crowd import Crowd
from pedlib.simulation.domain import Corridor, Crossing
from pedlib.trajectories import Floats


def random_crowd(
    domain: Corridor | Crossing, people: int = 80, seed: int = 0, speed: float = 0.7, gap: float | None = None
) -> Crowd:
    """Two streams at uniformly random places, each already at its desired velocity.

    The first half of the people walk right. The rest walk left in a corridor, and up at a crossing.
    As in the paper, nothing keeps bodies from overlapping at the start.

    Args:
        domain: Where they stand.
        people: How many, in both streams together.
        seed: Fixes the places.
        speed: The desired speed, in metres a second.
        gap: In a corridor, start the streams in opposite halves with this many metres between them, as
            in the paper's Figure 5. By default they are mixed, as in its Figure 1.
    """
    if not isinstance(domain, Corridor | Crossing):
        raise InputError(f"domain must be a Corridor or a Crossing, not {domain!r}. Or build a Crowd.")
    shares = np.random.default_rng(whole("seed", seed, 0)).random((whole("people", people), 2))
    first = np.arange(people) < (people + 1) // 2
    if gap is not None:
        shares[:, 0] = _apart(shares[:, 0], first, domain, gap)
    low, high = np.transpose([domain.x, domain.y])
    other = (-1.0, 0.0) if isinstance(domain, Corridor) else (0.0, 1.0)
    desired = positive("speed", speed) * np.where(first[:, None], (1.0, 0.0), other)
    return Crowd(low + shares * (high - low), desired, desired)


def _apart(shares: Floats, first: np.ndarray, domain: Corridor | Crossing, gap: float) -> Floats:
    """Squeeze places, given as shares of the corridor's length, towards each stream's own end."""
    if not isinstance(domain, Corridor):
        raise InputError("gap parts the two streams of a Corridor. Leave it out at a Crossing.")
    length = domain.x[1] - domain.x[0]
    from_end = shares * (1 - number("gap", gap, 0, length) / length) / 2
    return np.where(first, from_end, 1 - from_end)
