"""Simulate a crowd."""

from dataclasses import dataclass

import numpy as np

from pedlib.errors import InputError, positive, whole
from pedlib.simulation.crowd import Crowd, Obstacles
from pedlib.simulation.domain import Corridor, Domain, periodic_axes
from pedlib.simulation.parameters import Parameters
from pedlib.simulation.stepping import Stepper
from pedlib.trajectories import Floats, Source, Trajectories

PAPER_DT = 0.00625


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The result of :func:`pedlib.simulate`.

    Attributes:
        positions: Shape (stored steps, people, 2), in metres; NaN while someone is absent.
        velocities: The same shape, in metres a second.
        interval: Seconds from one stored step to the next.
        crowd: The people at the start.
        parameters: The model's parameters.
        domain: Where they walked; None for the open plane.
        obstacles: The fixed agents, if any.
    """

    positions: Floats
    velocities: Floats
    interval: float
    crowd: Crowd
    parameters: Parameters
    domain: Domain | None = None
    obstacles: Obstacles | None = None

    def __repr__(self) -> str:
        return f"<Run of {len(self.crowd)} people over {self.times[-1]:g} s, {len(self.times)} stored steps>"

    @property
    def times(self) -> Floats:
        """The time of each stored step, in seconds."""
        return np.arange(len(self.positions), dtype=np.float64) * self.interval

    def trajectories(self) -> Trajectories:
        """The run as a table, for measures, writers and calibration.

        Person i has the id i. Each time someone wraps round a periodic end they get a new, higher id, so
        that no track holds a jump.
        """
        person, frame = np.nonzero(~np.isnan(self.positions[..., 0].T))
        position = self.positions[frame, person]
        ids = person.copy()
        if self.domain is not None:
            size = np.ptp(np.reshape(self.domain.area.bounds, (2, 2)), axis=0)
            jumps = (np.abs(np.diff(position, axis=0)) > size / 2) & periodic_axes(self.domain, self.crowd)[
                person[1:]
            ]
            wrapped = np.append(False, jumps.any(axis=1) & (np.diff(person) == 0))
            wraps = np.cumsum(wrapped)
            has_wrapped = wraps > wraps[np.searchsorted(person, person)]
            ids[has_wrapped] = len(self.crowd) - 1 + wraps[has_wrapped]
        return Trajectories.from_rows(
            ids,
            frame,
            position,
            1 / self.interval,
            velocities=self.velocities[frame, person],
            walkable_area=None if self.domain is None else self.domain.area,
            periodic_x=isinstance(self.domain, Corridor),
            source=Source(name="simulation", format="simulation", synthetic=True),
        )


def simulate(
    crowd: Crowd,
    parameters: Parameters,
    duration: float,
    dt: float = PAPER_DT,
    domain: Domain | None = None,
    obstacles: Obstacles | None = None,
    store_every: int = 1,
    cutoff: float | None = None,
) -> Run:
    """Run the paper's leapfrog scheme (Algorithm 1). The result has the same bits on every processor.

    Args:
        crowd: The people.
        parameters: The model's parameters.
        duration: Seconds to simulate, rounded to whole steps.
        dt: The time step in seconds. The default is the paper's.
        domain: A :class:`pedlib.Corridor`, :class:`pedlib.Crossing` or :class:`pedlib.Room`. By default
            the open plane.
        obstacles: Fixed agents that push people.
        store_every: Keep the steps 0, `store_every`, 2 `store_every` and so on, to save memory.
        cutoff: Drop pairs at least this many metres apart, which makes the work grow with the crowd and not
            with its square. :meth:`pedlib.Parameters.cutoff_error` bounds the error. None keeps all pairs.

    Raises:
        UnstableError: If one step's push moves someone further than the range of the force.
    """
    ratio = positive("duration", duration) / positive("dt", dt)
    if not 0.5 < ratio < 2**53:
        raise InputError(f"duration = {duration:g} is {ratio:.3g} steps of dt = {dt:g}. Change one of them.")
    steps, every = round(ratio), whole("store_every", store_every)
    if every > steps:
        raise InputError(f"store_every = {every} is more than the run's {steps} steps. Lower it.")
    stepper = Stepper(crowd, steps, float(dt), domain, obstacles, cutoff)
    positions, velocities = stepper.run(stepper.law(parameters), every)
    return Run(positions, velocities, dt * every, crowd, parameters, domain, obstacles)
