"""Where people want to go: streams found in the data, streams given, or a velocity for each person."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pedlib.errors import InputError, vectors
from pedlib.measures.streams import assign_streams, find_streams
from pedlib.trajectories import Floats, Ints, Trajectories

Desired = str | ArrayLike | Mapping[Any, ArrayLike]


def wishes(
    table: Trajectories, training: Trajectories, desired: Desired, streams: ArrayLike | None
) -> tuple[Floats, Floats | None]:
    """Desired velocities, and the directions of the streams that they belong to; None if each to a person."""
    if not isinstance(desired, str):
        if streams is not None:
            raise InputError("Give streams or desired_velocities for each person, not both.")
        if isinstance(desired, Mapping):
            if missing := [label for label in table.ids.tolist() if label not in desired]:
                raise InputError(f"desired_velocities lacks the id {missing[0]!r} ({len(missing)} in all).")
            desired = np.array([desired[label] for label in table.ids.tolist()], dtype=object)
        return vectors("desired_velocities", desired, table.people), None
    if desired not in ("auto", "measure", "fit"):
        raise InputError(
            f"desired_velocities must be 'auto', 'measure', 'fit' or velocities, not {desired!r}."
        )
    if streams is None:
        found = find_streams(training)
        if not len(found):
            return np.zeros((1, 2)), np.array([[1.0, 0.0]])  # no one walks, so no one is led anywhere
        # Rounded, so that the last bits of NumPy's trigonometry cannot reach the dynamics.
        return found.velocities.round(6), found.directions.round(6)
    velocities = vectors("streams", streams)
    speeds = np.linalg.norm(velocities, axis=1, keepdims=True)
    if not len(speeds) or not speeds.all():
        raise InputError("streams must be one or more velocities that are not 0. Who stands needs no stream.")
    return velocities, velocities / speeds


def membership(part: Trajectories, ids: np.ndarray, directions: Floats | None) -> Ints:
    """For each person of a part of the recording, their row of the desired velocities; -1 if they stand."""
    return np.searchsorted(ids, part.ids) if directions is None else assign_streams(part, directions)
