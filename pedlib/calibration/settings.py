"""The options of a calibration, checked."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pedlib import paper
from pedlib.calibration.space import PAPER_FREE, Bounds, refuse_confounded
from pedlib.errors import InputError, positive
from pedlib.simulation.parameters import Parameters


@dataclass(frozen=True)
class Settings:
    """The arguments of :func:`pedlib.calibrate`. Of velocities and walls, only their origin."""

    method: str
    start: Parameters
    bounds: Bounds
    sigma2: float
    reference: dict[str, float]
    desired_velocities: str
    streams: str
    walls: str
    windows: list[float]
    softness: float
    dt: float
    max_iterations: int
    seed: int

    def __post_init__(self) -> None:
        refuse_confounded(list(self.bounds), self.start)
        if self.method not in ("growing", "paper"):
            raise InputError(f"method must be 'growing' or 'paper', not {self.method!r}.")
        as_published = (
            tuple(self.bounds) == PAPER_FREE
            and self.desired_velocities in ("auto", "measure")
            and self.streams == "found"
            and self.walls in ("auto", "none")
            and not self.sigma2
        )
        if self.method == "paper" and not as_published:
            raise InputError(
                "The paper's method fits lam, A and R in the open plane, with measured streams and no "
                "regularisation. Drop the other options, or use method='growing'."
            )

    def stored(self) -> dict[str, Any]:
        """As they go into a saved fit."""
        softness = None if self.softness == math.inf else self.softness
        return json.loads(json.dumps({"free": list(self.bounds)} | asdict(self) | {"softness": softness}))


def checked_start(start: Parameters | Mapping[str, float] | None) -> Parameters:
    default = Parameters(**paper.START)
    if not isinstance(start, Parameters | Mapping | None):
        raise InputError(f"start must be Parameters or a dictionary such as {{'R': 10}}, not {start!r}.")
    first = start if isinstance(start, Parameters) else default.replace(**(start or {}))
    # Windows hold different numbers of people, so "the size of the crowd" would give each its own A and R.
    return first.replace(reference_size=first.reference_size or default.reference_size)


def checked_lengths(windows: Sequence[float]) -> list[float]:
    lengths = [positive("windows", length) for length in windows] if np.ndim(windows) == 1 else []
    if not lengths or lengths != sorted(set(lengths)):
        raise InputError(f"windows must be growing lengths in seconds, such as (1, 2, 4), not {windows!r}.")
    return lengths
