"""Calibrate a force law: fit it to recordings, and find out whether the fit is worth anything.

The paper descends the gradient of one long window (`calibration/algorithm2.py`). A crowd is chaotic, so that
descent is easily trapped. We cut the recording into many windows, each simulated from its recorded start
(multiple shooting), and let them grow from half a second to eight. Where people queue at a door, a last stage
fits the flow itself. Then we test the fit on data that it has not seen, against simpler predictions that get
the same information.

`calibrate` takes these steps in order. Those of fitting are in `calibration/`, those of judging the fit in
`validation/`, and the result is in `fits/`.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import joblib
import numpy as np
from numpy.typing import ArrayLike

from pedlib._support.checks import integer
from pedlib._support.files import PathLike, check_writable
from pedlib._support.progress import progress_bar
from pedlib.adjoint import Reference
from pedlib.calibration.algorithm2 import fit_by_algorithm2
from pedlib.calibration.flow_stage import fit_flows
from pedlib.calibration.growing_windows import fit_growing_windows
from pedlib.calibration.optimiser import make_optimiser
from pedlib.calibration.options import DesiredVelocities, Exits, Walls, checked_options
from pedlib.calibration.rooms import drawn_walls, with_rooms
from pedlib.calibration.split import split_recordings
from pedlib.errors import InputError
from pedlib.fits.assembly import assemble_fit
from pedlib.fits.comparison import Comparison
from pedlib.fits.fit import Fit, save_fits
from pedlib.law_interface import AnyParameters
from pedlib.laws.lookup import LawOption, find_law
from pedlib.recordings.plausibility import judge_all
from pedlib.trajectories import OneOrSeveral, as_tables
from pedlib.validation.baselines import fit_baselines
from pedlib.validation.free_runs import compare_crowds
from pedlib.validation.held_out import run_held_out_test
from pedlib.validation.parameter_intervals import find_intervals, without_intervals

_OF_ONE_LAW = ("law", "free", "start", "bounds", "reference", "sigma2", "method")


def calibrate(
    recording: OneOrSeveral,
    *,
    test: OneOrSeveral = (),
    law: LawOption | None = None,
    free: Sequence[str] | None = None,
    start: AnyParameters | Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    sigma2: float = 0.0,
    reference: Reference | None = None,
    desired_velocities: DesiredVelocities = "auto",
    streams: ArrayLike | None = None,
    walls: Walls = "auto",
    exits: Exits = "auto",
    flow_stage: bool = True,
    windows: Sequence[float] = (0.5, 1, 2, 4, 8),
    softness: float | None = 0.1,
    dt: float = 0.02,
    max_iterations: int = 100,
    method: str = "growing",
    seed: int = 0,
    threads: int | None = None,
    progress: bool = True,
    force: bool = False,
    intervals: bool = True,
    check_bodies: bool = True,
) -> Fit:
    """Fit the model to a recording or a series of them, and test it against baselines on unseen data.

    Without `test`, the first 70 % of each recording are fitted and the rest is held out. More than one
    recording in all is a series: its runs share the parameters and one desired speed, and each keeps its
    own directions and walls.

    Args:
        recording: The trajectories, or a simulated run, whose true velocities are then used. Or a list.
        test: Recordings that are never fitted. With these, all of `recording` is fitted.
        law: "paper" (the default), "social-force", "anticipating", "crowding", the result of
            :func:`pedlib.force_law`, or a ``.py`` file that defines one, which is then run. With any but the
            paper's, all parameters, tau and the desired velocities are fitted by default.
        free: The parameters to fit. By default lam, A and R, in a series or with exits tau too, and all of
            another law.
        start: The first start, and the values of the parameters that are not free. A dictionary changes
            single values of the law's own start. Windows differ in their numbers of people, so the paper's
            law keeps one N for its 1/N: the paper's own 84, unless `reference_size` is set here.
        bounds: (low, high) for any of the free parameters, in their own units.
        sigma2: Adds ``sigma2 / 2`` times the squared distance from `reference` to the cost, which is the
            mean loss a sighting in m².
        reference: Values by name, or parameters of which lam, A and R count.
        desired_velocities: Where they come from.

            - With "measure", each stream's median velocity. A test run gets the fitted streams' median speed.
            - With "fit", fitted for each stream or, in a series, as one speed for all.
            - With "auto", fitted in a series. Otherwise only if that halves the cost, or leaves half that of
              no interaction.
            - For one recording, a velocity in m/s for each person: by id, or as an array in the order of
              ``recording.ids``.
        streams: The streams' velocities in m/s, if they should not be found from the data. Each person joins
            the nearest in direction.
        walls: "auto" tries walls round the ground that people used, and keeps them if they lower the cost by
            2 %. "file" takes the recording's walkable area, and "none" the open plane. Or give a Shapely
            geometry in metres, or :class:`pedlib.Obstacles`, or a list with one for each recording, the
            tested ones last. With `exits`, it is the polygon of the floor.
        exits: Where people are going, as polygons in metres. They then follow routes at one fitted speed, and
            the floor's walls push with a fitted strength. All exits hold for all recordings, unless `walls`
            and `exits` are lists with an entry for each. "file" takes each recording's own, as the catalogue
            has them, "auto" does so if a fitted route then bends, and "none" never. In a list with an entry
            for each, "file" stands for that recording's own floor or exits.
        flow_stage: Whether to end with a stage on flows, jams and spacing, if a recording with exits has a
            jam at a door. It makes the fit better to simulate with, and its paths a little worse.
        windows: The window lengths in seconds, in the order of fitting. The last is the test's horizon.
        softness: Errors well above this many metres count by their length, not its square. None gives least
            squares.
        dt: The longest time step of the fitted model and its test, in seconds. The step used divides the time
            between frames. The search may take longer ones on its way.
        max_iterations: The most steps of the optimiser, for each window length.
        method: "growing", or "paper" for Algorithm 2 on the busiest window before the held-out part.
        seed: Fixes the placebos, the runs of the flow stage, and the mini-batches of the paper's method.
        threads: How many to use, by default one for each core. The result does not depend on it.
        progress: Whether to show progress.
        force: Fit even a recording that seems unfit for it, such as one of two storeys. The warning stays.
        intervals: Whether to find the parameters' intervals, which takes up to a third of the time. The
            values and the test on unseen data are the same without them. The fit's `intervals` is then
            empty, and its `desired_speed` and `wall_strength` span their whole allowed range.
        check_bodies: Whether to look for people who pass through each other, are tracked twice or have their
            own clocks. No gain is claimed for those. Switch it off to fit a placebo, and see whether the test
            itself is fooled.

    Returns:
        A :class:`pedlib.Fit`: the parameters with their intervals, the errors on unseen data, and a verdict.

    Example:
        >>> recording = pedlib.load_recording("synthetic_counterflow.txt")  # simulated with lam = 0.25
        >>> fit = pedlib.calibrate(recording, progress=False)
        >>> round(fit.parameters.lam, 2), fit.gain.verdict
        (0.24, 'better')
    """
    to_fit = as_tables(recording)
    to_test = as_tables(() if test is None else test)
    if not to_fit:
        raise InputError("recording is an empty list. Give at least one recording to fit.")
    tables = with_rooms([*to_fit, *to_test], walls, exits, fitted=len(to_fit))
    to_fit, to_test = tables[: len(to_fit)], tables[len(to_fit) :]
    options = checked_options(
        law=law,
        free=free,
        start=start,
        bounds=bounds,
        sigma2=sigma2,
        reference=reference,
        desired_velocities=desired_velocities,
        streams=streams,
        walls=walls,
        windows=windows,
        softness=softness,
        dt=dt,
        max_iterations=max_iterations,
        method=method,
        seed=seed,
        is_series=len(tables) > 1,
        has_routes=any(table.exits for table in tables),
        flow_stage=flow_stage,
    )
    workers = _workers(threads)
    random_for_intervals, random_for_test = np.random.default_rng(options.seed).spawn(2)

    # 1. Judge the recordings, hold data out, find where people want to go, and cut windows.
    concerns = judge_all(tables, drawn_walls(tables, walls), check_bodies)
    split = split_recordings(to_fit, to_test, options, concerns, force)

    with workers as pool, progress_bar(progress, desc="calibrate", unit=" evaluations") as bar:
        # 2. Fit. To save time, search with time steps up to four times dt, and then refine with dt.
        coarse = make_optimiser(split, pool, bar.update, coarse=True)
        fine = make_optimiser(split, pool, bar.update, coarse=False)
        search = fit_by_algorithm2(split) if method == "paper" else fit_growing_windows(split, coarse, fine)
        best = search.best

        # Where a crowd queues at a door, go on until whole runs have the recorded flow.
        flows = fit_flows(split, best, fine)
        model = flows.after.model if flows else best.model

        # 3. Find how far the data pin the parameters down, by the jackknife.
        if intervals:
            uncertainty = find_intervals(split, search, fine, random_for_intervals)
        else:
            uncertainty = without_intervals(best)
        if flows:
            uncertainty = uncertainty.reaching(model)

        # 4. Test the fit on what was held out, against baselines and placebos. This gives the verdict.
        baselines = fit_baselines(split, best, coarse, fine)
        held_out_test = run_held_out_test(split, model, baselines, random_for_test, pool)

        # 5. Leave the fitted crowd to itself, and set it beside the recorded one.
        crowds = compare_crowds(split, model, pool)

    return assemble_fit(split, best, flows, uncertainty, held_out_test, crowds)


def compare(
    recording: OneOrSeveral,
    *,
    test: OneOrSeveral = (),
    laws: Sequence[LawOption] = ("paper", "social-force", "anticipating"),
    save_to: PathLike | None = None,
    **options: Any,
) -> Comparison:
    """Calibrate each law on the same recordings. All fit tau and the desired velocities, the paper's too.

    Args:
        recording: As in :func:`pedlib.calibrate`.
        test: As in :func:`pedlib.calibrate`.
        laws: Each as `law` of :func:`pedlib.calibrate`.
        save_to: A folder in which each fit is saved, as ``NAME.json``, as soon as it is done.
        **options: Others of :func:`pedlib.calibrate` that suit every law, such as `walls`, `exits`
            and `dt`.

    Returns:
        A :class:`pedlib.Comparison`, which holds the fits and says which law predicts best.
    """
    if isinstance(laws, str) or not isinstance(laws, Sequence) or not laws:
        raise InputError(f"laws must list one or more laws, such as ['paper', 'anticipating'], not {laws!r}.")
    if refused := [name for name in _OF_ONE_LAW if name in options]:
        raise InputError(
            f"compare takes no {refused[0]}, as that belongs to one law. Calibrate each law by itself, and "
            "give the fits to pedlib.Comparison."
        )
    found = [find_law(law) for law in laws]
    names = [law.name for law in found]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two laws are called {repeated[0]}. Drop one, or rename its function.")
    if save_to is not None:
        check_writable(save_to)
    if options.get("streams") is None:
        options = {"desired_velocities": "fit"} | options

    fits = {}
    for law in found:
        fit = calibrate(recording, test=test, law=law, free=[*law.usually_free, "tau"], **options)
        if save_to is not None:
            save_fits({law.name: fit}, save_to)
        fits[law.name] = fit
    return Comparison(fits)


def _workers(threads: int | None) -> AbstractContextManager[Executor | None]:
    """Not joblib's threads: they are polled every 10 ms, about as long as a whole evaluation takes."""
    count = joblib.cpu_count() if threads is None else integer("threads", threads)
    return ThreadPoolExecutor(count) if count > 1 else nullcontext()
