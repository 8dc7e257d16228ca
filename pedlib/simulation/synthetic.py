"""Synthetic recordings: crowds with known parameters, seen as a camera would see them."""

from dataclasses import replace

import numpy as np

from pedlib import paper
from pedlib.errors import number, positive, whole
from pedlib.simulation.crowd import Crowd
from pedlib.simulation.parameters import Parameters
from pedlib.simulation.run import PAPER_DT, Run, simulate
from pedlib.trajectories import Trajectories

#: The parameters behind `synthetic_counterflow.txt`.
SYNTHETIC = Parameters(**paper.START).replace(lam=0.25, A=2, R=15)
_STEPS_A_FRAME = 8
_LENGTH, _WIDTH, _SPEED = 10.0, 4.0, 1.2


def synthetic_counterflow(
    parameters: Parameters = SYNTHETIC, duration: float = 48.0, rate: float = 2.0, seed: int = 0
) -> Run:
    """Two opposed streams that pass through a view of 10 m by 4 m in the open plane, at 20 frames a second.

    People enter at random times and places along the view's ends, at their desired 1.2 m/s, and are
    followed for as long as an undisturbed passage would take.

    Args:
        parameters: The model's parameters.
        duration: Seconds to simulate.
        rate: People who enter each second, both ends together.
        seed: Fixes the times and places.
    """
    people = max(1, round(positive("rate", rate) * positive("duration", duration)))
    when, where = np.random.default_rng(whole("seed", seed, 0)).random((2, people))
    way = np.where(np.arange(people) % 2, -1.0, 1.0)
    frame = _STEPS_A_FRAME * PAPER_DT
    enter = np.floor((np.arange(people) + when) / rate / frame) * frame
    desired = np.column_stack([_SPEED * way, np.zeros(people)])
    places = np.column_stack([-way * _LENGTH / 2, _WIDTH * where])
    crowd = Crowd(places, desired, desired, enter, enter + round(_LENGTH / _SPEED / frame) * frame)
    return simulate(crowd, parameters, duration, store_every=_STEPS_A_FRAME)


def as_tracked(run: Run, noise: float = 0.0, seed: int = 0) -> Trajectories:
    """A run as a tracker would deliver it: positions alone, to a tenth of a millimetre.

    Args:
        run: The simulation.
        noise: The standard deviation, in metres, of independent Gaussian errors on every coordinate.
        seed: Fixes the errors.
    """
    table = run.trajectories()
    errors = np.random.default_rng(whole("seed", seed, 0)).standard_normal(table.position.shape)
    return replace(
        table, position=(table.position + number("noise", noise, 0) * errors).round(4), velocity=None
    )
