"""Split a recording, and score predictions on the part that the fit has not seen."""

from collections.abc import Mapping

import numpy as np

from pedlib.calibration.objective import Objective
from pedlib.calibration.space import Model
from pedlib.trajectories import Trajectories

HELD_OUT = 0.3


def first_held_out_frame(table: Trajectories) -> int:
    """Where the last 30 % begin, counting only frames in which someone is seen."""
    frames = np.unique(table.frame)
    return int(frames[int((1 - HELD_OUT) * len(frames) + 1e-9)])


def score(
    held_out: Objective, models: Mapping[str, Model | None]
) -> tuple[dict[str, float], dict[str, list[float]]]:
    """Each model's mean distance from the sightings: overall, and by how far ahead it had to predict."""
    lead = np.concatenate([window.lead_times for window in held_out.windows])
    width = 1.0 if lead.max() > 2 else 0.25
    classes, member, sizes = np.unique(np.ceil(lead / width - 1e-9), return_inverse=True, return_counts=True)
    overall, by_horizon = {}, {"horizon": (classes * width).tolist()}
    for name, model in models.items():
        errors = held_out.each(lambda window, model=model: window.errors(model))  # type: ignore[misc]
        distances = np.linalg.norm(np.concatenate(errors), axis=1)
        overall[name] = float(distances.mean())
        by_horizon[name] = (np.bincount(member, distances) / sizes).tolist()
    return overall, by_horizon
