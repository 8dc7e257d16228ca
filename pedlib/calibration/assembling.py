"""Write down what a calibration did and found, as a `Fit` of plain numbers, lists and words."""

import math
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from itertools import groupby
from typing import Any

import numpy as np

from pedlib.calibration.baselines import published_scene
from pedlib.calibration.describing import FEWEST_RUNS, LABELS
from pedlib.calibration.free_runs import FreeRuns
from pedlib.calibration.growing_windows import Solution
from pedlib.calibration.held_out import FEWEST_PEOPLE, PLACEBOS, HeldOutTest
from pedlib.calibration.jackknife import Intervals
from pedlib.calibration.result import Fit
from pedlib.calibration.shooting import Model
from pedlib.calibration.split import Part, Split
from pedlib.laws.law import LawParameters
from pedlib.model import PAPER_DT
from pedlib.trajectories import Concern


def assemble_fit(
    split: Split,
    best: Solution,
    intervals: Intervals,
    held_out: HeldOutTest,
    gain: dict[str, Any] | None,
    crowds: FreeRuns,
    concerns: list[Concern],
) -> Fit:
    model, errors, crowd = best.minimum.model, held_out.errors(), crowds.pooled
    directions = [part.goals.directions for part in split.parts if part.goals.directions is not None]
    desired_speed = None
    if intervals.speed is not None:
        speed = round(float(np.linalg.norm(model.velocities, axis=1).max()), 7)
        desired_speed = {"value": speed, "low": intervals.speed[0], "high": intervals.speed[1]}
    return Fit(
        parameters=model.parameters,
        intervals=intervals.ends,
        undetermined=intervals.undetermined,
        active_bounds={
            name: side
            for name, ends in split.options.bounds.items()
            for side, end in zip(("lower", "upper"), ends, strict=True)
            if math.isclose(getattr(model.parameters, name), end, abs_tol=1e-6)
        },
        stop_reason=best.minimum.stop_reason,
        held_out_error=errors,
        error_by_horizon=held_out.errors_by_horizon(),
        history=[
            {"window": length, "cost": [step.cost for step in stage]}
            for length, stage in groupby(best.minimum.history, lambda step: step.window)
        ],
        desired_velocities=model.velocities.tolist(),
        stream_directions=np.vstack(directions).tolist() if directions else None,
        walls=[] if split.is_series else _walls(model, split.parts[0]),
        protocol=_protocol(split, best) | {"strengths_on_placebo": intervals.on_placebo},
        settings=split.options.stored(),
        data=_totals(split) if split.is_series else split.parts[0].provenance(),
        pedlib_version=version("pedlib"),
        gain=gain,
        crowd=crowd,
        by_recording=[
            {
                "name": part.table.source.name,
                "held_out_error": held_out.errors(part.index),
                "crowd": crowds.by_recording[part.index],
            }
            for part in split.tested
        ],
        series=[_member(part, model) for part in split.parts] if split.is_series else [],
        desired_speed=desired_speed,
        law=model.parameters.law.name if isinstance(model.parameters, LawParameters) else "paper",
        error_by_sample=held_out.errors_by_sample(),
        warnings=[
            *(concern.text for concern in concerns),
            *_warnings(split, errors, gain, crowd),
            *_placebo_warnings(gain, intervals),
        ],
    )


def _walls(model: Model, part: Part) -> list[list[float]]:
    return [list(agent) for agent in model.wall_records[part.index].tolist()]


def _member(part: Part, model: Model) -> dict[str, Any]:
    """One run of a series: where it came from, and the streams and walls that are its own."""
    return part.provenance() | {
        "role": part.role,
        "desired_velocities": model.velocities[part.streams].tolist(),
        "stream_directions": np.asarray(part.goals.directions).tolist(),
        "walls": _walls(model, part),
    }


def _totals(split: Split) -> dict[str, Any]:
    """The keys that describe one recording, for a series. None for what the runs do not share."""
    runs = [part.provenance() for part in split.parts]
    shared = {
        key: value if all(run[key] == value for run in runs) else None for key, value in runs[0].items()
    }
    sums = {key: sum(run[key] for run in runs) for key in ("people", "rows", "duration")}
    synthetic = any(run["synthetic"] for run in runs)
    return shared | sums | {"name": f"a series of {len(runs)} runs", "synthetic": synthetic}


def _protocol(split: Split, best: Solution) -> dict[str, Any]:
    """What was found and chosen on the way. Lengths are those really used, which are whole frames."""
    options, first = split.options, split.parts[0]
    if first.goals.directions is None:
        velocities = "given by person"
    elif best.unknowns.headings is not None:
        velocities = "one fitted speed, along each stream's own direction"
    elif best.unknowns.streams:
        velocities = "fitted by stream"
    else:
        velocities = "measured by stream" if options.velocities.streams is None else "given by stream"
    origin = {"auto": "inferred from the tracks", "file": "from the file"}.get(options.walls.source, "given")
    if options.method == "paper":
        count, longest = 1, round(options.windows[-1] / PAPER_DT) * PAPER_DT
    else:
        training = split.stages[max(split.stages)]
        count, longest = len(training), max(window.duration for window in training)
    tables = [part.table for part in split.parts]
    return {
        "split_time": None if split.is_series else first.first_held_out / first.table.fps,
        "window": round(longest, 6),
        "held_out_window": round(max(window.duration for window in split.held_out), 6),
        "velocity_span": max(2 * table.velocity_reach() * table.frame_step / table.fps for table in tables),
        "dt": max(window.stepper.setup.dt for window in split.held_out),
        "training_windows": count,
        "held_out_windows": len(split.held_out),
        "desired_velocities": velocities,
        "walls": origin if best.minimum.model.has_walls else "none",
        "paper_values": sorted({published_scene(part.known) for part in split.tested}),
    }


def _warnings(
    split: Split, errors: Mapping[str, float | None], gain: dict[str, Any] | None, crowd: Mapping[str, Any]
) -> Iterator[str]:
    for name, error in errors.items():
        if error is None:
            subject = "The fit" if name == "fitted" else f"The baseline '{LABELS[name]}'"
            yield f"{subject} is unstable at this time step, so its error is unavailable. Try a smaller dt."
    if crowd["fitted"] is None:
        yield "Left to itself, the fitted crowd is unstable, so it cannot be measured. Try a smaller dt."
    if gain is not None and gain["people"] < FEWEST_PEOPLE:
        yield f"Fewer than {FEWEST_PEOPLE} people were held out, which is too few for a verdict."
    if split.is_series and len(split.tested) == 1:
        yield (
            "Only one run is tested, so the gain's interval does not show how much runs differ. "
            f"Test on {FEWEST_RUNS} or more."
        )
    for parts, done in ((split.fitted, "fitted"), (split.tested, "tested")):
        if 1 < len(parts) < FEWEST_RUNS:
            yield f"Only {len(parts)} runs are {done}. Runs are the samples, so the intervals are very wide."
    if isinstance(start := split.options.start, LawParameters):
        for name in (name for name in start.ranges if name not in start.law.fittable):
            yield f"{name} only moves a jump of the force, so it was not fitted. Smooth the jump to fit it."
        if not start.strengths:
            yield (
                "No parameter switches this force off, so the intervals were not held against a placebo. "
                "Give each part of the force a factor whose lowest value is 0."
            )
    rates = [part.table.fps / part.table.frame_step for part in split.parts]
    if max(rates) > 1.5 * min(rates):
        yield (
            f"The runs have {min(rates):g} to {max(rates):g} sightings a second, and every sighting counts "
            "alike, so the faster ones weigh more. Thin them to one rate to weigh them evenly."
        )


def _placebo_warnings(gain: dict[str, Any] | None, intervals: Intervals) -> Iterator[str]:
    if gain is not None and (unstable := gain["unstable_placebos"]):
        outcome = f"The gain was held against the other {PLACEBOS}."
        if gain["placebos"] < PLACEBOS:
            outcome = f"It takes {PLACEBOS} that can, so no gain is claimed."
        yield (
            f"{unstable} of {unstable + gain['placebos']} placebos could not be simulated. {outcome} "
            "Try a smaller dt."
        )
    if intervals.placebo_is_unstable:
        yield (
            "The fit to placebos is unstable, so the strengths' intervals were not held against it, and may "
            "be too narrow. Try a smaller dt."
        )
