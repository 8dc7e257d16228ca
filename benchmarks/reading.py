"""Reading: time against PedPy and between spellings, and how time and memory grow with the number of rows."""

import csv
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
        spellings = _spellings(short, Path(folder))
        plain, *others = seconds(
            *(partial(pedlib.read_trajectories, path, fps=25) for path in spellings.values())
        )
        memory = peak_bytes(read_long) / peak_bytes(read_short)
    yield Row(f"`{RECORDING}`", "our time ÷ PedPy's", ours / theirs, at_most=1)
    for name, spent in zip(list(spellings)[1:], others, strict=True):
        yield Row(f"The same as CSV with {name}", "time ÷ that of plain CSV", spent / plain, at_most=3)
    yield Row("Ten times the rows", "take so many times as long", longer / ours)
    yield Row("Ten times the rows", "take so many times the memory", memory)


def _spellings(source: Path, folder: Path) -> dict[str, Path]:
    """One table as plain CSV, and then as spreadsheets and trackers spell it."""
    table = pedlib.to_dataframe(pedlib.read_trajectories(source)).drop(columns="time").round(4)
    table = table.rename(columns={"x": "x_m", "y": "y_m"})
    texts = {
        "plain numbers": table.to_csv(index=False),
        "quotes": table.to_csv(index=False, quoting=csv.QUOTE_ALL),
        "text ids": table.assign(id="person " + table["id"].astype(str)).to_csv(index=False),
        "decimal commas": table.to_csv(index=False, sep=";", decimal=","),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return {name: folder / name for name in texts}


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
