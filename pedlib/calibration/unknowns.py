"""What a fit varies, as one vector, and how the predictions change with it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pedlib.calibration.options import Bounds
from pedlib.calibration.shooting import Evaluation, Model, ShootingCost, Window
from pedlib.model import RANGES, Range
from pedlib.trajectories import Floats

_VELOCITY_SCALE, _TOP_SPEED = 0.1, 100.0  # metres a second
_WEIGHT_SCALE, _WEIGHT_BOUNDS = 0.2, (-1.0, 2.0)  # of a cue that a baseline copies
_PROBE = 0.1  # in units of the scales; wide enough to see past the small kinks of the cost


class Unknowns:
    """What a fit varies, as one vector: the free parameters, the weights of any `cues`, and any velocities.

    The last are either the desired velocities of some `streams`, or one speed at which all streams walk
    along their `headings`. Each coordinate is divided by its scale, so that a step of 1 is a typical change.
    """

    def __init__(
        self,
        bounds: Bounds,
        ranges: Mapping[str, Range] = RANGES,
        streams: Sequence[int] = (),
        headings: Floats | None = None,
        cues: Sequence[str] = (),
    ) -> None:
        self.bounds, self.streams, self.headings, self.cues = bounds, list(streams), headings, cues
        self._places = [list(ranges).index(name) for name in bounds]
        of_velocities = (
            [(-_TOP_SPEED, _TOP_SPEED)] * 2 * len(streams) if headings is None else [(0, _TOP_SPEED)]
        )
        self.scales = np.array(
            [ranges[name].scale for name in bounds]
            + [_WEIGHT_SCALE] * len(cues)
            + [_VELOCITY_SCALE] * len(of_velocities)
        )
        self._ends = np.reshape([*bounds.values(), *[_WEIGHT_BOUNDS] * len(cues), *of_velocities], (-1, 2)).T
        self.low, self.high = self._ends / self.scales

    def __len__(self) -> int:
        return len(self.scales)

    def with_bounds(self, bounds: Bounds, cues: Sequence[str] = ()) -> "Unknowns":
        """The same free velocities, with other free parameters of the paper's law, and any cues."""
        return Unknowns(bounds, RANGES, self.streams, self.headings, cues)

    def point(self, model: Model) -> Floats:
        of_parameters = [getattr(model.parameters, name) for name in self.bounds]
        if self.headings is None:
            of_velocities = model.velocities[self.streams].ravel()
        else:
            of_velocities = np.linalg.norm(model.velocities, axis=1).max(keepdims=True).round(8)
        values = np.concatenate([of_parameters, [model.copying[cue] for cue in self.cues], of_velocities])
        return np.clip(values / self.scales, self.low, self.high)

    def model(self, point: Floats, like: Model) -> Model:
        """The model at this point, with all that is not free taken from `like`."""
        # Rounded, so that last bits, which differ between processors, cannot reach the dynamics.
        values = np.clip(point.round(7) * self.scales, *self._ends)
        of_parameters, weights, of_velocities = np.split(
            values, np.cumsum([len(self.bounds), len(self.cues)])
        )
        if self.headings is None:
            velocities = like.velocities.copy()
            velocities[self.streams] = of_velocities.reshape(-1, 2)
        else:
            velocities = of_velocities * self.headings
        parameters = like.parameters.replace(**dict(zip(self.bounds, of_parameters, strict=True)))
        copying = dict(zip(self.cues, weights.tolist(), strict=True))
        return replace(like, parameters=parameters, velocities=velocities, copying=copying)

    def gradient(self, cost: Evaluation) -> Floats:
        if self.headings is None:
            by_velocities = cost.by_desired_velocities[self.streams].ravel()
        else:
            by_velocities = np.array([math.fsum((cost.by_desired_velocities * self.headings).flat)])
        by_weights = [cost.by_copying[cue] for cue in self.cues]
        return np.concatenate([cost.by_parameters[self._places], by_weights, by_velocities]) * self.scales


def linearised(
    cost: ShootingCost, unknowns: Unknowns, model: Model, central: bool = True
) -> tuple[Floats, Floats]:
    """Each window's part of the loss's gradient and Hessian, if the predictions were linear in the unknowns.

    The slopes are differences, which take half as many simulations if they are not `central`.
    """
    point, probes = unknowns.point(model), []
    for k, direction in enumerate(np.eye(len(unknowns))):
        down, up = max(-_PROBE, unknowns.low[k] - point[k]), min(_PROBE, unknowns.high[k] - point[k])
        if not central:  # to the side that has more room
            down, up = (0.0, up) if up >= -down else (down, 0.0)
        below, above = (
            unknowns.model(point + move * direction, model) if move else model for move in (down, up)
        )
        probes.append((below, above, up - down))

    def of_window(window: Window) -> tuple[Floats, Floats]:
        errors = window.errors(model)

        def at(probe: Model) -> Floats:
            return errors if probe is model else window.errors(probe)

        jacobian = np.array([(at(above) - at(below)) / gap for below, above, gap in probes])
        return gauss_newton(errors, jacobian, cost.softness)

    gradients, hessians = zip(*cost.each(of_window), strict=True)
    return np.array(gradients) / cost.sightings, np.array(hessians) / cost.sightings


def gauss_newton(errors: Floats, jacobian: Floats, softness: float) -> tuple[Floats, Floats]:
    """The gradient and the Hessian of the summed pseudo-Huber loss, if the errors were linear.

    `errors` has the shape (sightings, 2), and `jacobian`, their derivative, (unknowns, sightings, 2).
    """
    damping = np.sqrt(1 + (errors**2).sum(axis=1) / softness**2)
    pull = (jacobian * errors).sum(axis=2) / damping
    hessian = np.einsum("isk,jsk,s->ij", jacobian, jacobian, 1 / damping)
    # The loss does not curve along a large error, only across it.
    hessian -= np.einsum("is,js,s->ij", pull, pull, 1 / damping) / softness**2
    return pull.sum(axis=1), hessian
