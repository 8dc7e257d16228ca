"""Follow every pair from two opposed streams, to find those who come at each other in line and pass."""

from typing import NamedTuple

from pedlib.kernels.compiler import compiled
from pedlib.trajectories import Floats, Ints


class Tracks(NamedTuple):
    """Sightings in order of person and time, in axes that point along one stream's way and to its left."""

    first_row: Ints  # of each person
    last_row: Ints
    frame: Ints  # of each row
    along: Floats
    left: Floats


@compiled
def find_encounters(
    tracks: Tracks, ours: Ints, theirs: Ints, distance: float, offset: float, out: Ints
) -> int:
    """Count the encounters, and write as many as fit to `out`: frame, two people, 1 if they kept right."""
    count = 0
    for i in ours:
        for j in theirs:
            a, last_a = tracks.first_row[i], tracks.last_row[i]
            b, last_b = tracks.first_row[j], tracks.last_row[j]
            if tracks.frame[last_a] < tracks.frame[b] or tracks.frame[last_b] < tracks.frame[a]:
                continue
            # The gap at which we look at the pair next: first `distance`, and then 0, where they pass.
            gap = distance
            frame = 0
            was_ahead = was_left = 0.0
            while a <= last_a and b <= last_b:
                if tracks.frame[a] < tracks.frame[b]:
                    a += 1
                    continue
                if tracks.frame[b] < tracks.frame[a]:
                    b += 1
                    continue
                ahead, left = tracks.along[b] - tracks.along[a], tracks.left[b] - tracks.left[a]
                if not was_ahead > gap >= ahead:
                    frame = tracks.frame[a]
                    was_ahead, was_left = ahead, left
                    a, b = a + 1, b + 1
                    continue
                aside = was_left + (left - was_left) * (was_ahead - gap) / (was_ahead - ahead)
                if gap > 0 and abs(aside) <= offset:
                    gap = 0.0
                    continue
                if gap == 0 and abs(aside) >= 1e-9:  # or else they went straight through each other
                    if count < len(out):
                        out[count, 0], out[count, 1], out[count, 2] = frame, i, j
                        out[count, 3] = 1 if aside > 0 else 0
                    count += 1
                break
    return count
