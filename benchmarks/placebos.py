"""How often a calibration finds an interaction where there is none.

Five placebos of each of eight real recordings hold no interaction, so every claim that the rows count is
false. They are fitted with the defaults, and again with the pace free, which makes a false claim easier:
forces then have more ways to stand in for the route. Each series has placebos of three light runs to fit,
and of three to test. The first row of each set shows what the gain's interval would claim without the check
against placebos.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import pedlib
from benchmarks.tools import TUNED, Row, all_ran

RECORDINGS = [
    "bi_corr_400_b_03.txt",
    "crossing_90_a_01.csv",
    "CROSSING_120_A_1.txt",
    "bo-360-050-050.txt",
    "bo-360-075-075.txt",
    "bo-360-160-160.txt",
    "bot-360-075-075.txt",
    "uo-050-180-180.txt",
]
FIT = ("bo-360-050-050.txt", "bot-360-075-075.txt", "uo-100-300-300.txt")
TEST = ("bo-360-075-075.txt", "uo-050-180-180.txt", "uo-065-240-240.txt")
PLACEBOS, SERIES = 5, 10  # of each recording, and of the runs above
CLAIMS = {
    "beats": "said to beat the baselines",
    "lam": "lam's interval excludes 0",
    "A": "A's interval excludes 0",
    "R": "R's interval excludes 0",
}


def measure() -> Iterator[Row]:
    for label, options in (("default fit", {}), ("pace fitted too", TUNED)):
        grid: dict[str, list[Any]] = {"name": RECORDINGS, "options": [options]}
        found = all_ran(pedlib.sweep(_on_placebo, grid, PLACEBOS))
        yield from claims(f"{len(found)} placebos, {label}", found, at_most=len(found) / 10)

    found = all_ran(pedlib.sweep(_on_series_of_placebos, {}, SERIES))
    yield from claims(f"{len(found)} series of placebos", found, at_most=len(found) / 10)


def claims(work: str, found: pd.DataFrame, **target: float) -> Iterator[Row]:
    yield Row(work, "the gain's interval alone is above 0", found["interval"].sum())
    for column, claim in CLAIMS.items():
        yield Row("", claim, found[column].sum(), **target)


def _on_placebo(name: str, options: dict[str, Any], seed: int) -> dict[str, bool]:
    # The calibration gets another seed, so that its own deals owe nothing to the one that made the placebo.
    return findings(pedlib.placebo(pedlib.load_recording(name), seed), seed=1000 + seed, **options)


def _on_series_of_placebos(seed: int) -> dict[str, bool]:
    fit, test = (
        [pedlib.placebo(pedlib.load_recording(name), seed) for name in names] for names in (FIT, TEST)
    )
    return findings(fit, test=test, seed=1000 + seed)


def findings(data: Any, **options: Any) -> dict[str, bool]:
    # The check on bodies would stop every claim on a placebo, and then these rows could not fail.
    fit = pedlib.calibrate(data, threads=1, progress=False, check_bodies=False, **options)
    excludes_zero = {name: not low <= 0 <= high for name, (low, high) in fit.intervals.items()}
    return {
        "interval": fit.gain is not None and fit.gain["low"] > 0,
        "beats": fit.beats_baselines,
    } | excludes_zero
