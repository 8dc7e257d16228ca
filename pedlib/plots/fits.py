"""Draw what a calibration found."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain, cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.lines import Line2D

from pedlib.errors import InputError
from pedlib.fits.comparison import Comparison
from pedlib.fits.fit import Fit
from pedlib.measures.neighbours import nearest_neighbour_distances
from pedlib.measures.statistics import TOO_CLOSE
from pedlib.plots.animation import Animation, animate
from pedlib.plots.crowds import stream_colours
from pedlib.plots.style import COLOURS, WIDTH, as_written, styled_figure
from pedlib.scene import Obstacles
from pedlib.trajectories import Floats, HasTrajectories, Trajectories, as_trajectories
from pedlib.validation.baselines import LABELS
from pedlib.words import number, symbol

Drawable = Trajectories | HasTrajectories


class _Look(NamedTuple):
    style: str
    colour: str


_OF_THE_RECORDING = _Look("o-", "black")
_OF_LAWS = (_Look("o-", "blue"), _Look("s--", "red"), _Look("^:", "green"), _Look("v-.", "orange"))
_OF_PREDICTORS = (  # in the order of LABELS
    *(_Look("o-", "blue"), _Look("D-", "black"), _Look("s--", "red"), _Look("^:", "green")),
    *(_Look("v-.", "orange"), _Look("x:", "grey"), _Look("+--", "grey"), _Look("P-", "purple")),
    *(_Look("*-", "sky"), _Look("<--", "sky"), _Look(">:", "purple")),
)


def cost_history(axis: Axes, fit: Fit) -> None:
    """Draw how the training cost fell, with one stretch for each window length.

    Longer predictions stray further, so each stretch is in per cent of its own first cost, and is labelled
    with its change. It has a dot for each evaluation, including those of any later return to that length.

    Args:
        axis: Where to draw.
        fit: From :func:`pedlib.calibrate`.
    """
    by_length: dict[float, list[float]] = {}
    for stage in fit.history:
        by_length.setdefault(stage.window, []).extend(stage.cost)
    for place, costs in enumerate(by_length.values()):
        percent = 100 * np.divide(costs, costs[0]) if costs[0] > 0 else np.full(len(costs), 100.0)
        evaluations = place + np.linspace(-0.4, 0.4, len(costs))
        axis.axvspan(place - 0.46, place + 0.46, color=COLOURS["grey"], alpha=0.08, linewidth=0)
        axis.plot(evaluations, percent, ".-", color=COLOURS["blue"], markersize=3)
        change = round(percent[-1] - 100)
        label = f"{'+' * (change > 0)}{number(change)} %"
        axis.text(place, 0.98, label, transform=axis.get_xaxis_transform(), ha="center", va="top", size=8)
    axis.set_xticks(range(len(by_length)), [f"{length:g} s" for length in by_length])
    axis.set(xlabel="search, by window length", ylabel="training cost (% of first)")
    axis.set_ylim(0, 1.1 * axis.get_ylim()[1])


def error_by_horizon(axis: Axes, fit: Fit) -> None:
    """Draw the held-out error of the fit and its baselines against how far ahead they predict.

    Args:
        axis: Where to draw.
        fit: From :func:`pedlib.calibrate`.
    """
    errors = fit.error_by_horizon
    for (name, label), look in zip(LABELS.items(), cycle(_OF_PREDICTORS)):
        if errors.get(name) is not None:
            curve = np.array([errors.horizon, errors[name]])
            axis.plot(*curve, look.style, color=COLOURS[look.colour], markersize=3, label=label)
    axis.set(xlabel="time ahead (s)", ylabel="held-out error (m)", ylim=(0, None))
    axis.legend(frameon=False, fontsize=8)


def crowd_speeds(axis: Axes, fit: Fit | Comparison) -> None:
    """Draw mean speed against density for the recorded crowd, and the fitted one or that of each law.

    Args:
        axis: Where to draw.
        fit: From :func:`pedlib.calibrate` or :func:`pedlib.compare`.
    """
    fits = fit.fits if isinstance(fit, Comparison) else {"fitted": fit}
    first = next(iter(fits.values()))
    if first.crowd is None:
        raise InputError("This fit was saved in format 1, which holds no crowd. Calibrate again.")
    truth = "synthetic data" if first.data.synthetic else "recorded"
    looks = chain([_OF_THE_RECORDING], cycle(_OF_LAWS))
    fitted = [(name, each.crowd.fitted if each.crowd else None) for name, each in fits.items()]
    for (name, crowd), look in zip([(truth, first.crowd.recorded), *fitted], looks, strict=False):
        if crowd:
            curve = crowd.speed_by_density
            colour, label = COLOURS[look.colour], as_written(name)
            axis.plot(curve.density, curve.speed, look.style, color=colour, markersize=3, label=label)
    axis.set(xlabel="density (people per m²)", ylabel="mean speed (m/s)")
    axis.set(xlim=(0, None), ylim=(0, 1.1 * axis.get_ylim()[1]))
    axis.legend(frameon=False, fontsize=8)


def estimates(axes: Sequence[Axes], fits: Mapping[str, Fit]) -> None:
    """Draw each free parameter on its own axis, a row a fit, with its interval; hollow if undetermined.

    Args:
        axes: One for each free parameter.
        fits: The fits, by the label of their row.
    """
    for row, fit in enumerate(fits.values()):
        for axis, (name, ends) in zip(axes, fit.intervals.items(), strict=True):
            fill = "white" if name in fit.undetermined else COLOURS["blue"]
            axis.plot(ends, (row, row), color=COLOURS["blue"])
            axis.plot(fit.parameters.values[name], row, "o", color=COLOURS["blue"], markerfacecolor=fill)
            axis.set(xlabel=as_written(symbol(name)), ylim=(len(fits) - 0.5, -0.5))
    axes[0].set_yticks(range(len(fits)), list(map(as_written, fits)))


def gains(axis: Axes, fits: Mapping[str, Fit]) -> None:
    """Draw each fit's gain over its best baseline, with its interval; filled if the fit is shown better.

    Args:
        axis: Where to draw.
        fits: The fits, by the label of their row.
    """
    for row, fit in enumerate(fits.values()):
        if fit.gain is not None:
            fill = COLOURS["blue"] if fit.beats_baselines else "white"
            axis.plot((100 * fit.gain.low, 100 * fit.gain.high), (row, row), color=COLOURS["blue"])
            axis.plot(100 * fit.gain.value, row, "o", color=COLOURS["blue"], markerfacecolor=fill)
    axis.axvline(0, color=COLOURS["grey"], linewidth=0.8)
    axis.set(xlabel="gain over the best baseline (%)", ylim=(len(fits) - 0.5, -0.5))
    axis.set_yticks(range(len(fits)), list(map(as_written, fits)))


def fitted_paths(axis: Axes, predicted: Drawable, recorded: Drawable, walls: Obstacles | None = None) -> None:
    """Draw predicted paths over recorded ones, such as the two that :func:`pedlib.predict` returns.

    Args:
        axis: Where to draw.
        predicted: The paths to draw in blue.
        recorded: Those to draw in grey.
        walls: Fixed agents to mark, such as ``fit.obstacles``.
    """
    predicted, recorded = as_trajectories(predicted), as_trajectories(recorded)
    truth = "synthetic" if recorded.source.synthetic else "recorded"
    keys = []
    for table, label, colour in ((recorded, truth, COLOURS["grey"]), (predicted, "fitted", COLOURS["blue"])):
        tracks = np.split(table.position, table.first_row[1:])
        axis.add_collection(LineCollection(tracks, colors=colour, linewidths=0.8, alpha=0.8))
        keys.append(Line2D([], [], color=colour, label=label))
    if walls:
        keys += axis.plot(*walls.positions.T, "s", color="black", markersize=2, label="walls")
    axis.autoscale_view()
    axis.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axis.legend(handles=keys, frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))


def side_by_side(
    predicted: Drawable | Mapping[str, Drawable],
    recorded: Drawable,
    diameter: float = 0.5,
    *,
    whole: Drawable | None = None,
) -> Animation:
    """Animate a recording beside its prediction, row for row, as discs that are coloured by stream.

    A black ring marks someone with another person within 0.3 m. The view is that of the recording, so a
    simulated person who strays far leaves the picture. A wide scene has its crowds one above the other.

    Args:
        predicted: From :func:`pedlib.predict`. To show several predictions, give them by name.
        recorded: The recording that it returns beside them.
        diameter: Of a disc, in metres.
        whole: The recording of which `recorded` is a stretch. With it, everyone has the colour of their
            stream even if they stand or step aside in that stretch.

    Returns:
        The :class:`Animation`.
    """
    recorded = as_trajectories(recorded)
    whole = recorded if whole is None else as_trajectories(whole)
    colour_of = dict(zip(whole.ids, stream_colours(whole), strict=True))
    if not colour_of.keys() >= set(recorded.ids):
        raise InputError("Some people of recorded are not in whole. Give the recording that was predicted.")
    low, high = recorded.position.min(axis=0) - 0.8, recorded.position.max(axis=0) + 0.8
    width, height = high - low
    given = predicted if isinstance(predicted, Mapping) else {"fitted model": predicted}
    named = {name: as_trajectories(each) for name, each in given.items()}
    count = 1 + len(named)
    if width > 1.3 * height:
        tall = count * min(0.6 + 6.5 * height / width, 4.5)
        figure, axes = styled_figure(count, 1, figsize=(WIDTH, tall), sharex=True)
    else:
        tall = min(0.9 + 6.4 / count * height / width, 8)
        figure, axes = styled_figure(1, count, figsize=(WIDTH, tall), sharey=True)
    colours = np.array([colour_of[each] for each in recorded.ids])[recorded.person]
    truth = "synthetic data" if recorded.source.synthetic else "recorded"
    crowds = []
    for axis, title, table in zip(axes, (truth, *named), (recorded, *named.values()), strict=True):
        discs = EllipseCollection(diameter, diameter, 0, units="xy", offset_transform=axis.transData)
        rings = np.where(nearest_neighbour_distances(table) < TOO_CLOSE, "black", "white")
        crowds.append((axis.add_collection(discs), table.position, rings))
        axis.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axis.set(xlabel="x (m)", ylabel="y (m)", title=as_written(title))
        axis.label_outer()

    def draw(frame: Floats) -> None:
        rows = recorded.frame == frame
        for discs, position, rings in crowds:
            discs.set(
                offsets=position[rows], facecolor=colours[rows].tolist(), edgecolor=rings[rows].tolist()
            )
            discs.set_linewidth(np.where(rings[rows] == "black", 2.0, 0.8).tolist())
        figure.suptitle(f"t = {frame / recorded.fps:.1f} s", x=0.02, ha="left")

    frames = np.unique(recorded.frame)
    frames = frames[:: math.ceil(len(frames) / 50)]
    pace = np.clip(len(frames) / max(recorded.duration, 0.1), 2, 20)
    alt = f"Two moving crowds: first {truth}, then the fitted model."
    if isinstance(predicted, Mapping):
        alt = f"Moving crowds side by side: {', '.join([truth, *named])}."
    return animate(figure, draw, frames, alt, fps=pace, dpi=100)
