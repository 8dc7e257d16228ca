"""A page element whose sliders switch between finished runs, with no server."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files

import jinja2
import numpy as np

from pedlib.errors import InputError
from pedlib.measures.order import lanes
from pedlib.plots.crowds import heads_right
from pedlib.plots.style import COLOURS
from pedlib.scene import Corridor
from pedlib.simulator import Run

_LEVELS = 255  # one byte a coordinate keeps the download small


@dataclass(frozen=True)
class Explorer:
    """Sliders and a picture that display themselves in a notebook.

    Attributes:
        html: The element, with its style, script and data.
    """

    html: str = field(repr=False)

    def _repr_html_(self) -> str:
        return self.html


def explore(runs: Sequence[Run]) -> Explorer:
    """Put runs behind sliders for body size, `lam` and time.

    Args:
        runs: One for each combination of some body sizes and some values of `lam`, all in the same
            corridor, with the same streams and stored times. Each person and stored step takes about
            three bytes, so store about one step a second.

    Returns:
        The :class:`Explorer`.
    """
    runs = list(runs)
    if not all(isinstance(run, Run) and {"d", "lam"} <= run.parameters.values.keys() for run in runs):
        raise InputError(
            "The explorer's sliders are for d and lam, so it takes runs of the paper's law, or of another "
            "that has both. Show any other run with pedlib.plots.film."
        )
    runs = sorted(runs, key=_setting)
    settings = [_setting(run) for run in runs]
    sizes = sorted({d for d, _ in settings})
    lams = sorted({lam for _, lam in settings})
    if not runs or settings != [(d, lam) for d in sizes for lam in lams]:
        raise InputError("runs must hold exactly one run for each combination of d and lam.")
    first = runs[0]
    corridor = first.domain
    if not isinstance(corridor, Corridor) or not all(_alike(run, first) for run in runs):
        raise InputError("runs must share one Corridor, their streams and their times, with no one absent.")

    low, high = np.transpose([corridor.x, corridor.y])
    levels = np.rint((np.stack([run.positions for run in runs]) - low) / (high - low) * _LEVELS)
    measured = [lanes(run) for run in runs]
    data = {
        "sizes": sizes,
        "lams": lams,
        "steps": len(first.times),
        "interval": first.interval,
        "extent": (high - low).tolist(),
        "levels": _LEVELS,
        "blue": heads_right(first).astype(int).tolist(),
        "counts": [table["count"].tolist() for table in measured],
        "orders": [table["order"].round(2).tolist() for table in measured],
        "chance": round(float(measured[0]["chance"].iloc[0]), 2),
        "positions": base64.b64encode(levels.astype(np.uint8).tobytes()).decode(),
    }
    name = "explorer-" + hashlib.sha256(repr(data).encode()).hexdigest()[:8]
    template = (files("pedlib.plots") / "explorer.html").read_text(encoding="utf-8")
    return Explorer(jinja2.Template(template, autoescape=True).render(name=name, data=data, colours=COLOURS))


def _setting(run: Run) -> tuple[float, float]:
    return run.parameters.values["d"], run.parameters.values["lam"]


def _alike(run: Run, other: Run) -> bool:
    return (
        run.domain == other.domain
        and np.array_equal(run.times, other.times)
        and np.array_equal(heads_right(run), heads_right(other))
        and not np.isnan(run.positions).any()
    )
