"""The model's parameters (the paper's Table 1)."""

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pedlib.errors import InputError, number, positive
from pedlib.trajectories import Floats

NAMES = ("lam", "A", "R", "a", "r", "d", "tau")


@dataclass(frozen=True)
class Parameters:
    r"""The parameters of the model. The defaults are those of the paper's Figure 2 with ``d = 0.5``.

    .. math::

        \dot v_i = \tau (w_i - v_i) - \frac1N \sum_{j \ne i} M(v_i, v_j) K(x_i - x_j), \qquad
        K(z) = \Big(\frac Aa e^{(d - |z|)/a} - \frac Rr e^{(d - |z|)/r}\Big) \frac{z}{|z|}

    Attributes:
        lam: M turns the force by `lam` times the angle between two velocities. From -1 to 1; above 0,
            people step to the right.
        A: Strength of the attraction, in m²/s².
        R: Strength of the repulsion, in m²/s².
        a: Range of the attraction, in metres.
        r: Range of the repulsion, in metres.
        d: Body diameter, in metres.
        tau: Rate of relaxation towards the desired velocity, in 1/s.
        reference_size: The N of 1/N. None means the size of the crowd.
    """

    lam: float = 0.25
    A: float = 5.0
    R: float = 20.0
    a: float = 2.0
    r: float = 0.5
    d: float = 0.5
    tau: float = 1.0
    reference_size: float | None = None

    def __post_init__(self) -> None:
        checked = {"lam": number("lam", self.lam, -1, 1)}
        checked |= {name: number(name, getattr(self, name), 0) for name in ("A", "R", "d", "tau")}
        checked |= {name: positive(name, getattr(self, name)) for name in ("a", "r")}
        if self.reference_size is not None:
            size = positive("reference_size", self.reference_size)
            checked["reference_size"] = int(size) if size.is_integer() else size
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def replace(self, **changes: float | None) -> Self:
        """A copy with some values changed."""
        check_names("Parameters.replace", set(changes) - {"reference_size"})
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    def force(self, distance: ArrayLike) -> Floats:
        """The push between two people at this distance, before rotation and 1/N. Positive repels."""
        attraction, repulsion = self._terms(distance)
        return repulsion - attraction

    def cutoff_error(self, cutoff: float, people: int) -> float:
        r"""A bound, in m/s², on the acceleration that anyone loses if pairs beyond `cutoff` are dropped.

        With :math:`n` people and obstacles in all it is
        :math:`\frac{n - 1}{N} \max(\frac Aa e^{(d - c)/a}, \frac Rr e^{(d - c)/r})`. Give
        `reference_size` if there are obstacles, since they do not count in N.
        """
        return float((people - 1) / (self.reference_size or people) * max(self._terms(cutoff)))

    def _terms(self, distance: ArrayLike) -> tuple[Floats, Floats]:
        overlap = self.d - np.asarray(distance, dtype=float)
        return self.A / self.a * np.exp(overlap / self.a), self.R / self.r * np.exp(overlap / self.r)


def check_names(argument: str, names: set[str]) -> None:
    """Refuse any name that is not one of the seven parameters."""
    if unknown := sorted(map(str, names - set(NAMES))):
        raise InputError(f"{argument} has no parameter {unknown[0]!r}. Choose from {', '.join(NAMES)}.")
