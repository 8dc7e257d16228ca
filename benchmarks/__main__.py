"""Run all benchmarks and write the book's table, or run the named ones and only print."""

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
    "threads": "Two threads",
    "growth": "Growth",
    "reading": "Reading",
    "searching": "With and without the gradient",
    "prediction": "Prediction of real crowds",
    "placebos": "Placebos, and crowds that do interact",
    "series": "A longer series",
    "recovery": "Recovery from synthetic crowds",
}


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
    parts = ["% Written by `make bench`.", machine()]
    # A process for each group, so that JAX's threads and the pinning to one core stay out of the others.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in names or GROUPS:
            rows = [row.markdown() for row in pool.submit(measure_group, name).result()]
            header = [
                f"### {GROUPS[name]}",
                "",
                "| Work | Measure | Measured | Target |",
                "|---|---|--:|---|",
            ]
            parts.append("\n".join(header + rows))
            print(parts[-1], end="\n\n", flush=True)
    if not names:
        with atomic(Path(__file__).parents[1] / "book" / "benchmark_results.md") as scratch:
            scratch.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
