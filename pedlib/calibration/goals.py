"""Where the people of a recording want to go: their desired velocities."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pedlib._support.checks import vectors
from pedlib.calibration.options import VelocityOption
from pedlib.errors import InputError
from pedlib.measures.streams import STANDING_SPEED, assign_streams, find_streams
from pedlib.trajectories import Floats, Ints, Trajectories


class Goals(NamedTuple):
    """The desired velocities: one for each stream or, if `directions` is None, one for each person.

    On a floor with exits all are one stream, whose velocity (speed, 0) the simulator turns along the route.
    """

    velocities: Floats
    directions: Floats | None  # a person belongs to the stream whose direction is nearest to their own

    def membership(self, part: Trajectories, all_ids: np.ndarray) -> Ints:
        """For each person in a part of the recording, their row of `velocities`; -1 if they stand."""
        if part.exits:
            return np.zeros(part.people, np.int64)
        if self.directions is None:
            returns = np.arange(part.people) - np.searchsorted(part.ids, part.ids)  # of the same label
            return np.searchsorted(all_ids, part.ids) + returns
        return assign_streams(part, self.directions)

    def at_speed(self, speed: float) -> "Goals":
        return Goals(speed * headings(self.velocities), self.directions)


def find_goals(option: VelocityOption, training: Trajectories, all_ids: np.ndarray) -> Goals:
    """The user's desired velocities, or else those of the streams in the training part."""
    if training.exits:
        speed = np.median(np.nan_to_num(training.speeds())).round(6)
        return Goals(np.array([[max(speed, STANDING_SPEED), 0]]), np.array([[1.0, 0.0]]))
    if option.source == "given":
        given = option.by_person
        if isinstance(given, Mapping):
            if missing := [label for label in all_ids.tolist() if label not in given]:
                raise InputError(f"desired_velocities lacks the id {missing[0]!r} ({len(missing)} in all).")
            given = np.array([given[label] for label in all_ids.tolist()], dtype=object)
        return Goals(vectors("desired_velocities", given, len(all_ids)), None)  # type: ignore[arg-type]
    if option.streams is not None:
        return Goals(option.streams, option.streams / np.linalg.norm(option.streams, axis=1, keepdims=True))
    found = find_streams(training)
    if not len(found):
        return Goals(np.zeros((1, 2)), np.array([[1.0, 0.0]]))  # no one walks, so no one is led anywhere
    # Rounded, so that the last bits of NumPy's trigonometry cannot reach the dynamics.
    return Goals(found.velocities.round(6), found.directions.round(6))


def headings(velocities: Floats) -> Floats:
    """The unit vector of each velocity, or 0 if that is 0."""
    speeds = np.linalg.norm(velocities, axis=1, keepdims=True)
    return (velocities / np.where(speeds > 0, speeds, 1)).round(9)


def median_speed(velocities: Floats) -> float:
    return float(np.median(np.linalg.norm(velocities, axis=1)).round(6))
