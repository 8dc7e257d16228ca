"""Simulate a crowd: repeat `model.step` from the start to the end, within the walls of a domain."""

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pedlib._support.checks import integer, positive
from pedlib._support.limits import PAIRS_A_SECOND, check_memory, check_work
from pedlib._support.progress import progress_bar
from pedlib.errors import InputError, UnstableError
from pedlib.kernels.boundaries import boundary_of
from pedlib.kernels.cell_lists import search_address
from pedlib.kernels.leapfrog import STABLE, advance
from pedlib.kernels.pair_lists import allocate
from pedlib.kernels.records import Law, Setup, States, Stretch, obstacle_records
from pedlib.laws.law import AnyParameters, LawParameters
from pedlib.model import PAPER_DT, Parameters
from pedlib.scene import Corridor, Crowd, Domain, Obstacles, periodic_axes
from pedlib.trajectories import Floats, Ints, Source, Trajectories

_PAIRS_A_STRETCH = 3e7  # about a tenth of a second's work
_PAIRS_A_PERSON = 30  # moving one person costs about as much as this many pairs
_PAIRS_A_STEP = 100  # and so does a step without people
_LONGEST_STEP = 30.0  # seconds of computing, during which Ctrl-C is not heard
_BYTES_AN_AGENT = 400  # of work space
_A_WAIT = 5.0  # seconds of computing
_BODY = 0.5  # metres; it stands in for the range of a written law, which we do not know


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
        return Trajectories.from_rows(
            self._track_ids(person, position),
            frame,
            position,
            1 / self.interval,
            velocities=self.velocities[frame, person],
            walkable_area=None if self.domain is None else self.domain.area,
            periodic_x=isinstance(self.domain, Corridor),
            source=Source(name="simulation", format="simulation", synthetic=True),
        )

    def _track_ids(self, person: Ints, position: Floats) -> Ints:
        """For rows sorted by person and time, an id that changes wherever someone has wrapped round."""
        if self.domain is None:
            return person
        size = np.ptp(np.reshape(self.domain.area.bounds, (2, 2)), axis=0)
        jumps = np.abs(np.diff(position, axis=0)) > size / 2
        periodic = periodic_axes(self.domain, self.crowd)[person[1:]]
        same_person = np.diff(person) == 0
        wraps_so_far = np.cumsum(np.append(False, (jumps & periodic).any(axis=1) & same_person))
        has_wrapped = wraps_so_far > wraps_so_far[np.searchsorted(person, person)]
        return np.where(has_wrapped, len(self.crowd) - 1 + wraps_so_far, person)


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
) -> Run:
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

    Raises:
        UnstableError: If one step's push moves someone further than the range of the force.
        InputError: If the run is too large for the memory or would take hours, or if a written law's force
            is not a number.
    """
    steps, every = whole_steps(duration, dt), integer("store_every", store_every)
    if every > steps:
        raise InputError(f"store_every = {every} is more than the run's {steps} steps. Lower it.")
    stepper = Stepper(crowd, steps, float(dt), domain, obstacles, cutoff)
    states = stepper.run(parameters, every, progress)
    return Run(states.positions, states.velocities, dt * every, crowd, parameters, domain, obstacles)


def whole_steps(duration: float, dt: float) -> int:
    """The number of time steps in a duration."""
    ratio = positive("duration", duration) / positive("dt", dt)
    if not 0.5 < ratio < 2**53:
        raise InputError(f"duration = {duration:g} is {ratio:.3g} steps of dt = {dt:g}. Change one of them.")
    return round(ratio)


def pairs_a_step(people: Any, partners: Any = None) -> Any:
    """The work of one step, counted in pairs. By default everyone meets everyone, once."""
    return _PAIRS_A_STEP + people * (_PAIRS_A_PERSON + (people / 2 if partners is None else partners))


class Stepper:
    """A crowd on a time grid, checked once and ready to run with any parameters."""

    def __init__(
        self,
        crowd: Crowd,
        steps: int,
        dt: float,
        domain: Domain | None = None,
        obstacles: Obstacles | None = None,
        cutoff: float | None = None,
    ) -> None:
        if not isinstance(crowd, Crowd):
            raise InputError(f"crowd must be a pedlib.Crowd, not {type(crowd).__name__}.")
        if not isinstance(obstacles, Obstacles | None):
            raise InputError("obstacles must be pedlib.Obstacles(positions) or Obstacles.along(geometry).")
        self.crowd, self.steps = crowd, steps
        desired = crowd.desired_velocities
        self._constant_desired = None if callable(desired) else desired[None].copy()
        self.boundary = boundary_of(domain, crowd)
        feel_across_the_ends = isinstance(domain, Corridor) and domain.nearest_image
        self.setup = Setup(
            enter=np.rint(np.minimum(crowd.enter / dt, steps + 1)).astype(np.int64),
            leave=np.rint(np.minimum(crowd.leave / dt, steps)).astype(np.int64),
            obstacles=obstacle_records(obstacles),
            dt=dt,
            cutoff=math.inf if cutoff is None else positive("cutoff", cutoff),
            period=self.boundary.size[0] if feel_across_the_ends else 0.0,
            interacting=True,
        )

    def varied(self, desired_velocities: Floats, obstacles: np.ndarray, interacting: bool) -> Self:
        """The same people with other desired velocities and obstacle records. Nothing is checked again."""
        other = copy.copy(self)
        other._constant_desired = desired_velocities[None]
        other.setup = self.setup._replace(obstacles=obstacles, interacting=interacting)
        return other

    def law(self, parameters: AnyParameters, backward: bool = False) -> Law:
        """The parameters as the kernels take them. A written law is compiled when it is first needed."""
        if not isinstance(parameters, AnyParameters):
            raise InputError(
                f"parameters must be pedlib.Parameters, or a force law with its values as in law(tau=1), not "
                f"{type(parameters).__name__}."
            )
        names = list(parameters.ranges)
        values, tau_place = np.array([getattr(parameters, name) for name in names]), names.index("tau")
        cell_lists = search_address() if self.setup.cutoff < math.inf else 0
        if isinstance(parameters, Parameters):
            p = parameters
            reach = min(p.a if p.A > 0 else math.inf, p.r if p.R > 0 else math.inf)
            return Law(
                values, tau_place, float(p.reference_size or len(self.crowd)), reach, cell_lists=cell_lists
            )
        from pedlib.laws.compiling import address  # it needs SymPy, which is slow to import

        derivatives = address(parameters.law, "sum_derivatives") if backward else 0
        return Law(
            values, tau_place, 1.0, _BODY, address(parameters.law, "sum_forces"), derivatives, cell_lists
        )

    def stretches(self, backward: bool = False) -> Iterator[Stretch]:
        """The run in short stretches. Compiled code ignores Ctrl-C, so it has to return now and then."""
        people, dt = len(self.crowd), self.setup.dt
        length = max(1, int(_PAIRS_A_STRETCH / pairs_a_step(people, people / 2 + self._fixed_partners)))
        starts = range(0, self.steps, length)
        for start in reversed(starts) if backward else starts:
            stop = min(start + length, self.steps)
            desired = self._constant_desired
            if desired is None:
                desired = np.array([self.crowd.desired_at((step + 1) * dt) for step in range(start, stop)])
            yield Stretch(start, stop, desired)

    @property
    def _fixed_partners(self) -> int:
        return len(self.setup.obstacles) + len(self.boundary.walls)

    def _checked_work(self) -> float:
        """Estimate the run's work in pairs, and refuse what no one would wait for."""
        setup, people = self.setup, len(self.crowd)
        if self.steps * pairs_a_step(people, people + self._fixed_partners) < PAIRS_A_SECOND:
            return 0.0
        present = float(np.sum(np.maximum(setup.leave - setup.enter, 0) / self.steps))
        partners = present / 2 + len(setup.obstacles)
        if setup.cutoff < math.inf:  # each meets those in four and a half cells
            cells = np.prod(np.maximum(np.ptp(self.crowd.positions, axis=0) / setup.cutoff, 1))
            partners *= min(1.0, 9 / float(cells))
        a_step = people + pairs_a_step(present, partners + len(self.boundary.walls))
        crowd = f"{people:,} people" + f" and {len(setup.obstacles):,} obstacles" * bool(len(setup.obstacles))
        if a_step > _LONGEST_STEP * PAIRS_A_SECOND:
            raise InputError(
                f"With {crowd}, a single step would take about {a_step / PAIRS_A_SECOND:,.0f} s. Give a "
                "short cutoff, such as 5, so that only near pairs count, or take fewer people."
            )
        task = f"A run of {self.steps:.3g} steps with {crowd}"
        check_work(self.steps * a_step, task, "Shorten duration, raise dt, or give a cutoff.")
        return self.steps * a_step

    def run(self, parameters: AnyParameters, every: int = 1, progress: bool = False) -> States:
        """Positions and velocities at every `every`-th step, NaN for those who are absent."""
        law, shape = self.law(parameters), (2, self.steps // every + 1, len(self.crowd), 2)
        needed = 8 * math.prod(shape) + _BYTES_AN_AGENT * (len(self.crowd) + len(self.setup.obstacles))
        check_memory(needed, "Storing this run", "Shorten duration, or raise dt or store_every.")
        is_a_wait = self._checked_work() > _A_WAIT * PAIRS_A_SECOND
        states = States(*np.empty(shape))
        x, v = self.crowd.positions.copy(), self.crowd.velocities.copy()
        stretches, memory = self.stretches(), allocate(self.setup, law)
        for stretch in _with_bar(stretches, self.steps) if progress and is_a_wait else stretches:
            self.check(
                advance(self.setup, law, self.boundary, stretch, x, v, every, states, memory), parameters
            )
        return states

    def check(self, failed_step: int, parameters: AnyParameters) -> None:
        """Raise if a kernel has reported a step that it could not take."""
        if failed_step == STABLE:
            return
        dt, remedy = self.setup.dt, "smaller A, R or d, or longer ranges a and r"
        if isinstance(parameters, LawParameters):
            self._refuse_nan(failed_step, parameters)
            remedy = f"or weaker or softer forces than {parameters}"
        raise UnstableError(
            f"The step is unstable at t = {failed_step * dt:g} s: the forces are too stiff for "
            f"dt = {dt:g}. Use a smaller dt, {remedy}."
        )

    def _refuse_nan(self, step: int, parameters: LawParameters) -> None:
        """Run up to this step once more, and raise if the force of some pair is not a number in it."""
        setup, dt, people = self.setup, self.setup.dt, len(self.crowd)
        x, v = self.crowd.positions.copy(), self.crowd.velocities.copy()
        law, first_only = self.law(parameters), States(*np.empty((2, 1, people, 2)))
        for start, stop, desired in itertools.takewhile(lambda each: each.start <= step, self.stretches()):
            so_far = Stretch(start, min(stop, step), desired)
            advance(setup, law, self.boundary, so_far, x, v, step + 1, first_only, allocate(setup, law))

        w, pull = self.crowd.desired_at((step + 1) * dt), dt * parameters.tau
        if self._constant_desired is not None:
            w = self._constant_desired[0]
        fixed = setup.obstacles.view(float).reshape(-1, 4)
        x = np.vstack([x + dt / 2 * v, fixed[:, :2]])
        v = np.vstack([(v + pull * w) / (1 + pull), fixed[:, 2:]])
        present = np.flatnonzero((setup.enter <= step) & (step < setup.leave))
        others = np.append(present, people + np.arange(len(fixed)))
        for i in present:
            z, e = x[i] - x[others], w[i] / (np.linalg.norm(w[i]) or 1)
            if setup.period:
                z[:, 0] -= setup.period * np.rint(z[:, 0] / setup.period)
            force, distance = parameters.acceleration(z, v[i], v[others], e), np.linalg.norm(z, axis=1)
            is_pair = (distance > 0) & (distance < setup.cutoff)
            for k in np.flatnonzero(is_pair & ~np.isfinite(force).all(axis=1)):
                j = others[k]
                source = f"person {j}" if j < people else f"obstacle {j - people}"
                seen = {"z": z[k], "v": v[i], "other": v[j], "e": e}
                raise InputError(
                    f"The force of {parameters} is {'NaN' if np.isnan(force[k]).any() else 'infinite'} at "
                    f"t = {step * dt:g} s, on person {i} at {x[i].round(3).tolist()} from {source}, where "
                    f"{', '.join(f'{name} = {value.round(4).tolist()}' for name, value in seen.items())}. "
                    "Look for a division by 0 or the root of a negative number, and guard it with Max, "
                    "Piecewise or a small constant."
                )


def _with_bar(stretches: Iterator[Stretch], steps: int) -> Iterator[Stretch]:
    with progress_bar(True, desc="simulate", total=steps, unit=" steps") as bar:
        for stretch in stretches:
            yield stretch
            bar.update(stretch.stop - stretch.start)
