"""Draw a whole recording at a glance, so that a wrong unit, rate or column shows."""

import math
import textwrap
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from shapely.plotting import patch_from_polygon

from pedlib._support.geometry import Shape, as_geometry, parts_of, polygons_in
from pedlib.measures.neighbours import nearest_neighbour_distances
from pedlib.measures.statistics import TOO_CLOSE
from pedlib.plots.crowds import stream_colours
from pedlib.plots.style import COLOURS, WIDTH, styled_figure
from pedlib.scene import Obstacles
from pedlib.trajectories import Floats, HasTrajectories, Ints, Trajectories, as_trajectories

_FREE_WALKING = (0.8, 1.8)  # m/s
_MOST_TRACKS = 1000
_MOST_ROWS = 50_000  # in the tracks, and in the search for neighbours
_SMALLEST_VIEW = 2.0  # metres
_SPECK = 0.01  # of the view: a smaller outline is drawn as a mark
_BARS = 50
_BAND: dict[str, Any] = {"ymax": 0.85, "alpha": 0.25, "linewidth": 1}  # its edge shows however thin it is


def overview(recording: Trajectories | HasTrajectories, walls: Shape | Obstacles | None = None) -> Figure:
    """A recording at a glance: its tracks on their floor, its head count, its speeds and its spacing.

    Tracks have the colours of their streams. Each ends in a dot, and so does each piece before a jump.
    Shaded bands mark the speeds of free walking and the distances at which bodies overlap, so that a wrong
    unit or rate shows. The last bar of a histogram also holds all that lies beyond it. Of a large recording,
    the tracks and the distances are a sample.

    Args:
        recording: Trajectories, or a simulated run. Its walkable area and exits are drawn, if it has any.
        walls: Walls to draw as well, in metres: Shapely polygons, lines or points, their well-known text
            (WKT), or :class:`pedlib.Obstacles`.

    Returns:
        The figure. Display it with ``pedlib.plots.show(alt, figure)``, or write it with ``figure.savefig``.

    Example:
        >>> figure = pedlib.plots.overview(pedlib.load_recording("synthetic_counterflow.txt"))
        >>> figure.get_suptitle()
        'synthetic_counterflow.txt (synthetic data)'
    """
    table = as_trajectories(recording)
    floor, exits = shapely.GeometryCollection([table.walkable_area]), shapely.GeometryCollection(table.exits)
    walls = _as_geometry(walls)
    view = _view(table, [floor, exits, walls])
    width, height = np.ptp(view, axis=0)
    figure, (plan, count, speeds, distances) = _layout(height / width)
    figure.suptitle(_title(table), fontsize="medium", parse_math=False, usetex=False)

    speck = _SPECK * max(width, height)
    _draw_shape(plan, floor, "floor", COLOURS["grey"], speck, fill=0.1)
    _draw_shape(plan, exits, "exits", COLOURS["green"], speck, fill=0.35)
    _draw_shape(plan, walls, "walls", COLOURS["black"], speck)
    _draw_tracks(plan, table)
    _set_view(plan, view)

    _draw_head_count(count, table)
    speeds.axvspan(*_FREE_WALKING, color=COLOURS["green"], **_BAND, label="free walking")
    _draw_histogram(speeds, table.speeds(), "Speed", "m/s", 2.5, "No one is\nseen twice.")
    distances.axvspan(0, TOO_CLOSE, color=COLOURS["red"], **_BAND, label="bodies overlap")
    _draw_histogram(
        distances, _distances(table), "Nearest neighbour", "m", 2.0, "No two people\nshare a frame."
    )
    return figure


def _as_geometry(walls: Shape | Obstacles | None) -> shapely.Geometry:
    if walls is None:
        return shapely.GeometryCollection()
    if isinstance(walls, Obstacles):
        return shapely.MultiPoint(walls.positions)
    # An outline that crosses itself is not refused, since the picture is there to show mistakes.
    return walls if isinstance(walls, shapely.Geometry) else as_geometry("walls", walls)


def _view(table: Trajectories, shapes: list[shapely.Geometry]) -> Floats:
    """The lower left and the upper right corner of a box round everyone and everything."""
    points = np.vstack(
        [table.position.min(axis=0), table.position.max(axis=0), shapely.get_coordinates(shapes)]
    )
    points = points[np.isfinite(points).all(axis=1)]
    low, high = points.min(axis=0), points.max(axis=0)
    spare = np.maximum(_SMALLEST_VIEW - (high - low), 0) / 2
    return np.array([low - spare, high + spare])


def _layout(aspect: float) -> tuple[Figure, list[Axes]]:
    """One large panel and three small ones: below it, or beside it if the scene is tall."""
    if aspect > 1:
        figure, axes = styled_figure(3, 2, figsize=(WIDTH, 6.4), width_ratios=(2, 1))
        large = axes[:, 0]
    else:
        tall = float(np.clip(6.4 * aspect, 1.4, 4.2))
        figure, axes = styled_figure(2, 3, figsize=(WIDTH, tall + 3.1), height_ratios=(tall, 1.4))
        large = axes[0]
    grid = large[0].get_gridspec()
    large[0].set_subplotspec(grid[:, 0] if aspect > 1 else grid[0, :])
    for axis in large[1:]:
        axis.remove()
    for axis in figure.axes:
        axis.tick_params(labelsize=8)
        axis.xaxis.label.set_fontsize(9)
        axis.yaxis.label.set_fontsize(9)
    return figure, figure.axes


def _title(table: Trajectories) -> str:
    """The name as it is written. One with letters that the font lacks would be a row of boxes."""
    font = get_font(findfont(FontProperties()))
    name = table.source.name
    if not all(font.get_char_index(ord(letter)) for letter in name):
        name = "Trajectories"
    lines = textwrap.wrap(name, 60, max_lines=4, placeholder="…")
    return "\n".join(lines) + (" (synthetic data)" if table.source.synthetic else "")


def _draw_shape(
    axis: Axes, shape: shapely.Geometry, label: str, colour: str, speck: float, fill: float = 0
) -> None:
    """Tint the floor under the tracks. Outlines go on top, where no crowd can hide them."""
    if shape.is_empty:
        return
    for polygon in shapely.orient_polygons(polygons_in(shape)) if fill else ():
        axis.add_patch(patch_from_polygon(polygon, facecolor=colour, alpha=fill, linewidth=0, zorder=0))
    lines, marks = [], []
    for outline in _outlines(shape):
        if np.ptp(outline, axis=0).max() < speck:
            marks.append(outline[0])
        lines += [outline, np.full((1, 2), np.nan)]
    if len(marks) < len(lines) / 2:
        axis.plot(*np.vstack(lines).T, color=colour, linewidth=1.3, zorder=3, label=label)
        label = f"_{label}"  # once in the legend is enough
    if marks:
        axis.plot(*np.transpose(marks), "s", color=colour, markersize=3, zorder=3, label=label)


def _outlines(shape: shapely.Geometry) -> list[Floats]:
    """The corners of each ring, line and point."""
    pieces = (
        shapely.get_rings(part) if isinstance(part, shapely.Polygon) else [part] for part in parts_of(shape)
    )
    return [shapely.get_coordinates(each) for piece in pieces for each in piece if not each.is_empty]


def _draw_tracks(axis: Axes, table: Trajectories) -> None:
    title = "Tracks"
    if table.people > _MOST_TRACKS:
        title = f"Tracks: {_MOST_TRACKS:,} of {table.people:,}"
        table = table.select(np.isin(table.person, _sample(np.arange(table.people), _MOST_TRACKS)))
    axis.set_title(title, loc="left", fontsize=9)

    # Jumps are found before rows are left out, which would hide some and invent others.
    piece = np.cumsum(np.append(0, table.jumps())) + table.person
    evenly = np.arange(0, len(table), math.ceil(len(table) / _MOST_ROWS))
    rows = np.unique(np.concatenate([evenly, table.first_row, table.last_row]))
    ends = np.flatnonzero(np.diff(piece[rows], append=-1))
    starts = np.append(0, ends[:-1] + 1)
    position = table.position[rows]
    colours = stream_colours(table)[table.person[rows[ends]]]

    # In order of id, the stream with the highest ids would cover the others.
    drawn = _sample(np.flatnonzero(ends > starts), _MOST_ROWS)
    lines = [position[starts[each] : ends[each] + 1] for each in drawn]
    alpha = float(np.clip(8 / math.sqrt(table.people), 0.35, 0.9))
    axis.add_collection(LineCollection(lines, colors=colours[drawn], linewidths=0.7, alpha=alpha))
    for colour in np.unique(colours):
        dots = position[ends[colours == colour]]
        axis.plot(*dots.T, "o", color=colour, markersize=3, markeredgewidth=0, zorder=4, label="_ends")


def _set_view(axis: Axes, view: Floats) -> None:
    axis.update_datalim(view)
    axis.margins(0.03)
    axis.set_aspect("equal", adjustable="datalim")
    axis.set(xlabel="x (m)", ylabel="y (m)")
    axis.ticklabel_format(useOffset=False, scilimits=(-4, 8))  # map coordinates in full
    if np.abs(view).max() >= 1e4:
        axis.locator_params(axis="x", nbins=4)
    if axis.get_legend_handles_labels()[0]:
        place = {"bbox_to_anchor": (1, 1), "borderaxespad": 0, "borderpad": 0.2}
        axis.legend(
            loc="lower right", ncols=3, frameon=False, fontsize=8, handlelength=1.2, columnspacing=1, **place
        )


def _draw_head_count(axis: Axes, table: Trajectories) -> None:
    """People count from their first sighting until one step after their last, seen in between or not."""
    arrivals = np.sort(table.frame[table.first_row])
    departures = np.sort(table.frame[table.last_row]) + table.frame_step
    frames = np.union1d(arrivals, departures)
    present = np.searchsorted(arrivals, frames, "right") - np.searchsorted(departures, frames, "right")
    present[-1] = present[-2]  # the end of the recording is no departure
    axis.step((frames - frames[0]) / table.fps, present, where="post", color=COLOURS["black"], linewidth=1)
    axis.set(xlabel="time since the start (s)", ylabel="people", ylim=(0, 1.1 * present.max()))
    axis.locator_params(axis="y", integer=True, nbins=5)
    axis.locator_params(axis="x", nbins=4)
    axis.set_title("Head count", loc="left", fontsize=9)


def _distances(table: Trajectories) -> Floats:
    """To the nearest neighbour. A sample keeps whole frames, or neighbours would go missing."""
    if len(table) > _MOST_ROWS:
        frames = np.unique(table.frame)
        chosen = _sample(frames, math.ceil(len(frames) * _MOST_ROWS / len(table)))
        table = table.select(np.isin(table.frame, chosen))
    return nearest_neighbour_distances(table)


def _draw_histogram(axis: Axes, values: Floats, title: str, unit: str, usual: float, if_none: str) -> None:
    """The axis reaches at least to the `usual` end, so that values which are far too small look it."""
    values = values[np.isfinite(values)]
    end = usual
    if len(values):
        median, nearly_all = np.quantile(values, (0.5, 0.99))
        end = max(usual, 1.1 * nearly_all)
        counts, edges = np.histogram(np.minimum(values, end), _BARS, (0, end))
        shares = 100 * counts / len(values)
        axis.stairs(shares, edges, fill=True, color="0.3")
        axis.set_ylim(0, 1.3 * shares.max())  # room for the legend
        unit = f"{unit} (median {median:.3g})"
    else:
        axis.text(0.5, 0.4, if_none, transform=axis.transAxes, ha="center", va="center", size=8)
        axis.set_yticks([])
    axis.set(xlabel=unit, ylabel="% of sightings", xlim=(-0.02 * end, end))
    axis.locator_params(nbins=5)
    axis.set_title(title, loc="left", fontsize=9)
    axis.legend(loc="upper right", frameon=False, fontsize=8, handlelength=1, borderaxespad=0, borderpad=0.1)


def _sample(values: Ints, most: int) -> Ints:
    """At most so many, shuffled, and always the same. Every second id, say, might all be of one stream."""
    return np.random.default_rng(0).choice(values, min(most, len(values)), replace=False)
