"""The model, simulated in the reader's browser. `model.js` has its equations, and `controls.js` the rest."""

from dataclasses import dataclass, field
from importlib.resources import files

import jinja2

from pedlib._support.checks import integer
from pedlib.errors import InputError
from pedlib.model import PAPER_DT, Parameters
from pedlib.plots.style import COLOURS
from pedlib.scene import Corridor, Crossing

_FIGURE_2 = Parameters().values | {"scene": "corridor", "size": (20, 6), "people": 80, "gap": None}
_PRESETS = {
    "Lanes (the paper's Figure 2)": _FIGURE_2,
    "Large bodies (the paper's Figure 2)": _FIGURE_2 | {"d": 0.6},
    "Stripes (the paper's Figure 3)": _FIGURE_2 | {"scene": "crossing", "d": 0.4},
    "Two broad lanes (the paper's Figure 4)": _FIGURE_2 | {"R": 25, "a": 1.2, "r": 0.3},
    "Two groups meet (the paper's Figure 5)": _FIGURE_2
    | {"size": (17, 4), "gap": 2, "lam": 0.07, "A": 0.2, "R": 2, "a": 1, "r": 0.1},
    "Repulsion alone": _FIGURE_2 | {"lam": 0, "A": 0},
}


@dataclass(frozen=True)
class LiveModel:
    """A moving crowd with its controls, which displays itself in a notebook.

    Attributes:
        html: The element, with its style and script. It needs no server and no network.
    """

    html: str = field(repr=False)

    def _repr_html_(self) -> str:
        return self.html


def live_model(
    parameters: Parameters | None = None, corridor: Corridor | None = None, people: int = 80, seed: int = 0
) -> LiveModel:
    """The paper's model running in the browser: a corridor, a crossing, and two people whom one can drag.

    Args:
        parameters: Where the sliders start. By default those of the paper's Figure 2.
        corridor: Its length and width, in metres, are used.
        people: How many there are at first, in both streams together.
        seed: Fixes the first random start, which is not that of :func:`pedlib.random_crowd`.

    Returns:
        The :class:`LiveModel`.
    """
    parameters = parameters or Parameters()
    corridor = corridor or Corridor()
    if not isinstance(parameters, Parameters) or not isinstance(corridor, Corridor):
        raise InputError("The live model takes pedlib.Parameters and a Corridor. It runs no other force law.")
    if parameters.reference_size is not None or not corridor.nearest_image:
        raise InputError(
            "The live model divides the forces by the size of its crowd, and they act across its periodic "
            "ends. Leave out reference_size and nearest_image."
        )
    start: dict[str, object] = dict(parameters.values)
    start |= {"people": integer("people", people), "scene": "corridor", "gap": None}
    start["size"] = corridor.x[1] - corridor.x[0], corridor.y[1] - corridor.y[0]
    data = {
        "start": start,
        "presets": _PRESETS,
        "seed": integer("seed", seed, 0),
        "dt": PAPER_DT,
        "side": Crossing().x[1] - Crossing().x[0],
        "colours": COLOURS,
    }
    parts = {
        name.replace(".", "_"): (files(__name__) / name).read_text(encoding="utf-8")
        for name in ("element.html", "style.css", "model.js", "pictures.js", "controls.js")
    }
    return LiveModel(jinja2.Template(parts["element_html"], autoescape=True).render(data=data, **parts))
