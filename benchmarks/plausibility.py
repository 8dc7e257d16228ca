"""The check on bodies: how often it warns of a sound crowd, and how often it finds a broken one.

The real recordings had a part in setting its thresholds. The synthetic crowds have seeds that had none.
They are of the paper's law at two strengths and two rates of arrival, and of the social force, each with 0, 1
and 3 cm of noise. Runs are merged by laying a recording over itself 13 s later, or a synthetic crowd over the
next. A twin follows every fourth track at 5 cm, with 2 cm of noise. Own clocks are given only to recordings
in which most people arrive after the start.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

import pedlib
from benchmarks.tools import Row
from pedlib import Trajectories
from pedlib.experiments import SYNTHETIC
from pedlib.recordings.catalogue import catalogue

CODES = {"passing_through", "twin_tracks", "own_clocks"}
SEEDS = range(4000, 4010)
LAWS = [(SYNTHETIC, 2), (SYNTHETIC.replace(R=7), 2), (SYNTHETIC, 4), (pedlib.laws.social_force(), 2)]


def measure() -> Iterator[Row]:
    entries = [entry for entry in catalogue().values() if entry.sha256 and not entry.synthetic]
    real = [pedlib.load_recording(entry.name) for entry in entries]
    runs = [pedlib.synthetic_counterflow(law, 30, rate, seed) for (law, rate), seed in product(LAWS, SEEDS)]
    soft = [pedlib.as_tracked(run, noise, seed) for noise in (0, 0.01, 0.03) for seed, run in enumerate(runs)]
    for kind, sound, others in (("real", real, real), ("synthetic", soft, soft[1:] + soft[:1])):
        yield _warned(f"Sound {kind} crowds", sound, CODES, at_most=0)
        merged = [_merged(*pair, 13 if kind == "real" else 0) for pair in zip(sound, others, strict=True)]
        yield _warned(f"Two {kind} runs merged", merged, {"passing_through"})
        yield _warned(f"Twins in {kind} crowds", [_with_twins(table) for table in sound], {"twin_tracks"})
        arriving = [table for table in sound if np.median(table.frame[table.first_row]) > table.frame.min()]
        own = [replace(each, frame=each.frame - each.frame[each.first_row][each.person]) for each in arriving]
        yield _warned(f"Own clocks in {kind} crowds", own, {"own_clocks"})
        yield _warned(f"Placebos of {kind} crowds", [pedlib.placebo(table, 4000) for table in sound], CODES)
    yield _warned("Strangers", pedlib.synthetic_strangers(40, seed=4000), CODES)


def _warned(work: str, tables: list[Trajectories], codes: set[str], **target: float) -> Row:
    found = sum(any(each.code in codes for each in pedlib.summarise(table).warnings) for table in tables)
    return Row(work, f"draw the warning (of {len(tables)})", found, **target)


def _merged(one: Trajectories, other: Trajectories, delay: float) -> Trajectories:
    later = other.frame + other.frame_step * round(delay * other.fps / other.frame_step)
    ids = np.append(one.person, other.person + one.people)
    return Trajectories.from_rows(ids, np.append(one.frame, later), [*one.position, *other.position], one.fps)


def _with_twins(table: Trajectories) -> Trajectories:
    twins = table.select(table.person % 4 == 0)
    offset = np.random.default_rng(0).normal((0.04, 0.03), 0.02, twins.position.shape)
    return _merged(table, replace(twins, position=twins.position + offset), 0)
