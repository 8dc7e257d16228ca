"""An evacuation in sentences."""

import textwrap
from collections.abc import Mapping, Sequence

from pedlib.fits.fit import Fit
from pedlib.fits.records import Provenance
from pedlib.outcomes.parts import ExitUse, Trial, spread_of
from pedlib.recordings.catalogue import plain_name
from pedlib.words import listed

NO_PROOF = "This is a simulation, and no proof of a building's safety."
LEFT_OUT = (
    "Everyone knows the way, sets off at once and wants the same speed. There is no smoke, no stair, no fall "
    "and no one who needs help."
)


def people(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def seconds(time: float | None) -> str:
    return "not reached" if time is None else f"{time:,.1f} s"


def headline(trials: Sequence[Trial], time_limit: float) -> str:
    first = trials[0]
    crowd = len(first.left_at)
    if spread := spread_of(trials):
        return (
            f"With {people(crowd)}, the floor is empty after {seconds(spread.mean)} on average: "
            f"{spread.shortest:,.1f} to {seconds(spread.longest)} in {len(trials)} simulated runs."
        )
    unfinished = sum(trial.time_to_empty is None for trial in trials)
    if not unfinished:
        return f"With {people(crowd)}, the simulated floor is empty after {seconds(first.time_to_empty)}."
    if len(trials) > 1:
        return (
            f"With {people(crowd)}, the floor is not empty after {time_limit:,g} s in {unfinished} of "
            f"{len(trials)} simulated runs."
        )
    inside = crowd - len(first.times)
    return (
        f"The simulated floor is not empty after {time_limit:,g} s: {inside:,} of {people(crowd)} "
        f"{'is' if inside == 1 else 'are'} still inside."
    )


def figures(trials: Sequence[Trial], exits: Sequence[ExitUse], too_close: float) -> dict[str, str]:
    """The numbers of the printed summary, by their labels."""
    first = trials[0]
    shown = {}
    if spread := spread_of(trials):
        shown["Spread"] = f"a standard deviation of {seconds(spread.deviation)}"
    if len(trials) > 1:
        shown["First run"] = f"seed {first.seed}, which the lines below describe"
        shown["All have left"] = seconds(first.time_to_empty)
    shown["Half have left"] = seconds(first.time_for_half)
    for number, use in enumerate(exits, start=1):
        shown[f"Exit {number}"] = people(use.people)
        if use.steady_rate is not None:
            shown[f"Exit {number}"] += f", at a steady {use.steady_rate:.2f} a second"
    shown["Overlap"] = (
        f"{100 * too_close:.1f} % of the time within 0.3 m of someone (recorded jams: 4 to 7 %)"
    )
    return shown


def settings_note(fit: Fit, speed: float, dt: float, trials: Sequence[Trial]) -> str:
    note = f"Force law: {fit.law}. Desired speed: {speed:.2f} m/s"
    if speed != fit.walking_speed:
        note += f", in place of the fit's {fit.walking_speed:.2f}"
    note += f". Time step: {dt:.3g} s."
    if len(trials) > 1:
        return f"{note} Seeds: {trials[0].seed} to {trials[-1].seed}."
    return note if trials[0].seed is None else f"{note} Seed: {trials[0].seed}."


def scenes(fit: Fit) -> dict[str, list[str]]:
    """The plain names of a fit's recordings, by what was done with them."""
    uses = {
        "fit": "Fitted on",
        "test": "Tested on",
        "split": "Fitted on the first 70 %, and tested on the rest, of",
    }
    recordings: list[tuple[Provenance, str]] = [(run, run.role) for run in fit.series]
    names: dict[str, list[str]] = {use: [] for use in uses.values()}
    for run, role in recordings or [(fit.data, "split")]:
        names[uses[role]].append(plain_name(run.name) + (" (synthetic)" if run.synthetic else ""))
    return {use: named for use, named in names.items() if named}


def scene_notes(fit: Fit) -> list[str]:
    return [f"{use}: {listed(names)}." for use, names in scenes(fit).items()]


def summary(first_line: str, warnings: Sequence[str], shown: Mapping[str, str], notes: Sequence[str]) -> str:
    width = max(map(len, shown))
    parts = [
        *(textwrap.fill(line, 100) for line in (first_line, *(f"Warning: {text}" for text in warnings))),
        "\n".join(f"  {label:{width}}  {text}" for label, text in shown.items()),
        "\n".join(textwrap.fill(note, 100, break_on_hyphens=False) for note in notes),
    ]
    return "\n\n".join(parts)
