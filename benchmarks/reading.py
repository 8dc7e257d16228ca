"""Reading: time against PedPy, and how time and memory grow with the number of rows."""

import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pedpy

import pedlib

RECORDING = "bi_corr_400_b_03.txt"
#: Ten times the rows may cost this much more. Sorting and the processor's cache add a little to ten.
GROWTH = 13.0


def measure() -> list[dict[str, Any]]:
    """Ratios measured side by side, each time the best of several tries."""
    short = pedlib.find_recording(RECORDING)
    with tempfile.TemporaryDirectory() as folder:
        long = _ten_times(short, Path(folder) / "long.txt")
        read_short, read_long = (partial(pedlib.read_trajectories, path) for path in (short, long))
        ours, theirs, longer = _seconds(
            read_short, partial(pedpy.load_trajectory_from_txt, trajectory_file=short), read_long
        )
        memory = _peak_bytes(read_long) / _peak_bytes(read_short)
    rows = [
        (f"Time to read {RECORDING}", "PedPy's time", ours / theirs, 1.0),
        ("Time to read ten times the rows", "the file itself", longer / ours, GROWTH),
        ("Memory to read ten times the rows", "the file itself", memory, GROWTH),
    ]
    return [
        {"work": work, "against": against, "measured": ratio, "target": target, "at_least": False}
        for work, against, ratio, target in rows
    ]


def _ten_times(source: Path, target: Path) -> Path:
    """The recording ten times in a row with new people, so that frames times people grows a hundredfold."""
    lines = source.read_text(encoding="utf-8").splitlines()
    rows = [line.split(maxsplit=2) for line in lines if not line.startswith("#")]
    people, frames = (max(int(row[column]) for row in rows) for column in (0, 1))
    with target.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines if line.startswith("#"))
        for copy in range(10):
            for who, frame, rest in rows:
                file.write(f"{int(who) + copy * people} {int(frame) + copy * frames} {rest}\n")
    return target


def _seconds(*works: Callable[[], object]) -> list[float]:
    """Processor time, with the works taking turns, so that other programs disturb the ratios little."""
    turns = [[timeit.timeit(work, number=1, timer=time.process_time) for work in works] for _ in range(5)]
    return [min(times) for times in zip(*turns, strict=True)]


def _peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
