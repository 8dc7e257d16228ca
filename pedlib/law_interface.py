"""What every force law answers, so that no caller asks which one it has.

There are two kinds: the paper's law, in `model.py`, and those that are written as formulas, in `laws/`. The
simulator, the adjoint and the calibrator take `AnyParameters`, and put their questions to its `law`.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from pedlib.errors import InputError
from pedlib.trajectories import Floats

NEGLIGIBLE = 1e-4  # m/s²


class Range(NamedTuple):
    """The values that a parameter can take."""

    valid: tuple[float, float] | None  # those with a meaning; None for any value above 0
    bounds: tuple[float, float]  # those that a calibration tries, unless the user says otherwise
    scale: float  # a typical change, which is the optimiser's unit


class AnyParameters(ABC):
    """A force law with a value for each of its parameters.

    Each value is also an attribute, and users choose the names. So add a new method to `Law`, and not here,
    where it could clash with one of those.
    """

    law: "Law"
    values: Mapping[str, float]  # in the order of the gradient
    reference_size: float | None  # the N by which the sum of the forces is divided; None for the crowd's size

    @abstractmethod
    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed."""

    @property
    def ranges(self) -> Mapping[str, Range]:
        return self.law.ranges

    @property
    def strengths(self) -> tuple[str, ...]:
        return self.law.strengths


class Pairs(NamedTuple):
    """What a law sees of one person's partners at one moment."""

    moment: str  # when it is and who is pushed, in words
    partners: Sequence[str]  # who pushes, in words
    seen: dict[str, Floats]  # z, v, other and e, each with a row for each partner


class Law(ABC):
    """A force between two people, with the relaxation rate tau as one of its parameters."""

    name: str
    formula: tuple[str, ...]  # lines of arithmetic; none for a law whose kernel is written by hand
    ranges: Mapping[str, Range]  # of each parameter, in the order of the gradient
    strengths: tuple[str, ...]  # the parameters that, at 0, switch the force off
    fittable: Sequence[str]  # those that a gradient can see
    usually_free: Sequence[str]  # those that are fitted by default
    regularised: Sequence[str]  # those that count if whole parameters are given as a reference
    fits_pace: bool  # whether the desired velocities are fitted by default

    # For the simulator and the adjoint.

    @abstractmethod
    def reach(self, parameters: Any) -> float:
        """The shortest range of the force, in metres. A step whose push moves someone further is unstable."""

    @abstractmethod
    def cutoff(self, parameters: Any) -> float | None:
        """The metres beyond which no pair's push exceeds `NEGLIGIBLE`. None if it reaches too far to tell."""

    def kernel_address(self, function: str) -> int:
        """Where the law's compiled "sum_forces" or "sum_derivatives" is. 0 stands for `kernels/forces.py`."""
        return 0

    def check_forces(self, parameters: Any, pairs: Iterable[Pairs]) -> None:  # noqa: B027
        """After a failed step: raise if the fault is a force that is no number."""

    def check_gradient(self, parameters: Any, gradient: Floats) -> None:  # noqa: B027
        """Raise if the gradient shows a fault in the formula."""

    @abstractmethod
    def taylor_direction(self, parameters: Any) -> dict[str, float]:
        """A move of every parameter that stays within its range."""

    # For the calibrator.

    @abstractmethod
    def start(self) -> AnyParameters:
        """Where a calibration begins by default."""

    def other_starts(self, start: Any, free: Collection[str]) -> list[dict[str, float]]:
        """Changes to the start that are worth a search of their own."""
        return []

    def check_free(self, start: Any, free: Collection[str]) -> None:  # noqa: B027
        """Refuse free parameters that no data could tell apart."""

    @abstractmethod
    def idle_without(self, strengths: Collection[str]) -> set[str]:
        """The parameters that have no effect once these strengths are 0."""

    @abstractmethod
    def without_forces(self, parameters: Any) -> AnyParameters:
        """The paper's law with the same tau and no force. A baseline lets its walls push by raising R."""

    # For files and pictures.

    def definition(self) -> dict[str, Any] | None:
        """What a saved fit needs to make this law again. None for one that is built in."""
        return None

    def stored(self, parameters: Any) -> dict[str, Any]:
        """The values as a saved fit holds them."""
        return dict(parameters.values)

    @abstractmethod
    def diameter(self, parameters: Any) -> float:
        """The size at which to draw a person, in metres."""


def check_parameters(argument: str, given: object) -> None:
    """Refuse anything but a law with its values."""
    if not isinstance(given, AnyParameters):
        raise InputError(
            f"{argument} must be pedlib.Parameters, or a force law with its values as in law(tau=1), not "
            f"{type(given).__name__}."
        )


def with_reference_size(parameters: AnyParameters, like: AnyParameters | None = None) -> AnyParameters:
    """The parameters with an N for their 1/N: their own, or that of `like`, or else that of the law's start.

    Windows hold different numbers of people, so "the size of the crowd" would give each its own force.
    """
    check_parameters("parameters", parameters)
    if parameters.reference_size:
        return parameters
    if like is None or like.law != parameters.law or not like.reference_size:
        like = parameters.law.start()
    return parameters.replace(reference_size=like.reference_size)


def check_names(argument: str, names: Iterable[str], known: Collection[str]) -> None:
    """Refuse any name that is not a parameter's."""
    if unknown := sorted(map(str, set(names) - set(known))):
        raise InputError(f"{argument} has no parameter {unknown[0]!r}. Choose from {', '.join(known)}.")
