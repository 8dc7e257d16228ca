"""The result of a calibration in sentences: the verdict, what to try next, and what was done."""

from collections.abc import Sequence

from pedlib.fits.records import (
    ALONG_THE_ROUTES,
    FITTED_BY_STREAM,
    ONE_FITTED_SPEED,
    FlowStage,
    Member,
    Protocol,
    Provenance,
    Settings,
    StoredRoom,
)
from pedlib.validation.baselines import BASELINES, COPYING, faced_copying
from pedlib.validation.held_out import FEWEST_RUNS, Errors, Gain
from pedlib.words import count, span


def headline(gain: Gain | None, errors: Errors, settings: Settings, protocol: Protocol) -> str:
    """Whether the fit predicts better than the best baseline: the answer first, and then the numbers."""
    if errors.fitted is None:
        return "The fit could not be tested, as it is unstable on the unseen data. Try a smaller dt."
    if gain is None:
        return (
            f"This fit has a held-out error of {errors.fitted:.3f} m, but was not tested against the tuned "
            "baseline or a placebo. Calibrate again to learn whether it has a real gain."
        )

    evidence = _evidence(gain, errors)
    if gain.verdict == "better" and not faced_copying(errors):
        return (
            f"The fit beats the baselines that it was saved with. {evidence} None of them copies starting "
            "speeds, so calibrate again to learn whether the gain is real."
        )
    if gain.verdict == "better":
        which = "all available baselines" if None in errors.values() else "all baselines"
        return f"The fit beats {which}. {evidence}"

    advice = _advice(gain, settings, protocol)
    if gain.verdict == "worse":
        return f"The fit is worse than a baseline. {evidence} {advice}"
    if gain.baseline == "paper" and gain.suitable_data:  # which has forces too
        without_forces = [error for name, error in errors.items() if name not in ("fitted", "paper")]
        lowest = min(error for error in without_forces if error is not None)
        return (
            f"The data cannot tell the fit from the paper's values. {evidence} The best baseline without "
            f"forces has an error of {lowest:.3f} m. Try more runs, or use the paper's values."
        )
    return f"The data cannot tell whether the forces improve the prediction. {evidence} {advice}"


def flow_headline(stage: FlowStage) -> str:
    """What matters first to someone who will simulate with the fit."""
    ratios = [(each.after or 0) / each.recorded for each in stage.readings if each.measure == "flow"]
    return (
        f"Left to themselves, the fitted crowds have {span(ratios, 2)} times the flow of the recorded ones "
        "to which they were fitted. Predicting single paths is another task, with another test."
    )


def _evidence(gain: Gain, errors: Errors) -> str:
    side = "below" if gain.value >= 0 else "above"
    low = f"{100 * gain.low:z.0f}" if gain.low > -1 else "below -100"
    evidence = (
        f"The fit's error on unseen data is {errors.fitted:.3f} m, {abs(100 * gain.value):.0f} % {side} that "
        f"of the best baseline ({BASELINES[gain.baseline].description}). The 95 % interval of the gain is "
        f"{low} to {100 * gain.high:z.0f} %."
    )
    if gain.verdict == "placebo" and gain.on_placebos is not None:
        evidence += (
            f" But it gains up to {100 * gain.on_placebos:z.0f} % on placebos, in which no one meets their "
            "real neighbours."
        )
    return evidence


def _advice(gain: Gain, settings: Settings, protocol: Protocol) -> str:
    """What to try when a fit has not shown a gain."""
    if not gain.suitable_data:
        return "The recording does not suit the model, so no gain counts: see the warning."
    if gain.verdict == "placebo":
        return "The forces may stand in for the route: try a stretch in which people walk straight."
    if gain.low > 0 and gain.unstable_placebos:
        return "Too few placebos could be simulated: see the warning."
    if gain.samples < FEWEST_RUNS:
        return f"Try testing on {FEWEST_RUNS} or more runs."
    if settings.method == "paper":
        return "Try the default method, which fits on growing windows."
    if settings.sigma2 and gain.value < 0:
        return "Try it without the regularisation."

    has_fitted_velocities = protocol.desired_velocities in (
        FITTED_BY_STREAM,
        ONE_FITTED_SPEED,
        ALONG_THE_ROUTES,
    )
    has_its_pace = has_fitted_velocities or settings.desired_velocities in ("fit", "given")
    if not (has_its_pace and "tau" in settings.free):
        flags = "--free " + ",".join(dict.fromkeys([*settings.free, "tau"]))
        if not has_its_pace:
            flags += " --desired-velocities fit"
        return (
            "The contest is uneven, since some baselines tune their pace and this fit does not. Try letting "
            f"it ({flags}), or give more runs."
        )

    if gain.verdict == "worse" and gain.baseline in COPYING:
        return (
            "People's starting speeds tell more here than these forces do, which does not show that the "
            "forces are wrong. Try denser runs, in which people meet more often, or another law."
        )
    if gain.verdict == "worse":
        return "Try runs in which people walk straight and meet often; this model may not suit these."
    return "Try more runs, or longer and denser ones."


def data_notes(data: Provenance, protocol: Protocol, series: Sequence[Member]) -> list[str]:
    """What was fitted, and what was tested."""
    roles = [run.role for run in series]
    if not series:
        fitted_on = f"before t = {protocol.split_time:.1f} s"
        tested_on = "after it"
    elif "split" in roles:
        fitted_on = "in the first 70 % of each run"
        tested_on = "in the rest"
    else:
        fitted_on = f"in {count(roles.count('fit'), 'run')}"
        tested_on = f"in {roles.count('test')} more"
    held_out = count(protocol.held_out_windows, "window")
    if protocol.held_out_window is not None:
        held_out += f" of up to {protocol.held_out_window:g} s"
    kind = "Synthetic data" if data.synthetic else "Data"
    name = data.name if series else repr(data.name)
    return [
        f"{kind}: {name}, {data.people} people, {data.duration:.1f} s.",
        f"Fitted on {count(protocol.training_windows, 'window')} of up to {protocol.window:g} s {fitted_on}, "
        f"and tested on {held_out} {tested_on}.",
    ]


def flow_notes(stage: FlowStage | None, rooms: Sequence[StoredRoom | None], settings: Settings) -> list[str]:
    """What the last stage cost in paths, or why there was none."""
    if stage is None:
        reason = "no fitted recording has a jam at a door" if settings.flow_stage else "it was switched off"
        return [f"There was no stage on flows, as {reason}."] if rooms else []
    if stage.path_cost_after == stage.path_cost_before:
        return ["The last stage, on flows, found nothing better than the fit to paths."]
    return [
        "A last stage moved the fit towards the recorded flows, jams and spacing. That took the cost on "
        f"paths from {stage.path_cost_before:.3g} to {stage.path_cost_after:.3g} m². The intervals are those "
        "of the fit to paths, stretched to reach the final values."
    ]


def method_notes(protocol: Protocol, series: Sequence[Member]) -> list[str]:
    """What a prediction was given."""
    notes = [
        f"Desired velocities: {protocol.desired_velocities}. Walls: {protocol.walls}.",
        "A prediction is given each person's stream, when they enter and leave, and their place and velocity "
        "on entering or at the window's start.",
    ]
    if protocol.velocity_span:
        notes.append(
            f"That velocity is read from {protocol.velocity_span:g} s of their track, and those sightings "
            "are not scored."
        )
    if any(run.role == "test" for run in series):
        notes.append("A tested run's directions, and any inferred walls, are read from its own tracks.")
    if protocol.paper_values is not None:
        notes.append(f"The paper's values are those for the {' or the '.join(protocol.paper_values)}.")
    return notes
