"""The warnings of a calibration, each with its code. `book/calibrating.md` lists the codes."""

from collections.abc import Iterator

import numpy as np

from pedlib.calibration.flow_stage import FlowSearch
from pedlib.calibration.gauges import Door
from pedlib.calibration.split import Split
from pedlib.errors import Caveat
from pedlib.law_interface import Law
from pedlib.validation.baselines import BASELINES
from pedlib.validation.free_runs import Crowds
from pedlib.validation.held_out import FEWEST_PEOPLE, FEWEST_RUNS, HeldOutTest
from pedlib.validation.parameter_intervals import Uncertainty
from pedlib.validation.placebo_tests import PLACEBOS

_BRISK = 1.8  # m/s
_ELBOW_ROOM = 0.9  # metres of a door, on both sides together, that a queue may leave unused
_FAR_OFF = 3  # tolerances of the stage on flows, as a root mean square


def find_caveats(
    split: Split, flows: FlowSearch | None, uncertainty: Uncertainty, test: HeldOutTest, crowds: Crowds
) -> Iterator[Caveat]:
    """What limits this result: first what is odd about the recordings, and then about the fit."""
    for concern in split.concerns:
        yield concern.caveat
    yield from _of_stability(test, crowds)
    yield from _of_samples(split, test)
    yield from _of_the_law(split.options.start.law)
    yield from _of_rates(split)
    yield from _of_placebos(uncertainty, test)
    yield from _of_the_step(uncertainty)
    yield from _of_the_speed(split, uncertainty)
    yield from _of_flows(flows)


def _of_the_speed(split: Split, uncertainty: Uncertainty) -> Iterator[Caveat]:
    if not (split.options.has_routes and uncertainty.speed):
        return
    speed = uncertainty.speed.value
    fast = max(float(np.nanquantile(part.known.speeds(), 0.95)) for part in split.fitted)
    if speed > max(fast, _BRISK):
        yield Caveat(
            "unlikely_speed",
            f"The fitted desired speed, {speed:.2f} m/s, is more than nearly anyone was seen to walk, so a "
            "simulated floor would empty too soon. A queue does not show how fast people want to go. Add a "
            "recording in which they walk freely, such as the catalogue's uo-100-300-300.txt.",
        )


def _of_the_step(uncertainty: Uncertainty) -> Iterator[Caveat]:
    if shifts := uncertainty.shifts:
        moves = ", ".join(f"{each.name} from {each.value:.3g} to {each.finer_value:.3g}" for each in shifts)
        yield Caveat(
            "step_moves_fit",
            f"The time step moves the fit: one of {shifts[0].finer_dt:.2g} s takes {moves}. Simulate with "
            "the step that was fitted, or fit again with a smaller dt.",
        )


def _of_flows(flows: FlowSearch | None) -> Iterator[Caveat]:
    for name, door in flows.gauges if flows else ():
        if isinstance(door, Door) and door.line.length > door.used_width + _ELBOW_ROOM:
            yield Caveat(
                "door_too_wide",
                f"{name}: the floor's door is {door.line.length:.2g} m wide, but people use only "
                f"{door.used_width:.2g} m of it. Check that this is the recording's own floor.",
            )
    if flows and flows.after.miss > _FAR_OFF:
        yield Caveat(
            "flows_missed",
            "Simulated from the floor alone, the fitted crowd is unstable or far from the recorded flows, "
            "jams and spacing, so do not simulate with this fit. Try the law crowding, or a smaller dt.",
        )


def _of_stability(test: HeldOutTest, crowds: Crowds) -> Iterator[Caveat]:
    is_unstable = "is unstable at this time step, so its error is unavailable. Try a smaller dt."
    if test.errors.fitted is None:
        yield Caveat("unstable_fit", f"The fit {is_unstable}")
    for name, baseline in BASELINES.items():
        if test.errors[name] is None:
            yield Caveat("unstable_baseline", f"The baseline '{baseline.label}' {is_unstable}")
    if crowds.fitted is None:
        yield Caveat(
            "unstable_crowd",
            "Left to itself, the fitted crowd is unstable, so it cannot be measured. Try a smaller dt.",
        )


def _of_samples(split: Split, test: HeldOutTest) -> Iterator[Caveat]:
    if test.gain is not None and test.gain.people < FEWEST_PEOPLE:
        yield Caveat(
            "few_people", f"Fewer than {FEWEST_PEOPLE} people were held out, which is too few for a verdict."
        )
    if split.is_series and len(split.tested) == 1:
        yield Caveat(
            "one_test_run",
            "Only one run is tested, so the gain's interval does not show how much runs differ. "
            f"Test on {FEWEST_RUNS} or more.",
        )
    for done, parts in {"fitted": split.fitted, "tested": split.tested}.items():
        if 1 < len(parts) < FEWEST_RUNS:
            yield Caveat(
                "few_runs",
                f"Only {len(parts)} runs are {done}. Runs are the samples, so the intervals are very wide.",
            )


def _of_the_law(law: Law) -> Iterator[Caveat]:
    for name in law.ranges:
        if name not in law.fittable:
            yield Caveat(
                "not_fittable",
                f"{name} only moves a jump of the force, so it was not fitted. Smooth the jump to fit it.",
            )
    if not law.strengths:
        yield Caveat(
            "no_strength",
            "No parameter switches this force off, so the intervals were not held against a placebo. "
            "Give each part of the force a factor whose lowest value is 0.",
        )


def _of_rates(split: Split) -> Iterator[Caveat]:
    rates = [part.table.fps / part.table.frame_step for part in split.parts]
    if max(rates) > 1.5 * min(rates):
        yield Caveat(
            "mixed_rates",
            f"The runs have {min(rates):g} to {max(rates):g} sightings a second, and every sighting counts "
            "alike, so the faster ones weigh more. Thin them to one rate to weigh them evenly.",
        )


def _of_placebos(uncertainty: Uncertainty, test: HeldOutTest) -> Iterator[Caveat]:
    if test.gain is not None and test.gain.unstable_placebos:
        unstable = test.gain.unstable_placebos
        counted = test.gain.placebos or 0
        outcome = f"The gain was held against the other {PLACEBOS}."
        if counted < PLACEBOS:
            outcome = f"It takes {PLACEBOS} that can, so no gain is claimed."
        yield Caveat(
            "unstable_placebos",
            f"{unstable} of {unstable + counted} placebos could not be simulated. {outcome} "
            "Try a smaller dt.",
        )
    if uncertainty.placebo_is_unstable:
        yield Caveat(
            "unstable_placebo_fit",
            "The fit to placebos is unstable, so the strengths' intervals were not held against it, and may "
            "be too narrow. Try a smaller dt.",
        )
