"""Put a fit into words and tables."""

import html
import textwrap
from typing import TYPE_CHECKING

import pandas as pd

from pedlib.simulation.parameters import NAMES

if TYPE_CHECKING:
    from pedlib.calibration.fit import Fit

LABELS = {
    "fitted": "fitted",
    "no_interaction": "no interaction",
    "constant_velocity": "constant velocity",
    "paper": "paper's values",
}
GIVEN = (
    "A prediction is given each person's stream, when they enter and leave, and their place and velocity on "
    "entering or at the window's start. Stream and velocity are read from their own track, the velocity "
    "from 0.2 s either side."
)


def headline(fit: "Fit") -> str:
    """Whether the fit predicts better than the baselines. Bad news comes first."""
    error = fit.held_out_error
    better = [name for name in LABELS if name != "fitted" and error[name] <= error["fitted"]]
    if better:
        rivals = " or ".join(f"{LABELS[name]} ({error[name]:.3f} m)" for name in better)
        return f"The fit does NOT beat {rivals}: its held-out error is {error['fitted']:.3f} m."
    gain = 100 * (1 - error["fitted"] / error["no_interaction"])
    return f"The fit beats all baselines: error {error['fitted']:.3f} m, {gain:.1f} % below no interaction."


def notes(fit: "Fit") -> list[str]:
    """What was fitted to what, and how it ended."""
    data, protocol = fit.data, fit.protocol
    return [
        f"{'Synthetic data' if data['synthetic'] else 'Data'}: {data['name']!r}, {data['people']} people, "
        f"{data['duration']:.1f} s.",
        f"Fitted on {_windows(protocol['training_windows'])} of up to {protocol['window']:g} s before "
        f"t = {protocol['split_time']:.1f} s, and tested on "
        f"{_windows(protocol['held_out_windows'])} after it.",
        f"Desired velocities: {protocol['desired_velocities']}. Walls: {protocol['walls']}.",
        f"Optimiser: {fit.stop_reason}.",
    ]


def parameter_table(fit: "Fit") -> pd.DataFrame:
    rows = {}
    for name in NAMES:
        flags = [] if name in fit.settings["free"] else ["fixed"]
        flags += ["undetermined"] * (name in fit.undetermined)
        flags += [f"at its {fit.active_bounds[name]} bound"] if name in fit.active_bounds else []
        interval = "{:.3f} to {:.3f}".format(*fit.intervals[name]) if name in fit.intervals else ""
        rows[name] = f"{getattr(fit.parameters, name):.3f}", interval, ", ".join(flags)
    rows["reference_size"] = f"{fit.parameters.reference_size:g}", "", "the N of 1/N"
    return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "95 % interval", "note"])


def horizon_table(fit: "Fit") -> pd.DataFrame:
    columns = {
        label: [*fit.error_by_horizon[name], fit.held_out_error[name]] for name, label in LABELS.items()
    }
    index = [f"{horizon:g} s" for horizon in fit.error_by_horizon["horizon"]]
    return pd.DataFrame(columns, [*index, "all"]).rename_axis(columns="error (m) at")


def as_text(fit: "Fit") -> str:
    parts = [
        textwrap.fill(headline(fit), 100),
        "\n".join(line.rstrip() for line in parameter_table(fit).to_string().splitlines()),
        horizon_table(fit).to_string(float_format="{:.3f}".format),
        "\n".join(textwrap.fill(note, 100) for note in [*notes(fit), GIVEN]),
    ]
    return "\n\n".join(parts)


def as_html(fit: "Fit") -> str:
    parts = [
        f"<p><strong>{html.escape(headline(fit))}</strong></p>",
        parameter_table(fit).to_html(border=0),
        horizon_table(fit).to_html(border=0, float_format="{:.3f}".format),
        *(f"<p>{html.escape(note)}</p>" for note in [*notes(fit), GIVEN]),
    ]
    # A file's name may hold dollar signs, which a notebook would typeset as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _windows(count: int) -> str:
    return f"{count} window{'s' * (count != 1)}"
