"""Draw what a calibration found."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.lines import Line2D

from pedlib.calibration.describing import LABELS
from pedlib.calibration.result import Fit
from pedlib.measures.streams import find_streams
from pedlib.plots.animation import Animation, animate
from pedlib.plots.style import COLOURS, WIDTH, subplots
from pedlib.scene import Obstacles
from pedlib.trajectories import Floats, Trajectories


def cost_history(axis: Axes, fit: Fit) -> None:
    """Draw the lowest cost after each evaluation, a line for each stage, labelled by its window length."""
    done = 0
    for stage in fit.history:
        evaluations = done + np.arange(len(stage["cost"]))
        axis.plot(evaluations, stage["cost"], ".-", color=COLOURS["blue"], markersize=3)
        corner = evaluations[-1], stage["cost"][-1]
        axis.annotate(
            f"{stage['window']:g} s", corner, (0, 5), textcoords="offset points", ha="right", size=8
        )
        done += len(evaluations)
    positive = all(min(stage["cost"]) > 0 for stage in fit.history)
    axis.set(xlabel="evaluation", ylabel="training cost", yscale="log" if positive else "linear")


def error_by_horizon(axis: Axes, fit: Fit) -> None:
    """Draw the held-out error of the fit and its baselines against how far ahead they predict."""
    for (name, label), style in zip(LABELS.items(), ("o-", "s--", "^:", "v-."), strict=True):
        axis.plot(
            fit.error_by_horizon["horizon"], fit.error_by_horizon[name], style, markersize=3, label=label
        )
    axis.set(xlabel="time ahead (s)", ylabel="held-out error (m)", ylim=(0, None))
    axis.legend(frameon=False, fontsize=8)


def estimates(axes: Sequence[Axes], fits: Mapping[str, Fit]) -> None:
    """Draw each free parameter on its own axis, a row a fit, with its interval; hollow if undetermined."""
    for row, fit in enumerate(fits.values()):
        for axis, (name, ends) in zip(axes, fit.intervals.items(), strict=True):
            fill = "white" if name in fit.undetermined else COLOURS["blue"]
            axis.plot(ends, (row, row), color=COLOURS["blue"])
            axis.plot(getattr(fit.parameters, name), row, "o", color=COLOURS["blue"], markerfacecolor=fill)
            axis.set(xlabel=name, ylim=(len(fits) - 0.5, -0.5))
    axes[0].set_yticks(range(len(fits)), list(fits))


def fitted_paths(
    axis: Axes, predicted: Trajectories, recorded: Trajectories, walls: Obstacles | None = None
) -> None:
    """Draw predicted paths over recorded ones, such as the two that :func:`pedlib.predict` returns."""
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


def side_by_side(predicted: Trajectories, recorded: Trajectories, diameter: float = 0.5) -> Animation:
    """Animate a recording beside its prediction, row for row, as discs that are coloured by stream."""
    points = np.vstack([predicted.position, recorded.position])
    low, high = points.min(axis=0) - diameter, points.max(axis=0) + diameter
    aspect = np.clip((high - low)[1] / (high - low)[0], 0.3, 1.3)
    figure, axes = subplots(1, 2, figsize=(WIDTH, 1 + 3.2 * aspect), sharey=True)
    palette = np.array(list(COLOURS.values()))
    colours = palette[find_streams(recorded).membership % len(palette)][recorded.person]
    truth = "synthetic data" if recorded.source.synthetic else "recorded"
    crowds = []
    for axis, title in zip(axes, (truth, "fitted model"), strict=True):
        discs = EllipseCollection(diameter, diameter, 0, units="xy", offset_transform=axis.transData)
        crowds.append(axis.add_collection(discs))
        axis.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x (m)", title=title)
    axes[0].set_ylabel("y (m)")

    def draw(frame: Floats) -> None:
        rows = recorded.frame == frame
        for discs, table in zip(crowds, (recorded, predicted), strict=True):
            discs.set(offsets=table.position[rows], facecolor=colours[rows].tolist(), edgecolor="white")
        figure.suptitle(f"t = {frame / recorded.fps:.1f} s")

    frames = np.unique(recorded.frame)
    frames = frames[:: -(-len(frames) // 40)]
    pace = np.clip(len(frames) / max(recorded.duration, 0.1), 2, 20)
    return animate(
        figure, draw, frames, f"Two moving crowds: left {truth}, right the fitted model.", fps=pace
    )
