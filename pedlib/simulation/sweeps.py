"""Run a function over a grid of settings and seeds, on threads or on a cluster."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from pedlib.errors import InputError, whole
from pedlib.progress import progress_bar

Grid = Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]]


def sweep(
    function: Callable[..., Mapping[str, Any]],
    grid: Grid,
    seeds: int | Iterable[int] = 1,
    n_jobs: int = -1,
    progress: bool = True,
) -> pd.DataFrame:
    """Call ``function(seed=seed, **point)`` for every point of a grid and every seed.

    Runs go to joblib's threads, which suits the kernel since it releases the GIL. Inside
    ``with joblib.parallel_config(backend="dask")`` they go to a Dask cluster, with the same result.

    Args:
        function: Returns a dictionary of results.
        grid: A dictionary of lists, for all their combinations, or a list of dictionaries, one a point.
        seeds: The seeds, or how many to take from 0 up.
        n_jobs: How many runs at once; -1 for one on each core.
        progress: Whether to show a progress bar.

    Returns:
        One row a run, with the point, `seed`, the results and `error`. A run that raised has its message
        in `error` and no results, and a warning says so; elsewhere `error` is missing.
    """
    chosen = list(seeds) if isinstance(seeds, Iterable) else range(whole("seeds", seeds))
    runs = [{**point, "seed": seed} for point in _points(grid) for seed in chosen]
    if not runs:
        raise InputError("There is nothing to run: grid or seeds is empty.")
    parallel = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
    results = parallel(delayed(_attempt)(function, run) for run in runs)
    rows = list(progress_bar(progress, iterable=results, desc="sweep", total=len(runs), unit="run"))
    table = pd.DataFrame([row for row, _ in rows])
    table["error"] = pd.Series([error for _, error in rows], dtype="string")
    if failed := [(run, error) for run, (_, error) in zip(runs, rows, strict=True) if error]:
        message = f"{len(failed)} of {len(runs)} runs failed; see the column 'error'. The first: {failed[0]}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return table


def _points(grid: Grid) -> list[dict[str, Any]]:
    if isinstance(grid, Mapping):
        for name, values in grid.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"grid[{name!r}] must be a list of values, such as [{values!r}].")
        points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    else:
        points = [dict(point) for point in grid]
    if any(name in point for point in points for name in ("seed", "error")):
        raise InputError("grid cannot use the names 'seed' and 'error'. Give seeds in the argument seeds.")
    return points


def _attempt(
    function: Callable[..., Mapping[str, Any]], run: dict[str, Any]
) -> tuple[dict[str, Any], str | None]:
    try:
        result = function(**run)
        if not isinstance(result, Mapping):
            raise InputError(f"function must return a dictionary of results, not {type(result).__name__}.")
        if clash := sorted(result.keys() & {*run, "error"}):
            raise InputError(f"The result {clash[0]!r} has the name of another column. Rename it.")
    except Exception as error:  # whatever went wrong in one run, the others are worth keeping
        return run, f"{type(error).__name__}: {error}"
    return run | dict(result), None
