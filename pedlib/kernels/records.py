"""The plain records that kernels take."""

from collections import namedtuple
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import numpy as np

from pedlib.model import NAMES, Parameters
from pedlib.scene import Obstacles
from pedlib.trajectories import Floats, Ints

# Both records take their fields from the model's list of parameters, which a type checker cannot follow.
if TYPE_CHECKING:
    Law: TypeAlias = Any
    PLACE: Any
else:
    Law = namedtuple("Law", [*NAMES, "N"])  # the parameters' values, and the N of 1/N
    Places = namedtuple("Places", NAMES)
    PLACE = Places(*range(len(NAMES)))  # where each parameter stands in a gradient

OBSTACLE = np.dtype([("x", float), ("y", float), ("vx", float), ("vy", float)])
#: A wall starts at (x, y) and runs along a unit tangent, with the inside of the room on its left.
WALL = np.dtype([("x", float), ("y", float), ("tangent_x", float), ("tangent_y", float), ("length", float)])
#: The agent in `slot` is paired with those in the slots from `start` up to `stop`.
SPAN = np.dtype([("slot", np.int64), ("start", np.int64), ("stop", np.int64)])

_values_of = attrgetter(*NAMES)


def law_of(parameters: Parameters, people: int) -> Law:
    return Law(*_values_of(parameters), float(parameters.reference_size or people))


def obstacle_records(obstacles: Obstacles | None) -> np.ndarray:
    rows = np.hstack([obstacles.positions, obstacles.velocities]) if obstacles else np.zeros((0, 4))
    return rows.ravel().view(OBSTACLE)


class Setup(NamedTuple):
    """Who takes part, and how finely their pairs and time are resolved."""

    enter: Ints  # person i takes the steps k with enter[i] <= k < leave[i]
    leave: Ints
    obstacles: np.ndarray  # of OBSTACLE
    dt: float
    cutoff: float  # infinite for all pairs
    period: float  # distances along x are to the nearest image of this period; 0 for plain distances
    interacting: bool  # false for the baseline in which people feel obstacles but not each other


class Boundary(NamedTuple):
    """Reflective walls and periodic ends."""

    walls: np.ndarray  # of WALL
    blocks: np.ndarray  # (people, walls): whether that wall reflects that person
    wraps: np.ndarray  # (people, 2): whether that person is periodic along that axis
    low: Floats  # the corner and the size of the periodic box
    size: Floats


class Stretch(NamedTuple):
    """The steps from `start` up to `stop`."""

    start: int
    stop: int
    desired: Floats  # everyone's desired velocity: one array for each of these steps, or one for all


class States(NamedTuple):
    """A run, in arrays of the shape (stored steps, people, 2)."""

    positions: Floats
    velocities: Floats


class Sightings(NamedTuple):
    """Observed positions, sorted by step, with their weights in the cost."""

    step: Ints
    person: Ints
    position: Floats
    weight: Floats


class Tape(NamedTuple):
    """What a forward run leaves for the sweep backward."""

    states: States  # at every step
    sightings: Sightings
    slopes: Floats  # for each sighting, the derivative of the cost by the simulated position


class Adjoint(NamedTuple):
    """The derivatives of the cost that a sweep carries backward, and updates in place."""

    by_x: Floats  # by each position; the paper's -xi_1
    by_v: Floats  # by each velocity; the paper's -xi_2
    by_w: Floats  # by each desired velocity
    by_parameters: Floats

    @classmethod
    def zeros(cls, people: int) -> Self:
        """The adjoint at the end of a run."""
        return cls(np.zeros((people, 2)), np.zeros((people, 2)), np.zeros((people, 2)), np.zeros(len(NAMES)))


class Agents(NamedTuple):
    """Work space: the obstacles and people present in one step, each in a slot of these arrays."""

    who: Ints  # the person in each slot, or a negative number for an obstacle
    spans: np.ndarray  # of SPAN; each pair occurs once
    x: Floats
    y: Floats
    vx: Floats
    vy: Floats
    moving: Floats  # 1 or 0
    heading: Floats
    cos: Floats  # of lam * heading, and 0 for someone who stands
    sin: Floats
    sum_x: Floats  # sums over pairs: the force going forward, derivatives by position going backward
    sum_y: Floats
    sum_heading: Floats
    weight_x: Floats  # going backward, the derivative of the cost by the summed force
    weight_y: Floats
