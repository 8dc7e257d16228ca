"""Placebos: recordings with all that a crowd has, except that no one responds to anyone."""

import math
from dataclasses import replace

import numpy as np

from pedlib._support.checks import integer
from pedlib.measures.streams import find_streams
from pedlib.trajectories import HasTrajectories, Ints, Trajectories, as_trajectories

_FEWEST_ARRIVALS = 5  # distinct times in a stream; fewer can be dealt out in too few ways
_LONGEST_DELAY = 4.0  # seconds


def placebo(recording: Trajectories | HasTrajectories, seed: int = 0) -> Trajectories:
    """The same tracks with their arrival times dealt out anew, so that no one meets their real neighbours.

    Everyone keeps their route and pace, and takes over the arrival of someone in their own stream. So
    the flows stay as they were, but no step can be a response to the people around it, and what a method
    finds in a placebo is not an interaction.

    Those who are in view in the first frame have no arrival to deal, and stay where they are. If they are
    most of the recording, every track is moved by a random time of up to 4 s instead.

    Args:
        recording: The trajectories.
        seed: Fixes the deal.

    Returns:
        The same rows with other frames, marked as synthetic.
    """
    table = as_trajectories(recording)
    random = np.random.default_rng(integer("seed", seed, 0))
    dealt = deal_arrivals(table, find_streams(table).membership, table.frame.min(), random)
    name = f"placebo of {table.source.name}"
    return replace(dealt, source=replace(table.source, name=name, sha256=None, synthetic=True))


def deal_arrivals(table: Trajectories, stream: Ints, start: int, random: np.random.Generator) -> Trajectories:
    """A placebo in which only those take part who are still there at the frame `start`, or come later."""
    arrival = table.frame[table.first_row]
    takes_part = table.frame[table.last_row] >= start
    delay = np.zeros(table.people, np.int64)
    is_dealt = np.zeros(table.people, bool)
    for each in np.unique(stream):
        group = takes_part & (stream == each) & (arrival > table.frame.min())
        if len(np.unique(arrival[group])) >= _FEWEST_ARRIVALS:
            delay[group] = random.permutation(arrival[group]) - arrival[group]
            is_dealt |= group
    parts_most_people = is_dealt[table.person[table.frame >= start]].mean() >= 0.5
    if not parts_most_people:
        most = math.ceil(_LONGEST_DELAY * table.fps / table.frame_step)
        steps = random.integers(-most, most + 1, table.people)
        delay = np.where(takes_part, table.frame_step * steps, 0)
    return replace(table, frame=table.frame + delay[table.person])
