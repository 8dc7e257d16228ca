"""The predictions that a fit has to beat. Each gets every aid that the fit got."""

from dataclasses import replace

from pedlib import paper
from pedlib.calibration.search import LAST_STAGE, LAST_STAGES, Search
from pedlib.calibration.space import BOUNDS, Model, Space
from pedlib.simulation.parameters import Parameters


def baselines(search: Search, space: Space, fitted: Model) -> dict[str, Model | None]:
    """The baselines, with whatever is free apart from the forces between people fitted again for each.

    So all share the fit's streams and walls. If tau or the streams' velocities were free they get their
    own, and without interaction people still feel the walls, with a strength fitted for that case.
    """
    aids = space.only("tau")
    wall_strength = {"R": BOUNDS["R"]} if fitted.obstacles else {}
    alone = replace(fitted, parameters=fitted.parameters.replace(lam=0, A=0, R=0), social=False)
    published = replace(fitted, parameters=Parameters(**paper.FITTED["corridor"]))
    return {
        "no_interaction": search.run(
            Space(wall_strength | aids.bounds, aids.streams), [alone], LAST_STAGES
        ).model,
        "constant_velocity": None,
        "paper": search.run(aids, [published], LAST_STAGE).model,
    }
