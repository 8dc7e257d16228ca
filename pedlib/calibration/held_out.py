"""Test a fit on data that it has not seen, beside the simpler predictions that it has to beat."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pedlib import paper
from pedlib.calibration.optimiser import LAST_STAGE, LAST_THREE_STAGES, Optimiser, Unknowns
from pedlib.calibration.shooting import Model, ShootingCost
from pedlib.model import RANGES, Parameters
from pedlib.trajectories import Trajectories

_HELD_OUT = 0.3


def first_held_out_frame(table: Trajectories) -> int:
    """Where the last 30 % begin, counting only frames in which someone is seen."""
    frames = np.unique(table.frame)
    return int(frames[int((1 - _HELD_OUT) * len(frames) + 1e-9)])


def fit_baselines(optimiser: Optimiser, unknowns: Unknowns, fitted: Model) -> dict[str, Model | None]:
    """The baselines, each with every aid that the fit got.

    All share the fit's streams and walls. If tau or the streams' velocities were free they fit their
    own, and without interaction people still feel the walls, with a strength fitted for that case.
    """
    tau = {name: ends for name, ends in unknowns.bounds.items() if name == "tau"}
    wall_strength = {"R": RANGES["R"].bounds} if fitted.walls else {}
    alone = replace(fitted.with_parameters(lam=0, A=0, R=0), interacting=False)
    published = replace(fitted, parameters=Parameters(**paper.FITTED["corridor"]))
    return {
        "no_interaction": optimiser.minimise(
            Unknowns(wall_strength | tau, unknowns.streams), [alone], LAST_THREE_STAGES
        ).model,
        "constant_velocity": None,
        "paper": optimiser.minimise(Unknowns(tau, unknowns.streams), [published], LAST_STAGE).model,
    }


class Scores(NamedTuple):
    """Each model's mean distance from the sightings, in metres."""

    overall: dict[str, float]
    by_horizon: dict[str, list[float]]  # in classes of how far ahead it had to predict


def score(held_out: ShootingCost, models: Mapping[str, Model | None]) -> Scores:
    lead = np.concatenate([window.lead_times for window in held_out.windows])
    width = 1.0 if lead.max() > 2 else 0.25
    classes, member, sizes = np.unique(np.ceil(lead / width - 1e-9), return_inverse=True, return_counts=True)
    scores = Scores({}, {"horizon": (classes * width).tolist()})
    for name, model in models.items():
        errors = held_out.each(lambda window, model=model: window.errors(model))  # type: ignore[misc]
        distances = np.linalg.norm(np.concatenate(errors), axis=1)
        scores.overall[name] = float(distances.mean())
        scores.by_horizon[name] = (np.bincount(member, distances) / sizes).tolist()
    return scores
