"""Write down what a calibration did and found, as a `Fit` of plain numbers, lists and words."""

import math
from importlib.metadata import version
from itertools import groupby

import numpy as np
import shapely

from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.flow_stage import FlowSearch
from pedlib.calibration.optimiser import Solution
from pedlib.calibration.options import Options
from pedlib.calibration.rooms import RecordedRoom
from pedlib.calibration.split import Part, Split, rows_checksum
from pedlib.calibration.windows import distances
from pedlib.fits.caveats import find_caveats
from pedlib.fits.fit import Fit
from pedlib.fits.records import (
    ALONG_THE_ROUTES,
    FITTED_BY_STREAM,
    ONE_FITTED_SPEED,
    FlowReading,
    FlowStage,
    Member,
    Protocol,
    Provenance,
    RecordingResult,
    Settings,
    Stage,
    StoredRoom,
    VelocitiesFrom,
    WallsFrom,
)
from pedlib.model import PAPER_DT
from pedlib.validation.baselines import published_scene
from pedlib.validation.free_runs import FreeRuns
from pedlib.validation.held_out import HeldOutTest
from pedlib.validation.parameter_intervals import Uncertainty

_WALLS_FROM: dict[str, WallsFrom] = {
    "auto": "inferred from the tracks",
    "file": "from the file",
    "given": "given",
}


def assemble_fit(
    split: Split,
    best: Solution,
    flows: FlowSearch | None,
    uncertainty: Uncertainty,
    test: HeldOutTest,
    crowds: FreeRuns,
) -> Fit:
    model = flows.after.model if flows else best.model
    directions = [part.goals.directions for part in split.parts if part.goals.directions is not None]
    history = [
        Stage(window=length, cost=[step.cost for step in steps])
        for length, steps in groupby(best.minimum.history, lambda step: step.window)
    ]
    by_recording = [
        RecordingResult(
            name=part.table.source.name,
            held_out_error=test.by_recording[part.index],
            crowd=crowds.by_recording[part.index],
        )
        for part in split.tested
    ]
    return Fit(
        parameters=model.parameters,
        intervals=uncertainty.intervals,
        undetermined=uncertainty.undetermined,
        active_bounds=_active_bounds(model, split.options),
        stop_reason=best.minimum.stop_reason,
        held_out_error=test.errors,
        error_by_horizon=test.by_horizon,
        history=history,
        desired_velocities=model.velocities.tolist(),
        stream_directions=np.vstack(directions).tolist() if directions else None,
        walls=[] if split.is_series else _walls(model, split.parts[0]),
        protocol=_protocol(split, best, uncertainty),
        settings=_settings(split.options),
        data=_totals(split) if split.is_series else _provenance(split.parts[0]),
        pedlib_version=version("pedlib"),
        gain=test.gain,
        crowd=crowds.pooled,
        by_recording=by_recording,
        series=[_member(part, model) for part in split.parts] if split.is_series else [],
        desired_speed=uncertainty.speed,
        law=model.parameters.law.name,
        warnings=list(find_caveats(split, flows, uncertainty, test, crowds.pooled)),
        error_by_sample=test.by_sample,
        rooms=[_stored(part.room) for part in split.parts] if split.options.has_routes else [],
        wall_strength=uncertainty.wall_strength,
        flow_stage=_flow_stage(split, flows) if flows else None,
    )


def _stored(seen: RecordedRoom | None) -> StoredRoom | None:
    if seen is None:
        return None
    shapes = [seen.room.area, seen.entrances, *seen.room.exits]
    floor, entrances, *exits = shapely.to_wkt(shapes, rounding_precision=-1).tolist()
    return StoredRoom(floor=floor, exits=exits, entrances=entrances)


def _flow_stage(split: Split, flows: FlowSearch) -> FlowStage:
    before = flows.before.model
    readings = [
        FlowReading(
            recording=name,
            measure=reading.measure,
            density=reading.density,
            recorded=reading.value,
            before=None if math.isnan(first) else first,
            after=None if math.isnan(last) else last,
        )
        for (name, reading), first, last in zip(
            flows.recorded, flows.before.readings.tolist(), flows.after.readings.tolist(), strict=True
        )
    ]
    missed_by = [
        distances(before, [window for window in split.held_out if window.recording == part.index], None)
        for part in split.tested
    ]
    return FlowStage(
        parameters_before=dict(before.parameters.values),
        speed_before=before.speed,
        wall_strength_before=before.wall_strength,
        readings=readings,
        path_cost_before=flows.before.path_loss,
        path_cost_after=flows.after.path_loss,
        held_out_error_before=[None if metres is None else float(metres.mean()) for metres in missed_by],
    )


def _active_bounds(model: CrowdModel, options: Options) -> dict[str, str]:
    active = {}
    for name, ends in options.bounds.items():
        rounding = min(1e-6, 1e-5 * model.parameters.ranges[name].scale)
        for side, end in zip(("lower", "upper"), ends, strict=True):
            if math.isclose(model.parameters.values[name], end, abs_tol=rounding):
                active[name] = side
    return active


def _walls(model: CrowdModel, part: Part) -> list[list[float]]:
    return [list(agent) for agent in model.wall_records[part.index].tolist()]


def _provenance(part: Part) -> Provenance:
    table = part.table
    return Provenance(
        name=table.source.name,
        sha256=table.source.sha256,
        rows_sha256=rows_checksum(table),
        synthetic=table.source.synthetic,
        unit=table.source.unit,
        fps=table.fps,
        people=table.people,
        rows=len(table),
        duration=table.duration,
    )


def _member(part: Part, model: CrowdModel) -> Member:
    return Member(
        **_provenance(part),
        role=part.role,
        desired_velocities=model.velocities[part.streams].tolist(),
        stream_directions=np.asarray(part.goals.directions).tolist(),
        walls=_walls(model, part),
    )


def _totals(split: Split) -> Provenance:
    runs = [_provenance(part) for part in split.parts]
    units = {run.unit for run in runs}
    rates = {run.fps for run in runs}
    files = {run.sha256 for run in runs}
    return Provenance(
        name=f"a series of {len(runs)} runs",
        sha256=files.pop() if len(files) == 1 else None,
        rows_sha256=None,
        synthetic=any(run.synthetic for run in runs),
        unit=units.pop() if len(units) == 1 else None,
        fps=rates.pop() if len(rates) == 1 else None,
        people=sum(run.people for run in runs),
        rows=sum(run.rows for run in runs),
        duration=sum(run.duration for run in runs),
    )


def _settings(options: Options) -> Settings:
    settings = Settings(
        free=list(options.bounds),
        method=options.method,
        start=options.start.law.stored(options.start),
        bounds={name: list(ends) for name, ends in options.bounds.items()},
        sigma2=options.regularisation.sigma2,
        reference=dict(options.regularisation.reference),
        desired_velocities=options.velocities.source,
        streams="found" if options.velocities.streams is None else "given",
        walls=options.walls.source,
        windows=options.windows,
        softness=None if options.softness == math.inf else options.softness,
        dt=options.dt,
        max_iterations=options.max_iterations,
        seed=options.seed,
    )
    if options.has_routes:
        settings["flow_stage"] = options.flow_stage
    return settings


def _protocol(split: Split, best: Solution, uncertainty: Uncertainty) -> Protocol:
    options = split.options
    if options.method == "paper":
        training = [round(options.horizon / PAPER_DT) * PAPER_DT]
    else:
        training = [window.duration for window in split.stages[max(split.stages)]]
    first = split.parts[0]
    own_walls: WallsFrom = "those of the floor" if options.has_routes else "none"
    tables = [part.table for part in split.parts]
    return Protocol(
        split_time=None if split.is_series else first.first_held_out / first.table.fps,
        window=round(max(training), 6),
        held_out_window=round(max(window.duration for window in split.held_out), 6),
        velocity_span=max(2 * table.velocity_reach() * table.frame_step / table.fps for table in tables),
        dt=split.dt,
        training_windows=len(training),
        held_out_windows=len(split.held_out),
        desired_velocities=_velocities_from(options, best),
        walls=_WALLS_FROM[options.walls.source] if best.model.has_walls else own_walls,
        paper_values=sorted({published_scene(part.known) for part in split.tested}),
        strengths_on_placebo=uncertainty.on_placebo,
    )


def _velocities_from(options: Options, best: Solution) -> VelocitiesFrom:
    if options.velocities.source == "given":
        return "given by person"
    if options.has_routes:
        return "measured, along the routes" if best.unknowns.headings is None else ALONG_THE_ROUTES
    if best.unknowns.headings is not None:
        return ONE_FITTED_SPEED
    if best.unknowns.streams:
        return FITTED_BY_STREAM
    return "measured by stream" if options.velocities.streams is None else "given by stream"
