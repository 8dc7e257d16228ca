"""Reading: time against PedPy, and how time and memory grow with the number of rows."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pedpy

import pedlib
from benchmarks.tools import Row, peak_bytes, seconds

RECORDING = "bi_corr_400_b_03.txt"


def measure() -> Iterator[Row]:
    short = pedlib.find_recording(RECORDING)
    with tempfile.TemporaryDirectory() as folder:
        long = _ten_times(short, Path(folder) / "long.txt")
        read_short, read_long = (partial(pedlib.read_trajectories, path) for path in (short, long))
        ours, theirs, longer = seconds(
            read_short, partial(pedpy.load_trajectory_from_txt, trajectory_file=short), read_long
        )
        memory = peak_bytes(read_long) / peak_bytes(read_short)
    yield Row(f"`{RECORDING}`", "our time ÷ PedPy's", ours / theirs, at_most=1)
    yield Row("Ten times the rows", "take so many times as long", longer / ours)
    yield Row("Ten times the rows", "take so many times the memory", memory)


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
