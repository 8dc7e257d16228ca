"""Draw a crowd: its floor, its people at true size and in their streams' colours, and their Voronoi cells."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PatchCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from pedlib._support.checks import number
from pedlib._support.geometry import Area
from pedlib.errors import InputError
from pedlib.measures.streams import assign_streams, find_streams
from pedlib.measures.voronoi import voronoi_cells
from pedlib.plots.animation import Animation, animate
from pedlib.plots.style import COLOURS, WIDTH, drawable, styled_figure, subplots
from pedlib.scene import Corridor, Crossing, Domain
from pedlib.simulator import Run
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories

_MARGIN = 0.4  # metres round the floor, so that a disc at a wall shows whole
_SHADE_REACH = 0.6  # metres over which a person tints the floor
_BLUE_WAY = (1, -0.5)  # right, or else down: a corridor along either axis is far from a tie
_FEW = 0.1  # of the largest stream's people


def floor(axis: Axes, domain: Domain | None) -> None:
    """Draw walls as solid lines and periodic ends as dashed ones, on equal axes in metres.

    At a crossing each side is periodic for one stream, whose colour it has, and a wall for the other.

    Args:
        axis: Where to draw.
        domain: The floor. With None, only the axes are set up.
    """
    axis.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    if domain is None:
        return
    left, bottom, right, top = domain.area.bounds
    axis.set(xlim=(left - _MARGIN, right + _MARGIN), ylim=(bottom - _MARGIN, top + _MARGIN))
    axis.spines[:].set_visible(False)
    axis.locator_params(integer=True)
    if isinstance(domain, Crossing):
        axis.vlines(domain.x, bottom, top, COLOURS["blue"], "dashed", linewidth=1)
        axis.hlines(domain.y, left, right, COLOURS["red"], "dashed", linewidth=1)
    elif isinstance(domain, Corridor):
        axis.vlines(domain.x, bottom, top, COLOURS["grey"], "dashed", linewidth=1)
        axis.hlines(domain.y, left, right, COLOURS["black"], linewidth=1.5)
    else:
        for ring in shapely.get_rings(shapely.get_parts(domain.area)):
            axis.plot(*shapely.get_coordinates(ring).T, color=COLOURS["black"], linewidth=1.5)


def snapshot(axis: Axes, run: Run, time: float | None = None, arrows: bool = False) -> EllipseCollection:
    """Draw people as discs of diameter d on their floor: blue if they head right, otherwise red.

    Args:
        axis: Where to draw.
        run: A simulated run.
        time: In seconds; the nearest stored step is drawn. By default the last.
        arrows: Whether to add each velocity, as the way that it would cover in one second.

    Returns:
        The discs. Their ``set_offsets`` moves them.
    """
    step = _step(run, time)
    positions = run.positions[step]
    colours = np.where(heads_right(run), COLOURS["blue"], COLOURS["red"])
    size = run.parameters.law.diameter(run.parameters)
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=positions, offset_transform=axis.transData, facecolors=colours
    )
    discs.set(edgecolor="white", linewidth=0.3, zorder=3)
    axis.add_collection(discs, autolim=False)
    if arrows:
        x, y, u, v = np.hstack([positions, run.velocities[step]]).T
        axis.quiver(x, y, u, v, color=colours, angles="xy", scale_units="xy", scale=1, units="xy", width=0.05)
    if run.obstacles is not None:
        axis.plot(*run.obstacles.positions.T, ".", color=COLOURS["black"])
    if run.domain is None:
        everywhere = run.positions.reshape(-1, 2)
        axis.update_datalim([np.nanmin(everywhere, axis=0) - size, np.nanmax(everywhere, axis=0) + size])
        axis.autoscale_view()
    floor(axis, run.domain)
    return discs


def panels(
    runs: Sequence[Run], titles: Sequence[str], columns: int = 2, *, trail: float = 0, shade: bool = False
) -> Figure:
    """A figure with the last step of each run in a lettered panel, ready for :func:`show`.

    Args:
        runs: Simulated runs.
        titles: One for each run. Valid mathematics between dollar signs is typeset.
        columns: Panels in a row.
        trail: Draw the way that each person came in so many seconds, which brings out lanes.
        shade: Tint the floor by the stream that prevails nearby, which brings out stripes.

    Returns:
        The figure.
    """
    if not len(runs) or len(runs) != len(titles):
        raise InputError("panels needs at least one run, and one title for each.")
    columns = min(columns, len(runs))
    rows = math.ceil(len(runs) / columns)
    height = rows * (0.88 * WIDTH / columns * _aspect(runs[0]) + 0.35) + 0.5
    figure, axes = subplots(rows, columns, figsize=(WIDTH, height), squeeze=False)
    for index, (axis, run, title) in enumerate(zip(axes.flat, runs, titles, strict=False)):
        snapshot(axis, run)
        if trail:
            _trails(axis, run, number("trail", trail, 0))
        if shade:
            _shade(axis, run)
        axis.set_title(drawable(f"({chr(ord('a') + index)}) {title}"), fontsize="medium")
        axis.label_outer()
    for axis in axes.flat[len(runs) :]:
        figure.delaxes(axis)
    return figure


def _trails(axis: Axes, run: Run, seconds: float) -> None:
    is_recent = run.times >= run.times[-1] - seconds
    tracks = run.positions[is_recent].swapaxes(0, 1)
    returns = run.came_round()[is_recent].T
    trails, colours = [], []
    for track, came_round, is_blue in zip(tracks, returns, heads_right(run), strict=True):
        pieces = np.split(track, np.flatnonzero(came_round[1:]) + 1)
        trails += pieces
        colours += [COLOURS["blue" if is_blue else "red"]] * len(pieces)
    lines = LineCollection(trails, colors=colours, linewidths=3, alpha=0.3, capstyle="round")
    axis.add_collection(lines, autolim=False)


def _shade(axis: Axes, run: Run) -> None:
    if run.domain is None:
        raise InputError("Shading needs a floor. Give simulate a domain.")
    left, bottom, right, top = run.domain.area.bounds
    x, y = np.meshgrid(np.linspace(left, right, 120), np.linspace(bottom, top, 120))
    blue_over_red = np.zeros_like(x)
    for (at_x, at_y), is_blue in zip(run.positions[-1], heads_right(run), strict=True):
        nearness = np.nan_to_num(np.exp(-((x - at_x) ** 2 + (y - at_y) ** 2) / _SHADE_REACH**2))
        blue_over_red += nearness if is_blue else -nearness
    tints = [COLOURS["red"], "white", COLOURS["blue"]]
    axis.contourf(x, y, blue_over_red, [-np.inf, -0.05, 0.05, np.inf], colors=tints, alpha=0.18)


def voronoi(axis: Axes, run: Run, time: float, region: Area | None = None, top: float = 8) -> PatchCollection:
    """Draw the Voronoi cells under a :func:`snapshot`, darker where the density is higher.

    Args:
        axis: Where to draw.
        run: A simulated run with a domain.
        time: In seconds; the nearest stored step is drawn.
        region: Draw only what lies in this polygon. The shades stay those of the whole cells.
        top: The density, in people a square metre, that gets the darkest shade.

    Returns:
        The cells, which ``figure.colorbar`` takes.
    """
    if run.domain is None:
        raise InputError("Voronoi cells need a floor. Give simulate a domain.")
    positions = run.positions[_step(run, time)]
    present = ~np.isnan(positions[:, 0])
    cells = voronoi_cells(positions[present], run.domain.area, isinstance(run.domain, Corridor))
    shown = run.domain.area if region is None else region
    pieces, owner = shapely.get_parts(shapely.intersection(cells.polygons, shown), return_index=True)
    kept = shapely.area(pieces) > 0
    patches = PatchCollection(
        [patch_from_polygon(piece) for piece in pieces[kept]],
        array=cells.densities[owner[kept]],
        cmap=LinearSegmentedColormap.from_list("density", ["white", "0.35"]),
        norm=Normalize(0, top),
        edgecolor=COLOURS["black"],
        linewidth=0.5,
    )
    axis.add_collection(patches)
    discs = snapshot(axis, run, time)
    axis.scatter(positions[:, 0], positions[:, 1], s=6, c=discs.get_facecolor(), linewidths=0, zorder=4)
    discs.set(alpha=0.3, linewidth=0)  # in a dense crowd, solid discs would hide the cells
    if region is not None:
        left, bottom, right, upper = region.bounds
        axis.set(xlim=(left, right), ylim=(bottom, upper))
    return patches


def film(run: Run, alt: str, frames: int = 70) -> Animation:
    """Animate a run, at ten frames a second.

    Args:
        run: A simulated run.
        alt: What it shows, for readers who cannot see it.
        frames: About how many of the stored steps to show.

    Returns:
        The :class:`Animation`.
    """
    width = min(WIDTH, 3.4 / _aspect(run))
    figure, axis = styled_figure(figsize=(width + 0.3, 0.92 * width * _aspect(run) + 0.8))
    discs = snapshot(axis, run)
    discs.set(linewidth=0, antialiased=False)  # soft edges would make the file larger

    def draw(step: int) -> None:
        discs.set_offsets(run.positions[step])
        axis.set_title(f"Simulation, t = {run.times[step]:4.1f} s", loc="left", fontsize="medium")

    stride = max(1, round(len(run.times) / number("frames", frames, 1)))
    return animate(figure, draw, range(0, len(run.times), stride), alt)


def stream_colours(crowd: Trajectories | HasTrajectories) -> np.ndarray:
    """Each person's colour, which goes by the way that their stream walks and not by its size.

    The stream that walks right, or else down, is blue, and so is a lone one. The one most opposed to it is
    red, and any others are green, orange and so on. A few people who veer off a stream keep its colour, and
    those who stand are grey.

    Args:
        crowd: A recording or a simulated run. Give the whole of it, even to draw a part: a few seconds may
            not show where someone is going.

    Returns:
        A colour for each person, in the order of ``ids``.
    """
    table = as_trajectories(crowd)
    streams = find_streams(table)
    if not len(streams):
        return np.full(table.people, COLOURS["grey"])
    large = streams.directions[streams.sizes >= _FEW * streams.sizes.max()]
    against_all = streams.directions[(streams.directions @ large.T).max(axis=1) < -0.5]
    blue, *others = sorted([*large, *against_all], key=lambda way: -way @ _BLUE_WAY)
    if others:
        others.insert(0, others.pop(int(np.argmin(np.dot(others, blue)))))
    hues = [colour for name, colour in COLOURS.items() if name not in ("grey", "black")]
    palette = np.append(np.resize(hues, 1 + len(others)), COLOURS["grey"])  # those who stand have index -1
    return palette[assign_streams(table, np.array([blue, *others]))]


def heads_right(run: Run) -> np.ndarray:
    """For each person, whether they want to go right more than up or down: the paper's blue group."""
    desired = run.crowd.desired_at(0.0)
    return desired[:, 0] > np.abs(desired[:, 1])


def _step(run: Run, time: float | None) -> int:
    if time is None:
        return -1
    return int(np.abs(run.times - number("time", time, 0, run.times[-1] + run.interval)).argmin())


def _aspect(run: Run) -> float:
    if run.domain is None:
        return 0.6
    left, bottom, right, top = run.domain.area.bounds
    return (top - bottom + 2 * _MARGIN) / (right - left + 2 * _MARGIN)
