"""Put the results of a calibration into words, as text or HTML."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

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


def headline(fit: Any) -> str:
    """`Fit.headline` as a function, which is how users' copies of the notebooks import it."""
    return fit.headline


def conclusion(error: Mapping[str, float]) -> str:
    """Whether the fit predicts better than the baselines. Bad news comes first."""
    better = [name for name in LABELS if name != "fitted" and error[name] <= error["fitted"]]
    if better:
        rivals = " or ".join(f"{LABELS[name]} ({error[name]:.3f} m)" for name in better)
        return f"The fit does NOT beat {rivals}: its held-out error is {error['fitted']:.3f} m."
    gain = 100 * (1 - error["fitted"] / error["no_interaction"])
    return f"The fit beats all baselines: error {error['fitted']:.3f} m, {gain:.1f} % below no interaction."


def notes(data: Mapping[str, Any], protocol: Mapping[str, Any], stop_reason: str) -> list[str]:
    """What was fitted to what, and how it ended."""
    return [
        f"{'Synthetic data' if data['synthetic'] else 'Data'}: {data['name']!r}, {data['people']} people, "
        f"{data['duration']:.1f} s.",
        f"Fitted on {_windows(protocol['training_windows'])} of up to {protocol['window']:g} s before "
        f"t = {protocol['split_time']:.1f} s, and tested on "
        f"{_windows(protocol['held_out_windows'])} after it.",
        f"Desired velocities: {protocol['desired_velocities']}. Walls: {protocol['walls']}.",
        f"Optimiser: {stop_reason}.",
    ]


def as_text(first_line: str, tables: Sequence[pd.DataFrame], remarks: Sequence[str]) -> str:
    printed = [table.to_string(float_format="{:.3f}".format) for table in tables]
    parts = [
        textwrap.fill(first_line, 100),
        *("\n".join(line.rstrip() for line in table.splitlines()) for table in printed),
        "\n".join(textwrap.fill(remark, 100) for remark in remarks),
    ]
    return "\n\n".join(parts)


def as_html(first_line: str, tables: Sequence[pd.DataFrame], remarks: Sequence[str]) -> str:
    parts = [
        f"<p><strong>{html.escape(first_line)}</strong></p>",
        *(table.to_html(border=0, float_format="{:.3f}".format) for table in tables),
        *(f"<p>{html.escape(remark)}</p>" for remark in remarks),
    ]
    # A file's name may hold dollar signs, which a notebook would typeset as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _windows(count: int) -> str:
    return f"{count} window{'s' * (count != 1)}"
