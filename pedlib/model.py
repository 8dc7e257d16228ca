"""The paper's model: its parameters, and its equations in plain NumPy. Read this file first.

Person i has a position x_i, a velocity v_i and a desired velocity w_i, and moves by ::

    dx_i/dt = v_i
    dv_i/dt = tau (w_i - v_i) - 1/N sum_j M(v_i, v_j) K(x_i - x_j)

K pushes two people apart, or draws them together, along the line between them. M turns that force to one
side, the more so the more their directions differ.

The functions here say what is computed. `simulator.py` and `adjoint.py` get the same numbers faster from
the compiled `kernels/`, and the tests hold the kernels to this file.
"""

import dataclasses
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pedlib import paper
from pedlib._support.checks import number, positive
from pedlib.errors import InputError
from pedlib.law_interface import NEGLIGIBLE, AnyParameters, Law, Range, check_names
from pedlib.trajectories import Floats

PAPER_DT = 0.00625  # the paper's time step, in seconds


def _parameter(default: float, **ranges: Any) -> Any:
    return dataclasses.field(default=default, metadata={"range": Range(**ranges)})


@dataclass(frozen=True)
class Parameters(AnyParameters):
    r"""The parameters of the model. The defaults are those of the paper's Figure 2 with ``d = 0.5``.

    .. math::

        \dot v_i = \tau (w_i - v_i) - \frac1N \sum_{j \ne i} M(v_i, v_j) K(x_i - x_j), \qquad
        K(z) = \Big(\frac Aa e^{(d - |z|)/a} - \frac Rr e^{(d - |z|)/r}\Big) \frac{z}{|z|}

    Attributes:
        lam: M turns the force by `lam` times the angle between two velocities. From -1 to 1; above 0,
            two people who meet head-on each step to their right.
        A: Strength of the attraction, in m²/s².
        R: Strength of the repulsion, in m²/s².
        a: Range of the attraction, in metres.
        r: Range of the repulsion, in metres.
        d: Body diameter, in metres.
        tau: Rate of relaxation towards the desired velocity, in 1/s.
        reference_size: The N of 1/N. None means the size of the crowd.

    Example:
        >>> soft = pedlib.Parameters(R=10).replace(r=0.3)
        >>> soft.force([0.5, 1.0, 2.0]).round(1)  # it repels at first, and attracts further off
        array([30.8,  4.3, -1. ])
    """

    # The one list of the parameters. Kernels, gradients, optimiser, saved fits and reports all follow it.
    lam: float = _parameter(0.25, valid=(-1, 1), bounds=(-0.99, 0.99), scale=0.3)
    A: float = _parameter(5.0, valid=(0, math.inf), bounds=(0.0, 100.0), scale=2.0)
    R: float = _parameter(20.0, valid=(0, math.inf), bounds=(0.0, 200.0), scale=10.0)
    a: float = _parameter(2.0, valid=None, bounds=(0.2, 5.0), scale=0.5)
    r: float = _parameter(0.5, valid=None, bounds=(0.1, 2.0), scale=0.1)
    d: float = _parameter(0.5, valid=(0, math.inf), bounds=(0.0, 1.0), scale=0.1)
    tau: float = _parameter(1.0, valid=(0, math.inf), bounds=(0.05, 10.0), scale=0.5)
    reference_size: float | None = None

    def __post_init__(self) -> None:
        for name, allowed in RANGES.items():
            given = getattr(self, name)
            value = positive(name, given) if allowed.valid is None else number(name, given, *allowed.valid)
            object.__setattr__(self, name, value)
        if self.reference_size is not None:
            size = positive("reference_size", self.reference_size)
            object.__setattr__(self, "reference_size", int(size) if size.is_integer() else size)

    @property
    def law(self) -> Law:  # type: ignore[override]
        """The paper's law, in the form that :func:`pedlib.calibrate` takes as `law`."""
        return PAPER_LAW

    @property
    def values(self) -> dict[str, float]:  # type: ignore[override]
        """The value of each parameter but `reference_size`, by name."""
        return {name: getattr(self, name) for name in NAMES}

    def replace(self, **changes: Any) -> Self:
        """Change some values.

        Args:
            **changes: The new values by name, in the units above.

        Returns:
            A copy with those values.
        """
        check_names("Parameters.replace", set(changes) - {"reference_size"}, NAMES)
        return dataclasses.replace(self, **changes)

    def force(self, distance: ArrayLike) -> Floats:
        """The push between two people, before rotation and 1/N.

        Args:
            distance: Between their centres, in metres. It may be an array.

        Returns:
            The push at each distance, in m/s². Positive repels.
        """
        attraction, repulsion = force_terms(np.asarray(distance, dtype=float), self)
        return repulsion - attraction

    def cutoff_error(self, cutoff: float, people: int) -> float:
        r"""How much is lost if far pairs are dropped.

        Args:
            cutoff: The distance :math:`c` from which pairs are dropped, in metres.
            people: The number :math:`n` of people and obstacles in all. Give `reference_size` if there are
                obstacles, since they do not count in N.

        Returns:
            A bound on the acceleration that anyone loses, in m/s². It is
            :math:`\frac{n - 1}{N} \max(\frac Aa e^{(d - c)/a}, \frac Rr e^{(d - c)/r})`.
        """
        largest = max(force_terms(np.asarray(cutoff, dtype=float), self))
        return float((people - 1) / (self.reference_size or people) * largest)


RANGES: dict[str, Range] = {
    field.name: field.metadata["range"] for field in dataclasses.fields(Parameters) if field.metadata
}
NAMES = tuple(RANGES)  # also the order of every gradient
PAPER_FREE = ("lam", "A", "R")  # the three that the paper fits


# The equations of motion.
#
# x, v and w have the shape (people, 2). A number for each pair is an array (i, j), and a vector for each
# pair two such arrays. `xp` is NumPy, or `jax.numpy` in the benchmark that times JAX on these same lines.

PairVectors = tuple[Floats, Floats]


def differences(vectors: Floats) -> PairVectors:
    """For each pair, i's vector less j's."""
    x, y = vectors[:, 0], vectors[:, 1]
    return x[:, None] - x, y[:, None] - y


def rotate(vectors: PairVectors, angle: Floats | float, xp: ModuleType = np) -> PairVectors:
    """Turn each pair's vector anticlockwise."""
    x, y = vectors
    cos, sin = xp.cos(angle), xp.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def sum_over_j(vectors: Iterable[Floats], xp: ModuleType = np) -> Floats:
    """For each person i, the sum of their pairs' vectors."""
    return xp.stack([part.sum(axis=1) for part in vectors], axis=1)


def angles(v: Floats, xp: ModuleType = np) -> Floats:
    """For each pair, the angle between the two velocities, from 0 to pi. It is 0 if either stands still."""
    vx, vy = v[:, 0], v[:, 1]
    cross = vx[:, None] * vy - vy[:, None] * vx
    dot = vx[:, None] * vx + vy[:, None] * vy
    one_stands = (cross == 0) & (dot == 0)
    return xp.arctan2(xp.abs(cross), xp.where(one_stands, 1.0, dot))


def force_terms(distance: Floats, p: Parameters, xp: ModuleType = np) -> tuple[Floats, Floats]:
    """The attraction and the repulsion in K."""
    overlap = p.d - distance
    return p.A / p.a * xp.exp(overlap / p.a), p.R / p.r * xp.exp(overlap / p.r)


def pair_forces(
    x: Floats, v: Floats, p: Parameters, period: float = 0.0, cutoff: float | None = None, xp: ModuleType = np
) -> PairVectors:
    """For each pair, the turned force ``f_ij = M(v_i, v_j) K(x_i - x_j)``.

    With a `period`, distances along x are to the nearest periodic image. Pairs beyond `cutoff` are dropped.
    """
    zx, zy = differences(x)
    if period:
        zx = zx - period * xp.round(zx / period)
    distance = _lengths((zx, zy), xp)
    attraction, repulsion = force_terms(distance, p, xp)
    per_metre = (attraction - repulsion) / distance
    if cutoff:
        per_metre = xp.where(distance < cutoff, per_metre, 0.0)
    K = per_metre * zx, per_metre * zy
    return rotate(K, p.lam * angles(v, xp), xp)


def step(
    x: Floats,
    v: Floats,
    w: Floats,
    p: Parameters,
    dt: float,
    N: float,
    obstacles: tuple[Floats, Floats] | None = None,
    xp: ModuleType = np,
    **pair_options: Any,
) -> tuple[Floats, Floats]:
    """One step of the paper's leapfrog scheme (Algorithm 1), away from any wall.

    `obstacles` are the positions and velocities of fixed agents, which push but are not moved.
    """
    x = x + dt / 2 * v  # drift for half a step
    v = (v + dt * p.tau * w) / (1 + dt * p.tau)  # relax towards the desired velocity
    fixed_x, fixed_v = obstacles or (np.zeros((0, 2)), np.zeros((0, 2)))
    forces = pair_forces(xp.vstack([x, fixed_x]), xp.vstack([v, fixed_v]), p, xp=xp, **pair_options)
    v = v - dt / N * sum_over_j(forces, xp)[: len(x)]  # the kick from all the others
    return x + dt / 2 * v, v  # drift for the other half


def _lengths(z: PairVectors, xp: ModuleType = np) -> Floats:
    """The lengths, but 1 in place of 0, so that a vector of length 0 can be divided by its length."""
    square = z[0] ** 2 + z[1] ** 2
    return xp.sqrt(xp.where(square > 0, square, 1.0))


# The adjoint equations, which `book/adjoint.md` derives.
#
# The multipliers xi1 and xi2 say how much the cost would fall if a position or a velocity were nudged.
# They are 0 at the end of a run, and are solved backward from there.


def adjoint_rates(
    x: Floats, v: Floats, xi1: Floats, xi2: Floats, x_data: Floats, p: Parameters
) -> tuple[Floats, Floats]:
    """The time derivatives of xi1 and xi2, for the tracking cost with sigma1 = 1 and people who all move."""
    N = len(x)
    z = differences(x)
    delta = differences(xi2)
    distance = _lengths(z)
    attraction, repulsion = force_terms(distance, p)

    # (M DK)^T delta. Along the line from j to i, K changes in strength; across it, K only turns.
    line = np.array(z) / distance
    turned_back = np.array(rotate(delta, -p.lam * angles(v)))
    along = (turned_back * line).sum(axis=0) * line
    slope = repulsion / p.r - attraction / p.a
    through_K = slope * along + (attraction - repulsion) / distance * (turned_back - along)

    # The derivative of M, whose sign the paper misprints. Only a sideways change of v_i changes the angle.
    vx, vy = v[:, 0], v[:, 1]
    sideways = np.array([-vy, vx]) / (vx**2 + vy**2)
    cross = vx[:, None] * vy - vy[:, None] * vx
    angle_by_v = -np.sign(cross) * sideways[:, :, None]
    force_by_angle = p.lam * np.array(rotate(pair_forces(x, v, p), np.pi / 2))
    through_M = (force_by_angle * np.array(delta)).sum(axis=0) * angle_by_v

    xi1_rate = (x - x_data + sum_over_j(through_K)) / N
    xi2_rate = -xi1 + p.tau * xi2 + sum_over_j(through_M) / N
    return xi1_rate, xi2_rate


def gradient_integrand(x: Floats, v: Floats, xi2: Floats, p: Parameters) -> dict[str, float]:
    """What one moment adds to the derivatives of the tracking cost by lam, A and R."""
    forces_by: dict[str, Iterable[Floats]] = {
        "lam": angles(v) * np.array(rotate(pair_forces(x, v, p), np.pi / 2)),
        "A": pair_forces(x, v, p.replace(A=1, R=0)),  # the force is linear in A and in R
        "R": pair_forces(x, v, p.replace(A=0, R=1)),
    }
    return {name: float((xi2 * sum_over_j(forces)).sum() / len(x)) for name, forces in forces_by.items()}


# The equations end here. The rest is what the package asks of any law, which `law_interface.py` explains.


class PaperLaw(Law):
    name = "paper"
    formula = ()
    ranges = RANGES
    strengths = ("A", "R")
    fittable = NAMES
    usually_free = PAPER_FREE
    regularised = PAPER_FREE
    fits_pace = False

    def __repr__(self) -> str:
        return "<The paper's law>"

    def __reduce__(self) -> str:
        return "PAPER_LAW"  # a copy, in another process too, is the same law

    def reach(self, parameters: Parameters) -> float:
        of_attraction = parameters.a if parameters.A > 0 else math.inf
        of_repulsion = parameters.r if parameters.R > 0 else math.inf
        return min(of_attraction, of_repulsion)

    def cutoff(self, parameters: Parameters) -> float:
        p = parameters
        unnoticed = NEGLIGIBLE * (p.reference_size or 1)
        parts = (p.A, p.a), (p.R, p.r)
        ends = [p.d + length * math.log(size / length / unnoticed) for size, length in parts if size]
        return math.ceil(4 * max([1, *ends])) / 4

    def taylor_direction(self, parameters: Parameters) -> dict[str, float]:
        direction = {name: max(value, 0.5) for name, value in parameters.values.items()}
        direction["lam"] = -0.5 if parameters.lam > 0.5 else 0.5
        return direction

    def start(self) -> Parameters:
        return Parameters(**paper.START)

    def other_starts(self, start: Parameters, free: Collection[str]) -> list[dict[str, float]]:
        if set(free).isdisjoint(PAPER_FREE):
            return [{name: start.values[name] * factor for name in free} for factor in (0.5, 1.5)]
        # A mirrored pair, so that a mirrored recording gets the mirrored fit.
        others = [{"lam": lam, "A": 2.0, "R": 10.0} for lam in (0.3, -0.3)]
        return [{name: other[name] for name in other if name in free} for other in others]

    def check_free(self, start: Parameters, free: Collection[str]) -> None:
        acting = [name for name in self.strengths if name in free or start.values[name] > 0]
        if "d" in free and acting and set(acting) <= set(free):
            raise InputError(
                f"d cannot be fitted together with {' and '.join(acting)}: it only rescales A by exp(d/a) "
                "and R by exp(d/r), so no data can tell them apart. Take d out of free."
            )
        ranges_stay_equal = start.a == start.r and "a" not in free and "r" not in free
        if "A" in free and "R" in free and ranges_stay_equal:
            raise InputError(
                "With a = r only R - A matters, so A and R cannot both be fitted. Change a or r."
            )

    def idle_without(self, strengths: Collection[str]) -> set[str]:
        acts_through = {"lam": {"A", "R"}, "d": {"A", "R"}, "a": {"A"}, "r": {"R"}}
        return {name for name, forces in acts_through.items() if forces <= set(strengths)}

    def without_forces(self, parameters: Parameters) -> Parameters:
        return parameters.replace(lam=0, A=0, R=0)

    def stored(self, parameters: Parameters) -> dict[str, Any]:
        return dataclasses.asdict(parameters)

    def diameter(self, parameters: Parameters) -> float:
        return parameters.d


PAPER_LAW = PaperLaw()
