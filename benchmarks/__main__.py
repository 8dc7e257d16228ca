"""Run all benchmarks, or the named groups, and rewrite their tables in the book."""

import platform
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path

import joblib

from benchmarks.tools import measure_group
from pedlib.files import atomic

GROUPS = {
    "kernels": "Speed on one thread",
    "laws": "Written force laws",
    "threads": "Two threads",
    "growth": "Growth",
    "reading": "Reading",
    "searching": "With and without the gradient",
    "prediction": "Prediction of real crowds",
    "anticipation": "The anticipating law on a series",
    "placebos": "Placebos",
    "power": "Crowds that do interact",
    "series": "A longer series",
    "recovery": "Recovery from synthetic crowds",
}
RESULTS = Path(__file__).parents[1] / "book" / "benchmark_results.md"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(f"{each} {version(each)}" for each in ("numpy", "numba", "jax", "jupedsim", "pedpy"))
    processor = name[1] if name else platform.machine()
    python = platform.python_version()
    return f"Measured on {processor}, {joblib.cpu_count()} cores, with Python {python}, {packages}."


def main(names: list[str]) -> None:
    if set(names) - set(GROUPS):
        sys.exit(f"Choose from {', '.join(GROUPS)}.")
    # A process for each group, so that JAX's threads and the pinning to one core stay out of the others.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in names or GROUPS:
            rows = [row.markdown() for row in pool.submit(measure_group, name).result()]
            table = "\n".join(["| Work | Measure | Measured | Target |", "|---|---|--:|---|", *rows])
            print(GROUPS[name], table, sep="\n\n", end="\n\n", flush=True)
            record(GROUPS[name], table)


def record(title: str, table: str) -> None:
    """Put one table in the place of its last version, so that a run which is cut off loses little."""
    sections = RESULTS.read_text(encoding="utf-8").split("\n### ")[1:]
    tables = dict(section.strip().split("\n\n", 1) for section in sections) | {title: table}
    parts = [f"### {each}\n\n{tables[each]}" for each in GROUPS.values() if each in tables]
    with atomic(RESULTS) as scratch:
        text = "\n\n".join(["% Written by `make bench`.", machine(), *parts])
        scratch.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
