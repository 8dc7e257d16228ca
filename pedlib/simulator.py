"""Simulate a crowd: take the paper's time step again and again, within the walls of a domain.

`simulate` lays the crowd on a grid of time steps, as a `Stepper`, runs it, and returns a `Run`. The adjoint
and the calibrator use the stepper by itself, since they run one crowd with many parameters. The steps
are taken by `kernels/leapfrog.py`, the compiled twin of `model.step`.

In a room with exits, three things are added to the paper's model. People want to walk along the routes of
`routes.py`, they vanish in an exit, and walls push them away and stop them (`kernels/steering.py`).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from pedlib._support.checks import integer, number, positive
from pedlib._support.limits import check_memory
from pedlib._support.progress import progress_bar
from pedlib.errors import InputError, UnstableError
from pedlib.kernels import workload
from pedlib.kernels.boundaries import boundary_of
from pedlib.kernels.cell_lists import search_address
from pedlib.kernels.floors import Floor, Steering, closed_floor, endless_floor
from pedlib.kernels.leapfrog import STABLE, advance
from pedlib.kernels.pair_lists import allocate
from pedlib.kernels.post_mortem import pairs_in_step
from pedlib.kernels.records import Boundary, CompiledLaw, Setup, States, Stretch, obstacle_records
from pedlib.law_interface import AnyParameters, check_parameters
from pedlib.model import PAPER_DT
from pedlib.routes import find_routes
from pedlib.scene import Corridor, Crowd, Domain, Obstacles, Room, periodic_axes
from pedlib.trajectories import JUMP_SPEED, Floats, Ints, Source, Trajectories

WALL_STRENGTH = 1.0  # m/s² at 0.2 m from a wall, where none is given or fitted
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
    *,
    wall_strength: float | None = None,
) -> "Run":
    """Run the paper's leapfrog scheme (Algorithm 1). The result has the same bits on every processor.

    Args:
        crowd: The people.
        parameters: The paper's :class:`pedlib.Parameters`, or those of a :func:`pedlib.force_law`.
        duration: Seconds to simulate, rounded to whole steps.
        dt: The time step in seconds. The default is the paper's.
        domain: A :class:`pedlib.Corridor`, :class:`pedlib.Crossing` or :class:`pedlib.Room`. By default
            the open plane. In a room with exits, people keep only the size of their desired velocity. They
            follow the routes, and vanish in an exit.
        obstacles: Fixed agents that push people.
        store_every: Keep the steps 0, `store_every`, 2 `store_every` and so on, to save memory.
        cutoff: Drop pairs at least this many metres apart, which makes the work grow with the crowd and not
            with its square. :meth:`pedlib.Parameters.cutoff_error` bounds the error. None keeps all pairs.
        progress: Whether to show a progress bar if the run takes more than a few seconds.
        wall_strength: How hard the walls of a corridor, or of a room with exits, push someone who is 0.2 m
            away, in m/s². The push falls by the factor e in 0.1 m. By default 1 in such a room, and none in a
            corridor.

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

    stepper = make_stepper(crowd, steps, float(dt), domain, obstacles, cutoff, wall_strength)
    states = stepper.run(parameters, every, progress)

    run = Run(states.positions, states.velocities, dt * every, crowd, parameters, domain, obstacles)
    if len(states.laps):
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
        table = Trajectories.from_rows(
            ids=np.where(has_returned, len(self.crowd) - 1 + returns_so_far, person),
            frames=frame,
            positions=self.positions[frame, person],
            fps=1 / self.interval,
            velocities=self.velocities[frame, person],
            walkable_area=None if self.domain is None else self.domain.area,
            periodic_x=isinstance(self.domain, Corridor),
            source=Source(name="simulation", format="simulation", synthetic=True),
        )
        return replace(table, exits=self.domain.exits) if isinstance(self.domain, Room) else table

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
    floor: Floor | None = None  # if there are routes, or walls that push
    wall_strength: float = 0.0

    def run(self, parameters: AnyParameters, every: int = 1, progress: bool = False) -> States:
        """Positions and velocities at every `every`-th step, NaN for those who are absent."""
        motion = Motion(self, parameters)
        states = self._allocate(self.steps // every + 1, every)
        stretches = self.stretches()
        seconds = workload.checked_seconds(self.crowd, self.steps, self.setup, self.boundary)
        if progress and seconds > _PROGRESS_AFTER:
            stretches = _with_bar(stretches, self.steps)

        for stretch in stretches:
            motion.advance(stretch, every, states)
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

    def steering(self) -> Steering | None:
        """The floor as the kernels take it, for one run or sweep."""
        if self.floor is None:
            return None
        desired, held = np.zeros((2, len(self.crowd), 2))
        return Steering(self.floor, self.wall_strength, desired, held)

    def varied(
        self, desired: Floats, obstacles: np.ndarray, interacting: bool, wall_strength: float
    ) -> "Stepper":
        """The same people with other desired velocities and walls. Nothing is checked again."""
        setup = self.setup._replace(obstacles=obstacles, interacting=interacting)
        return Stepper(self.crowd, self.steps, setup, self.boundary, desired, self.floor, wall_strength)

    def _allocate(self, stored: int, every: int) -> States:
        people = len(self.crowd)
        bytes_a_state = 40 if len(self.boundary.walls) or self.floor else 32
        needed = bytes_a_state * stored * people + _BYTES_AN_AGENT * (people + len(self.setup.obstacles))
        check_memory(needed, "Storing this run", "Shorten duration, or raise dt or store_every.")
        contacts = self.steps if self.floor and every == 1 else 0
        return States.allocate(stored, people, self.boundary, contacts)


class Motion:
    """A run under way: where everyone is, and at which step they leave or have left."""

    def __init__(self, stepper: Stepper, parameters: AnyParameters) -> None:
        self.stepper = stepper
        self.parameters = parameters
        self.law = stepper.compiled(parameters)
        self.setup = stepper.setup._replace(leave=stepper.setup.leave.copy())
        self.steering = stepper.steering()
        self.memory = allocate(self.setup, self.law)
        self.x, self.v = stepper.crowd.positions.copy(), stepper.crowd.velocities.copy()

    def advance(self, stretch: Stretch, every: int, states: States) -> None:
        """Take the steps of a stretch, and keep every `every`-th in `states`."""
        scene = self.setup, self.law, self.stepper.boundary, self.steering
        step = advance(*scene, stretch, self.x, self.v, every, states, self.memory)
        if step == STABLE:
            return

        # Say why the step failed: the force was no number, or else too stiff.
        parameters = self.parameters
        pairs = pairs_in_step(step, self.stepper.crowd, *scene, self.stepper.stretches())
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
    wall_strength: float | None = None,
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
    stepper = Stepper(crowd, steps, setup, boundary, desired)

    if isinstance(domain, Room) and domain.exits:
        _check_way_out(domain, crowd, setup.enter)
        starts_in_an_exit = shapely.intersects_xy(shapely.union_all(domain.exits), *crowd.positions.T)
        setup.leave[starts_in_an_exit] = np.minimum(setup.enter, setup.leave)[starts_in_an_exit]
        return on_routes(stepper, closed_floor(domain), wall_strength)
    if wall_strength is None:
        return stepper
    if not isinstance(domain, Corridor):
        raise InputError("Only the walls of a Corridor, or of a Room with exits, push. Drop wall_strength.")
    return replace(
        stepper, floor=endless_floor(domain), wall_strength=number("wall_strength", wall_strength, 0)
    )


def on_routes(stepper: Stepper, floor: Floor, wall_strength: float | None) -> Stepper:
    """The same people on this floor, where each keeps only the size of their desired velocity."""
    crowd = stepper.crowd

    def speeds_at(time: float) -> Floats:
        speeds = np.sqrt((crowd.desired_at(time) ** 2).sum(axis=1))
        if speeds.max() > JUMP_SPEED:
            raise InputError(f"No one walks at {speeds.max():g} m/s. If that is in cm/s, divide it by 100.")
        return np.column_stack([speeds, np.zeros_like(speeds)])

    desired = None if stepper.desired is None else speeds_at(0.0)
    routed = Crowd(crowd.positions, crowd.velocities, speeds_at, crowd.enter, crowd.leave)
    strength = WALL_STRENGTH if wall_strength is None else number("wall_strength", wall_strength, 0)
    return replace(stepper, crowd=routed, desired=desired, floor=floor, wall_strength=strength)


def _check_way_out(room: Room, crowd: Crowd, enter: Ints) -> None:
    """Refuse people who could never leave, and two who would walk as one."""
    trapped = np.flatnonzero(~find_routes(room).reaches(crowd.positions))
    if len(trapped):
        raise InputError(
            f"Person {trapped[0]}, at {crowd.positions[trapped[0]].tolist()}, cannot reach an exit: no way "
            f"is wide enough for a body ({len(trapped)} in all). Move them, widen the way, or add an exit."
        )
    entries = np.column_stack([crowd.positions, enter])
    _, first, same_as = np.unique(entries, axis=0, return_index=True, return_inverse=True)
    earlier = first[same_as.ravel()]
    for second in np.flatnonzero(earlier != np.arange(len(crowd))):
        raise InputError(
            f"Persons {earlier[second]} and {second} enter at {crowd.positions[second].tolist()} at the same "
            "moment, so nothing could part them. Move one, or let one wait."
        )


def _with_bar(stretches: Iterator[Stretch], steps: int) -> Iterator[Stretch]:
    with progress_bar(True, desc="simulate", total=steps, unit=" steps") as bar:
        for stretch in stretches:
            yield stretch
            bar.update(stretch.stop - stretch.start)
