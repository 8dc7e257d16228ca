"""The simpler predictions that a fit has to beat. Each gets every aid that the fit got.

A baseline is anything with ``predict(window)``. To add one, name it in `BASELINES` and `ByPredictor`, and
return it from `fit_baselines`. The test, the tables and the plots take it from there.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from pedlib import paper
from pedlib._support.records import Record
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.growing_windows import with_free_velocities
from pedlib.calibration.optimiser import LAST_STAGE, Optimiser, Solution
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns
from pedlib.calibration.windows import Predictor, Window
from pedlib.errors import UnstableError
from pedlib.measures.streams import find_streams
from pedlib.model import PAPER_LAW, RANGES, Parameters
from pedlib.trajectories import Floats, Trajectories

Result = TypeVar("Result")
Refit = Callable[[Unknowns, CrowdModel], CrowdModel | None]

_MAIN_STREAM = 0.1  # of all who walk


class Baseline(NamedTuple):
    label: str  # in a table or a legend
    description: str  # in a sentence
    cues: tuple[str, ...] = ()  # the starting speeds that it copies, of those in `calibration/speed_cues.py`


_ALONE = "people who ignore each other"
BASELINES = {
    "tuned": Baseline("tuned", f"{_ALONE}, at a tuned pace"),
    "no_interaction": Baseline("no interaction", _ALONE),
    "constant_velocity": Baseline("constant velocity", "people who keep their first velocity"),
    "paper": Baseline("paper's values", "the paper's values"),
    "own_speed": Baseline("own speed", f"{_ALONE}, and go by their own starting speed", ("own",)),
    "stream_speed": Baseline(
        "stream's speed", f"{_ALONE}, and go by their stream's starting speed", ("stream",)
    ),
    "blend": Baseline(
        "blend", f"{_ALONE}, and go by a blend of starting speeds", ("own", "nearby", "running")
    ),
}
LABELS = {"fitted": "fitted"} | {name: baseline.label for name, baseline in BASELINES.items()}
COPYING = [name for name, baseline in BASELINES.items() if baseline.cues]


class ByPredictor(Record, Generic[Result]):
    """A result for the fit and for each baseline. It is None for one that is unstable.

    A fit from an earlier release has no keys for the baselines that came later.

    Attributes:
        fitted: The fitted model.
        no_interaction: People who ignore each other.
        constant_velocity: People who keep their first velocity.
        paper: The model with the paper's values.
        tuned: People who ignore each other, with tau and the desired velocities fitted.
        own_speed: The same, and they go by their own starting speed.
        stream_speed: The same with their stream's starting speed.
        blend: The same with a blend of their own, their neighbours' and their stream's.
    """

    fitted: Result | None
    no_interaction: Result | None
    constant_velocity: Result | None
    paper: Result | None
    tuned: Result | None = None
    own_speed: Result | None = None
    stream_speed: Result | None = None
    blend: Result | None = None


def faced_copying(errors: Mapping[str, object]) -> bool:
    """Whether a fit with these held-out errors was tested against baselines that copy."""
    return any(name in errors for name in COPYING)


def fit_baselines(
    split: Split, best: Solution, coarse: Optimiser, fine: Optimiser
) -> dict[str, Predictor | None]:
    """The baselines, fitted to the training part; None for one that is unstable.

    All have the fit's streams and walls, and fit tau or the desired velocities again if the fit did. The
    tuned one and those that copy fit both in any case. Without interaction people still feel the walls,
    with a strength that is fitted for that case. The user's regularisation is for the fit alone.
    """
    refit = partial(_refit, coarse.unregularised(), fine.unregularised())

    # The pace is tau and the desired velocities. A baseline varies as much of it as the fit did, or all.
    wall_strength = {"R": RANGES["R"].bounds} if best.model.has_walls else {}
    tau_if_free = {name: ends for name, ends in best.unknowns.bounds.items() if name == "tau"}
    the_fits_pace = replace(best.unknowns, law=PAPER_LAW, bounds=tau_if_free)
    any_pace = with_free_velocities(split, PAPER_LAW, wall_strength | {"tau": RANGES["tau"].bounds})

    # Each of these three starts where the one before ended.
    start = replace(best.model.without_forces(), interacting=False)
    no_interaction = refit(replace(the_fits_pace, bounds=wall_strength | tau_if_free), start)

    start = no_interaction or start
    if split.is_series and best.unknowns.headings is None:
        start = split.with_common_speed(start)
    tuned = refit(any_pace, start)

    start = tuned or start
    copying = {name: _copying(BASELINES[name].cues, split, start, any_pace, refit) for name in COPYING}

    return {
        "tuned": tuned,
        "no_interaction": no_interaction,
        "constant_velocity": ConstantVelocity(),
        "paper": _published(split, best.model, the_fits_pace, refit),
        **copying,
    }


def _copying(
    cues: Sequence[str], split: Split, tuned: CrowdModel, unknowns: Unknowns, refit: Refit
) -> CrowdModel | None:
    """People who ignore each other, and take their desired speed from these cues."""
    # The tuned tau is often near 0. People would then ignore their desired speed, and with it every cue, so
    # the search could not get going. It starts from an ordinary tau and the measured velocities instead.
    start = replace(
        tuned.with_parameters(tau=1.0),
        velocities=np.vstack([part.usual_velocities for part in split.parts]),
        copying=dict.fromkeys(cues, 0.5 / len(cues)),
    )
    return refit(replace(unknowns, cues=cues), start)


def _published(split: Split, fitted: CrowdModel, unknowns: Unknowns, refit: Refit) -> Predictor | None:
    """For each recording, the model with the values that the paper gives for such a scene."""
    scenes = [published_scene(part.known) for part in split.parts]
    models = {}
    for scene in set(scenes):
        model = refit(unknowns, replace(fitted, parameters=Parameters(**paper.FITTED[scene])))
        if model is None:
            return None
        models[scene] = model
    return ByRecording([models[scene] for scene in scenes])


class ConstantVelocity:
    """Everyone keeps their first velocity."""

    def predict(self, window: Window) -> Floats:
        crowd = window.stepper.crowd
        person = window.sightings.person
        return crowd.positions[person] + window.lead_times[:, None] * crowd.velocities[person]


@dataclass(frozen=True)
class ByRecording:
    """A model of its own for each recording of a series."""

    models: Sequence[CrowdModel]

    def predict(self, window: Window) -> Floats:
        return self.models[window.recording].predict(window)


def published_scene(table: Trajectories) -> str:
    """Which of the paper's two fits applies: "crossing" if two main streams are 45° to 135° apart."""
    streams = find_streams(table)
    main = streams.directions[streams.sizes >= _MAIN_STREAM * streams.sizes.sum()]
    return "crossing" if (np.abs(main @ main.T) < np.sqrt(0.5)).any() else "corridor"


def _refit(coarse: Optimiser, fine: Optimiser, unknowns: Unknowns, start: CrowdModel) -> CrowdModel | None:
    """Fit on the longest windows. None if that is unstable."""
    if not len(unknowns):
        return start
    with suppress(UnstableError):  # long time steps find the way, unless the forces are too stiff
        near = coarse.minimise(unknowns, [start], LAST_STAGE)
        return fine.polish(unknowns, near).model
    try:
        return fine.minimise(unknowns, [start], LAST_STAGE).model
    except UnstableError:
        return None
