"""Simulate a crowd: take the paper's time step again and again, within the walls of a domain.

`simulate` lays the crowd on a grid of time steps, as a `Stepper`, runs it, and returns a `Run`. The adjoint
and the calibrator use the stepper by itself, since they run one crowd with many parameters. The steps
are taken by `kernels/leapfrog.py`, the compiled twin of `model.step`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pedlib._support.checks import integer, positive
from pedlib._support.limits import check_memory
from pedlib._support.progress import progress_bar
from pedlib.errors import InputError, UnstableError
from pedlib.kernels import workload
from pedlib.kernels.boundaries import boundary_of
from pedlib.kernels.cell_lists import search_address
from pedlib.kernels.leapfrog import STABLE, advance
from pedlib.kernels.pair_lists import allocate
from pedlib.kernels.post_mortem import pairs_in_step
from pedlib.kernels.records import Boundary, CompiledLaw, Setup, States, Stretch, obstacle_records
from pedlib.law_interface import AnyParameters, check_parameters
from pedlib.model import PAPER_DT
from pedlib.scene import Corridor, Crowd, Domain, Obstacles, periodic_axes
from pedlib.trajectories import Floats, Ints, Source, Trajectories

_BYTES_AN_AGENT = 400  # of work space
_LONGEST_PUSH = 0.5  # metres: however far a force reaches, one step's push must not carry someone past a body
_PROGRESS_AFTER = 5.0  # seconds of computing


def simulate(
    crowd: Crowd,
    parameters: AnyParameters,
    duration: float,
    dt: float = PAPER_DT,
    domain: Domain | None = None,
    obstacles: Obstacles | None = None,
    store_every: int = 1,
    cutoff: float | None = None,
    progress: bool = True,
) -> "Run":
    """Run the paper's leapfrog scheme (Algorithm 1). The result has the same bits on every processor.

    Args:
        crowd: The people.
        parameters: The paper's :class:`pedlib.Parameters`, or those of a :func:`pedlib.force_law`.
        duration: Seconds to simulate, rounded to whole steps.
        dt: The time step in seconds. The default is the paper's.
        domain: A :class:`pedlib.Corridor`, :class:`pedlib.Crossing` or :class:`pedlib.Room`. By default
            the open plane.
        obstacles: Fixed agents that push people.
        store_every: Keep the steps 0, `store_every`, 2 `store_every` and so on, to save memory.
        cutoff: Drop pairs at least this many metres apart, which makes the work grow with the crowd and not
            with its square. :meth:`pedlib.Parameters.cutoff_error` bounds the error. None keeps all pairs.
        progress: Whether to show a progress bar if the run takes more than a few seconds.

    Returns:
        A :class:`pedlib.Run`, with everyone's position and velocity at each stored step.

    Raises:
        UnstableError: If one step's push moves someone further than the range of the force, or 0.5 m.
        InputError: If the run is too large for the memory or would take hours, or if a written law's force
            is not a number.

    Example:
        >>> corridor = pedlib.Corridor()
        >>> crowd = pedlib.random_crowd(corridor, people=80)
        >>> run = pedlib.simulate(crowd, pedlib.Parameters(), duration=5, domain=corridor, store_every=160)
        >>> run.positions.shape  # once a second, for each person, x and y
        (6, 80, 2)
    """
    steps = whole_steps(duration, dt)
    every = integer("store_every", store_every)
    if every > steps:
        raise InputError(f"store_every = {every} is more than the run's {steps} steps. Lower it.")

    stepper = make_stepper(crowd, steps, float(dt), domain, obstacles, cutoff)
    states = stepper.run(parameters, every, progress)

    run = Run(states.positions, states.velocities, dt * every, crowd, parameters, domain, obstacles)
    object.__setattr__(run, "_laps", states.laps[:-1])
    return run


def whole_steps(duration: float, dt: float) -> int:
    """The number of time steps in a duration."""
    ratio = positive("duration", duration) / positive("dt", dt)
    if not 0.5 < ratio < 2**53:
        raise InputError(f"duration = {duration:g} is {ratio:.3g} steps of dt = {dt:g}. Change one of them.")
    return round(ratio)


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
    parameters: AnyParameters
    domain: Domain | None = None
    obstacles: Obstacles | None = None
    # Who came round a periodic end when. `dataclasses.replace` drops it, so it is never stale.
    _laps: Ints | None = field(default=None, init=False)

    def __repr__(self) -> str:
        return f"<Run of {len(self.crowd)} people over {self.times[-1]:g} s, {len(self.times)} stored steps>"

    @property
    def times(self) -> Floats:
        """The time of each stored step, in seconds."""
        return np.arange(len(self.positions), dtype=np.float64) * self.interval

    def trajectories(self) -> Trajectories:
        """The run as a table, for measures, writers and calibration.

        Returns:
            A row for each person and stored step. Person i has the id i. Each time someone comes round a
            periodic end they get a new, higher id, so that no track holds a jump.
        """
        person, frame = np.nonzero(~np.isnan(self.positions[..., 0].T))
        # Rows are sorted by person, so a running count of all returns gives each new track its own number.
        is_same_person = np.diff(person, prepend=-1) == 0
        returns_so_far = np.cumsum(self.came_round()[frame, person] & is_same_person)
        has_returned = returns_so_far > returns_so_far[np.searchsorted(person, person)]
        return Trajectories.from_rows(
            ids=np.where(has_returned, len(self.crowd) - 1 + returns_so_far, person),
            frames=frame,
            positions=self.positions[frame, person],
            fps=1 / self.interval,
            velocities=self.velocities[frame, person],
            walkable_area=None if self.domain is None else self.domain.area,
            periodic_x=isinstance(self.domain, Corridor),
            source=Source(name="simulation", format="simulation", synthetic=True),
        )

    def came_round(self) -> NDArray[np.bool_]:
        """For each stored step and person, whether a periodic end lies between it and the step before.

        :meta private:
        """
        stored, people, _ = self.positions.shape
        if self.domain is None:
            return np.zeros((stored, people), bool)
        if self._laps is not None:
            return self._laps != 0

        # A run that was built or changed by hand has no count, so its jumps have to tell.
        half_floor = np.ptp(np.reshape(self.domain.area.bounds, (2, 2)), axis=0) / 2
        is_periodic = periodic_axes(self.domain, self.crowd)[:people]
        if (is_periodic & (np.abs(self.velocities) * self.interval > half_floor)).any():
            raise InputError(
                f"In the {self.interval:g} s between two stored steps people cross half the floor, so there "
                "is no telling who came round a periodic end. Keep more steps, or thin with store_every."
            )
        moves = np.diff(self.positions, axis=0, prepend=self.positions[:1])
        return (is_periodic & (np.abs(moves) > half_floor)).any(axis=2)


@dataclass(frozen=True, eq=False)
class Stepper:
    """A crowd on a grid of time steps, checked once and ready to run with any parameters."""

    crowd: Crowd
    steps: int
    setup: Setup
    boundary: Boundary
    desired: Floats | None  # everyone's desired velocity; None if it changes with time

    def run(self, parameters: AnyParameters, every: int = 1, progress: bool = False) -> States:
        """Positions and velocities at every `every`-th step, NaN for those who are absent."""
        law = self.compiled(parameters)
        states = self._allocate(self.steps // every + 1)
        memory = allocate(self.setup, law)
        stretches = self.stretches()
        seconds = workload.checked_seconds(self.crowd, self.steps, self.setup, self.boundary)
        if progress and seconds > _PROGRESS_AFTER:
            stretches = _with_bar(stretches, self.steps)

        x, v = self.crowd.positions.copy(), self.crowd.velocities.copy()
        for stretch in stretches:
            failed_step = advance(self.setup, law, self.boundary, stretch, x, v, every, states, memory)
            if failed_step != STABLE:
                self._raise_failure(failed_step, parameters, law)
        return states

    def stretches(self, backward: bool = False) -> Iterator[Stretch]:
        """The run in short stretches, between which Ctrl-C is heard."""
        length = workload.steps_a_stretch(self.crowd, self.setup, self.boundary)
        starts = range(0, self.steps, length)
        for start in reversed(starts) if backward else starts:
            stop = min(start + length, self.steps)
            if self.desired is None:
                ends = [(step + 1) * self.setup.dt for step in range(start, stop)]
                yield Stretch(start, stop, np.array([self.crowd.desired_at(time) for time in ends]))
            else:
                yield Stretch(start, stop, self.desired[None])

    def compiled(self, parameters: AnyParameters, backward: bool = False) -> CompiledLaw:
        """The parameters as the kernels take them. A written law is compiled when it is first needed."""
        check_parameters("parameters", parameters)
        law = parameters.law
        values = parameters.values
        return CompiledLaw(
            values=np.array(list(values.values())),
            tau_place=list(values).index("tau"),
            N=float(parameters.reference_size or len(self.crowd)),
            reach=min(law.reach(parameters), _LONGEST_PUSH),
            forces=law.kernel_address("sum_forces"),
            derivatives=law.kernel_address("sum_derivatives") if backward else 0,
            cell_lists=search_address() if self.setup.cutoff < math.inf else 0,
        )

    def varied(self, desired: Floats, obstacles: np.ndarray, interacting: bool) -> "Stepper":
        """The same people with other desired velocities and obstacle records. Nothing is checked again."""
        setup = self.setup._replace(obstacles=obstacles, interacting=interacting)
        return Stepper(self.crowd, self.steps, setup, self.boundary, desired)

    def _allocate(self, stored: int) -> States:
        people = len(self.crowd)
        bytes_a_state = 40 if len(self.boundary.walls) else 32
        needed = bytes_a_state * stored * people + _BYTES_AN_AGENT * (people + len(self.setup.obstacles))
        check_memory(needed, "Storing this run", "Shorten duration, or raise dt or store_every.")
        return States.allocate(stored, people, self.boundary)

    def _raise_failure(self, step: int, parameters: AnyParameters, law: CompiledLaw) -> None:
        """Say why a step failed: the force was no number, or else too stiff."""
        pairs = pairs_in_step(step, self.crowd, self.setup, law, self.boundary, self.stretches())
        parameters.law.check_forces(parameters, pairs)
        dt = self.setup.dt
        raise UnstableError(
            f"The step is unstable at t = {step * dt:g} s: the forces are too stiff for dt = {dt:g}. "
            f"Use a smaller dt, or lower strengths or longer ranges than in {parameters}."
        )


def make_stepper(
    crowd: Crowd,
    steps: int,
    dt: float,
    domain: Domain | None = None,
    obstacles: Obstacles | None = None,
    cutoff: float | None = None,
) -> Stepper:
    """Check a scene, and round the times at which people enter and leave to steps."""
    if not isinstance(crowd, Crowd):
        raise InputError(f"crowd must be a pedlib.Crowd, not {type(crowd).__name__}.")
    if not isinstance(obstacles, Obstacles | None):
        raise InputError("obstacles must be pedlib.Obstacles(positions) or Obstacles.along(geometry).")
    boundary = boundary_of(domain, crowd)
    feel_across_the_ends = isinstance(domain, Corridor) and domain.nearest_image
    setup = Setup(
        enter=np.rint(np.minimum(crowd.enter / dt, steps + 1)).astype(np.int64),
        leave=np.rint(np.minimum(crowd.leave / dt, steps)).astype(np.int64),
        obstacles=obstacle_records(obstacles),
        dt=dt,
        cutoff=math.inf if cutoff is None else positive("cutoff", cutoff),
        period=boundary.size[0] if feel_across_the_ends else 0.0,
        interacting=True,
    )
    desired = None if callable(crowd.desired_velocities) else crowd.desired_velocities.copy()
    return Stepper(crowd, steps, setup, boundary, desired)


def _with_bar(stretches: Iterator[Stretch], steps: int) -> Iterator[Stretch]:
    with progress_bar(True, desc="simulate", total=steps, unit=" steps") as bar:
        for stretch in stretches:
            yield stretch
            bar.update(stretch.stop - stretch.start)
