"""The simpler predictions that a fit has to beat. Each gets every aid that the fit got.

A baseline is anything with ``predict(window)``. To add one, name it in `BASELINES` and `ByPredictor`, and
return it from `fit_baselines`. The test, the tables and the plots take it from there.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from pedlib import paper
from pedlib._support.records import Record
from pedlib.calibration.growing_windows import Solution, with_free_velocities
from pedlib.calibration.multiple_shooting import Model
from pedlib.calibration.optimiser import LAST_STAGE, Optimiser
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns
from pedlib.calibration.windows import Predictor, Window
from pedlib.errors import UnstableError
from pedlib.measures.streams import find_streams
from pedlib.model import PAPER_LAW, RANGES, Parameters
from pedlib.trajectories import Floats, Trajectories

Result = TypeVar("Result")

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
    split: Split, fit: Solution, coarse: Optimiser, fine: Optimiser
) -> dict[str, Predictor | None]:
    """The baselines, fitted to the training part; None for one that is unstable.

    All have the fit's streams and walls, and fit tau or the desired velocities again if the fit did. The
    tuned one and those that copy fit both in any case. Without interaction people still feel the walls,
    with a strength that is fitted for that case. The user's regularisation is for the fit alone.
    """
    refit = partial(_refit, coarse.unregularised(), fine.unregularised())
    tau_if_free = {name: ends for name, ends in fit.unknowns.bounds.items() if name == "tau"}
    wall_strength = {"R": RANGES["R"].bounds} if fit.model.has_walls else {}
    like_the_fit = replace(fit.unknowns, law=PAPER_LAW, bounds=tau_if_free)
    all_aids = with_free_velocities(split, PAPER_LAW, wall_strength | {"tau": RANGES["tau"].bounds})

    alone = replace(fit.model.without_forces(), interacting=False)
    no_interaction = refit(replace(like_the_fit, bounds=wall_strength | tau_if_free), alone)

    start = no_interaction or alone
    if split.is_series and fit.unknowns.headings is None:
        start = split.with_common_speed(start)
    tuned = refit(all_aids, start)

    # Not from the tuned pace, which keeps starting speeds by hardly relaxing. Then no cue would have a say.
    usual = np.vstack([part.usual for part in split.parts])
    halfway = replace((tuned or start).with_parameters(tau=1.0), velocities=usual)
    copying = {}
    for name in COPYING:
        cues = BASELINES[name].cues
        weights = dict.fromkeys(cues, 0.5 / len(cues))
        copying[name] = refit(replace(all_aids, cues=cues), replace(halfway, copying=weights))

    scenes = [published_scene(part.known) for part in split.parts]
    published = {
        scene: refit(like_the_fit, replace(fit.model, parameters=Parameters(**paper.FITTED[scene])))
        for scene in set(scenes)
    }
    models = [model for scene in scenes if (model := published[scene])]

    return {
        "tuned": tuned,
        "no_interaction": no_interaction,
        "constant_velocity": ConstantVelocity(),
        "paper": ByRecording(models) if len(models) == len(scenes) else None,
        **copying,
    }


class ConstantVelocity:
    """Everyone keeps their first velocity."""

    def predict(self, window: Window) -> Floats:
        crowd = window.stepper.crowd
        person = window.sightings.person
        return crowd.positions[person] + window.lead_times[:, None] * crowd.velocities[person]


@dataclass(frozen=True)
class ByRecording:
    """A model of its own for each recording of a series."""

    models: Sequence[Model]

    def predict(self, window: Window) -> Floats:
        return self.models[window.recording].predict(window)


def published_scene(table: Trajectories) -> str:
    """Which of the paper's two fits applies: "crossing" if two main streams are 45° to 135° apart."""
    streams = find_streams(table)
    main = streams.directions[streams.sizes >= _MAIN_STREAM * streams.sizes.sum()]
    return "crossing" if (np.abs(main @ main.T) < np.sqrt(0.5)).any() else "corridor"


def _refit(coarse: Optimiser, fine: Optimiser, unknowns: Unknowns, start: Model) -> Model | None:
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
