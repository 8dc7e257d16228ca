"""The simpler predictions that a fit has to beat. Each gets every aid that the fit got."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pedlib import paper
from pedlib.calibration.copying import COPYING
from pedlib.calibration.growing_windows import Solution, with_free_velocities
from pedlib.calibration.optimiser import LAST_STAGE, Optimiser
from pedlib.calibration.shooting import Model
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns
from pedlib.errors import UnstableError
from pedlib.measures.streams import find_streams
from pedlib.model import RANGES, Parameters
from pedlib.trajectories import Trajectories

#: A model for each recording. In place of a model, None lets everyone keep their first velocity.
Predictor = Sequence[Model | None]

_MAIN_STREAM = 0.1  # of all who walk


def fit_baselines(
    coarse: Optimiser, fine: Optimiser, split: Split, fit: Solution
) -> dict[str, Predictor | None]:
    """The baselines, fitted to the training part; None for one that is unstable.

    All have the fit's streams and walls, and fit tau or the desired velocities again if the fit did. The
    tuned one and those that copy fit both in any case. Without interaction people still feel the walls,
    with a strength that is fitted for that case. The user's regularisation is for the fit alone.
    """
    coarse, fine, fitted = coarse.unregularised(), fine.unregularised(), fit.minimum.model
    tau = {name: ends for name, ends in fit.unknowns.bounds.items() if name == "tau"}
    wall_strength = {"R": RANGES["R"].bounds} if fitted.has_walls else {}

    def refit(unknowns: Unknowns, start: Model) -> Model | None:
        if not len(unknowns):
            return start
        with suppress(UnstableError):  # long time steps find the way, unless the forces are too stiff
            return fine.polish(unknowns, coarse.minimise(unknowns, [start], LAST_STAGE)).model
        try:
            return fine.minimise(unknowns, [start], LAST_STAGE).model
        except UnstableError:
            return None

    def for_each_part(models: list[Model | None]) -> Predictor | None:
        return None if None in models else models

    alone = replace(fitted.without_forces(), interacting=False)
    no_interaction = refit(fit.unknowns.with_bounds(wall_strength | tau), alone)
    all_aids = with_free_velocities(split, wall_strength | {"tau": RANGES["tau"].bounds})
    start = no_interaction or alone
    if split.is_series and fit.unknowns.headings is None:
        start = split.with_common_speed(start)
    tuned = refit(all_aids, start)

    # Not from the tuned pace, which keeps starting speeds by hardly relaxing. Then no cue would have a say.
    usual = np.vstack([part.usual for part in split.parts])
    halfway = replace((tuned or start).with_parameters(tau=1.0), velocities=usual)
    copying = {
        name: refit(
            all_aids.with_bounds(all_aids.bounds, cues),
            replace(halfway, copying=dict.fromkeys(cues, 0.5 / len(cues))),
        )
        for name, cues in COPYING.items()
    }

    scenes = [published_scene(part.known) for part in split.parts]
    published = {
        scene: refit(fit.unknowns.with_bounds(tau), replace(fitted, parameters=Parameters(**values)))
        for scene, values in paper.FITTED.items()
        if scene in scenes
    }
    return {
        "tuned": for_each_part([tuned] * len(scenes)),
        "no_interaction": for_each_part([no_interaction] * len(scenes)),
        "constant_velocity": [None] * len(scenes),
        "paper": for_each_part([published[scene] for scene in scenes]),
        **{name: for_each_part([model] * len(scenes)) for name, model in copying.items()},
    }


def published_scene(table: Trajectories) -> str:
    """Which of the paper's two fits applies: "crossing" if two main streams are 45° to 135° apart."""
    streams = find_streams(table)
    main = streams.directions[streams.sizes >= _MAIN_STREAM * streams.sizes.sum()]
    return "crossing" if (np.abs(main @ main.T) < np.sqrt(0.5)).any() else "corridor"
