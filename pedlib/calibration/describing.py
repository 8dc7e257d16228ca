"""Put the results of a calibration into words and tables."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pedlib.calibration.copying import COPYING, faced_copying
from pedlib.words import count

LABELS = {
    "fitted": "fitted",
    "tuned": "tuned",
    "no_interaction": "no interaction",
    "constant_velocity": "constant velocity",
    "paper": "paper's values",
    "own_speed": "own speed",
    "stream_speed": "stream's speed",
    "blend": "blend",
}
IN_A_SENTENCE = {
    "own_speed": "people who ignore each other, and go by their own starting speed",
    "stream_speed": "people who ignore each other, and go by their stream's starting speed",
    "blend": "people who ignore each other, and go by a blend of starting speeds",
    "tuned": "people who ignore each other, at a tuned pace",
    "no_interaction": "people who ignore each other",
    "constant_velocity": "people who keep their first velocity",
    "paper": "the paper's values",
}
UNAVAILABLE = "unavailable"
FEWEST_RUNS = 3  # for an interval of any use: with two, it is 13 standard errors to each side


def headline(fit: Any) -> str:
    """`Fit.headline` as a function, which is how users' copies of the notebooks import it."""
    return fit.headline


def conclusion(gain: Mapping[str, Any], errors: Mapping[str, Any], advice: str) -> str:
    """Whether the fit predicts better than the best baseline: the answer first, and then the numbers."""
    side = "below" if gain["value"] >= 0 else "above"
    low = f"{100 * gain['low']:z.0f}" if gain["low"] > -1 else "below -100"
    evidence = (
        f"The fit's error on unseen data is {errors['fitted']:.3f} m, {abs(100 * gain['value']):.0f} % "
        f"{side} that of the best baseline ({IN_A_SENTENCE[gain['baseline']]}). The 95 % interval of the "
        f"gain is {low} to {100 * gain['high']:z.0f} %."
    )
    if gain["verdict"] == "better" and not faced_copying(errors):
        return (
            f"The fit beats the baselines that it was saved with. {evidence} None of them copies starting "
            "speeds, so calibrate again to learn whether the gain is real."
        )
    if gain["verdict"] == "better":
        which = "all available baselines" if None in errors.values() else "all baselines"
        return f"The fit beats {which}. {evidence}"
    if gain["verdict"] == "worse":
        return f"The fit is worse than a baseline. {evidence} {advice}"
    if gain["verdict"] == "placebo":
        evidence += (
            f" But it gains up to {100 * gain['on_placebos']:z.0f} % on placebos, in which no one meets "
            "their real neighbours."
        )
    if gain["baseline"] == "paper" and gain.get("suitable_data", True):  # which has forces too
        without = min(e for name, e in errors.items() if name not in ("fitted", "paper") and e is not None)
        return (
            f"The data cannot tell the fit from the paper's values. {evidence} The best baseline without "
            f"forces has an error of {without:.3f} m. Try more runs, or use the paper's values."
        )
    return f"The data cannot tell whether the forces improve the prediction. {evidence} {advice}"


def advice(settings: Mapping[str, Any], protocol: Mapping[str, Any], gain: Mapping[str, Any]) -> str:
    """What to try when a fit has not shown a gain."""
    if not gain.get("suitable_data", True):
        return "The recording does not suit the model, so no gain counts: see the warning."
    if gain["verdict"] == "placebo":
        return "The forces may stand in for the route: try a stretch in which people walk straight."
    if gain["low"] > 0 and gain.get("unstable_placebos"):
        return "Too few placebos could be simulated: see the warning."
    if gain["samples"] < FEWEST_RUNS:
        return f"Try testing on {FEWEST_RUNS} or more runs."
    if settings["method"] == "paper":
        return "Try the default method, which fits on growing windows."
    if settings["sigma2"] and gain["value"] < 0:
        return "Try it without the regularisation."
    fits_pace = "fitted" in protocol["desired_velocities"] or settings["desired_velocities"] in (
        "fit",
        "given",
    )
    if not ("tau" in settings["free"] and fits_pace):
        free = ",".join(dict.fromkeys([*settings["free"], "tau"]))
        flags = f"--free {free}" + ("" if fits_pace else " --desired-velocities fit")
        return (
            "The contest is uneven, since some baselines tune their pace and this fit does not. Try letting "
            f"it ({flags}), or give more runs."
        )
    if gain["verdict"] == "worse" and gain["baseline"] in COPYING:
        return (
            "People's starting speeds tell more here than these forces do, which does not show that the "
            "forces are wrong. Try denser runs, in which people meet more often, or another law."
        )
    if gain["verdict"] == "worse":
        return "Try runs in which people walk straight and meet often; this model may not suit these."
    return "Try more runs, or longer and denser ones."


def protocol_notes(
    data: Mapping[str, Any], protocol: Mapping[str, Any], series: Sequence[Mapping[str, Any]]
) -> list[str]:
    """What was fitted to what, and what a prediction was given."""
    roles = [run["role"] for run in series]
    if not series:
        fitted_on, tested_on = f"before t = {protocol['split_time']:.1f} s", "after it"
    elif "split" in roles:
        fitted_on, tested_on = "in the first 70 % of each run", "in the rest"
    else:
        fitted_on, tested_on = f"in {count(roles.count('fit'), 'run')}", f"in {roles.count('test')} more"
    held_out = count(protocol["held_out_windows"], "window")
    if "held_out_window" in protocol:
        held_out += f" of up to {protocol['held_out_window']:g} s"
    name = data["name"] if series else repr(data["name"])
    notes = [
        f"{'Synthetic data' if data['synthetic'] else 'Data'}: {name}, {data['people']} people, "
        f"{data['duration']:.1f} s.",
        f"Fitted on {count(protocol['training_windows'], 'window')} of up to {protocol['window']:g} s "
        f"{fitted_on}, and tested on {held_out} {tested_on}.",
        f"Desired velocities: {protocol['desired_velocities']}. Walls: {protocol['walls']}.",
        "A prediction is given each person's stream, when they enter and leave, and their place and velocity "
        "on entering or at the window's start.",
    ]
    if span := protocol.get("velocity_span"):
        notes.append(
            f"That velocity is read from {span:g} s of their track, and those sightings are not scored."
        )
    if "test" in roles:
        notes.append("A tested run's directions, and any inferred walls, are read from its own tracks.")
    if "paper_values" in protocol:
        notes.append(f"The paper's values are those for the {' or the '.join(protocol['paper_values'])}.")
    return notes


def crowd_column(crowd: Mapping[str, Any] | None) -> dict[str, str]:
    """The result of `crowd_statistics` as text."""
    side = "no encounters"
    if crowd and crowd["encounters"]:
        share, low, high = (100 * crowd[f"keep_right{end}"] for end in ("", "_low", "_high"))
        side = f"{share:.0f} ({low:.0f} to {high:.0f}) of {crowd['encounters']}"

    def number(key: str, factor: float, digits: int) -> str:
        return UNAVAILABLE if not crowd or crowd.get(key) is None else f"{factor * crowd[key]:.{digits}f}"

    return {
        "time with someone within 0.3 m (%)": number("too_close", 100, 1),
        "nearest person, median (m)": number("nearest", 1, 2),
        "mean speed (m/s)": number("speed", 1, 2),
        "head-on pairs that keep right (%)": side if crowd else UNAVAILABLE,
        "the same by chance (%)": side
        if crowd and not crowd["encounters"]
        else number("keep_right_chance", 100, 0),
    }


def distinct(names: Sequence[str]) -> list[str]:
    """Row labels for runs: their names, numbered if any two are the same."""
    repeated = len(set(names)) < len(names)
    return [f"{name} ({number})" if repeated else name for number, name in enumerate(names, start=1)]


def html_table(table: pd.DataFrame) -> str:
    return table.to_html(border=0, float_format="{:.3f}".format, na_rep=UNAVAILABLE)


def _text_table(table: pd.DataFrame) -> str:
    """A table of errors that is wider than a terminal goes on in a second block."""
    width = 100 if (table.dtypes == "float64").all() else None
    text = table.to_string(float_format="{:.3f}".format, na_rep=UNAVAILABLE, line_width=width)
    return "\n".join(line.removesuffix("\\").rstrip() for line in text.splitlines())


def as_text(first_lines: Sequence[str], tables: Sequence[pd.DataFrame], notes: Sequence[str]) -> str:
    parts = [
        *(textwrap.fill(line, 100, break_on_hyphens=False) for line in first_lines),
        *map(_text_table, tables),
        "\n".join(textwrap.fill(note, 100) for note in notes),
    ]
    return "\n\n".join(parts)


def as_html(first_lines: Sequence[str], tables: Sequence[pd.DataFrame], notes: Sequence[str]) -> str:
    parts = [
        *(f"<p><strong>{html.escape(line)}</strong></p>" for line in first_lines),
        *map(html_table, tables),
        f"<p>{html.escape(' '.join(notes))}</p>",
    ]
    # A file's name may hold dollar signs, which a notebook would typeset as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"
