"""The overview of a recording shows what is there, whatever is wrong with it."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_hex

import pedlib
from pedlib import Trajectories, plots
from pedlib.trajectories import Source

pytestmark = pytest.mark.filterwarnings("error")
BLUE, RED, GREY = (plots.COLOURS[name].lower() for name in ("blue", "red", "grey"))


def pair(**more):
    """One walks right at 1.2 m/s from 0 to 3.9 s. Another walks left, 1 m beside, from 1 to 1.9 s."""
    right = [[0.12 * frame, 0] for frame in range(40)]
    left = [[3 - 0.12 * frame, 1] for frame in range(10)]
    return Trajectories.from_rows([1] * 40 + [2] * 10, [*range(40), *range(10, 20)], right + left, 10, **more)


def drawn(recording, walls=None):
    """The four panels, with the limits that they have in the picture."""
    figure = plots.overview(recording, walls)
    figure.canvas.draw()
    return figure.axes


def points(axis, label):
    every = np.vstack([line.get_xydata() for line in axis.lines if line.get_label() == label])
    return every[~np.isnan(every[:, 0])]


def in_view(axis, positions):
    low, high = np.transpose([axis.get_xlim(), axis.get_ylim()])
    return np.all((low < positions) & (positions < high))


def bars(axis):
    """The middle and the height of each bar that is not empty."""
    heights, edges, _ = axis.patches[-1].get_data()
    return ((edges[1:] + edges[:-1]) / 2)[heights > 0], heights[heights > 0]


def test_tracks_have_the_colours_of_their_streams_and_end_in_a_dot():
    table = pair()
    plan, *_ = drawn(table)
    [tracks] = plan.collections
    by_colour = dict(zip(map(to_hex, tracks.get_colors()), tracks.get_segments(), strict=True))
    np.testing.assert_array_equal(by_colour[BLUE], table.position[:40])
    np.testing.assert_array_equal(by_colour[RED], table.position[40:])
    np.testing.assert_allclose(points(plan, "_ends"), [[4.68, 0], [1.92, 1]])


def test_the_head_count_steps_where_people_come_and_go():
    [line] = drawn(pair())[1].lines
    assert line.get_xydata().tolist() == [[0, 1], [1, 2], [2, 1], [4, 1]]
    assert line.get_drawstyle() == "steps-post"


def test_the_head_count_is_zero_in_a_pause_but_not_between_samples():
    frames = [0, 10, 20, 30, 10**9, 10**9 + 10]
    table = Trajectories.from_rows([1, 1, 2, 2, 3, 3], frames, np.zeros((6, 2)), 10)
    [line] = drawn(table)[1].lines
    assert line.get_xydata().tolist() == [[0, 1], [2, 1], [4, 0], [1e8, 1], [1e8 + 2, 1]]


@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_histograms_keep_their_yardsticks_in_view_whatever_the_unit(scale):
    frames = np.tile(np.arange(20), 2)
    abreast = np.column_stack([0.123 * frames, np.repeat([0, 0.7], 20)])
    _, _, speeds, distances = drawn(
        Trajectories.from_rows(np.repeat([1, 2], 20), frames, scale * abreast, 10)
    )
    for axis, value, band in ((speeds, 1.23, (0.8, 1.8)), (distances, 0.7, (0, 0.3))):
        left, right = axis.get_xlim()
        [middle], [height] = bars(axis)
        assert middle == pytest.approx(scale * value, abs=right / 99) and height == 100
        assert f"median {scale * value:.3g}" in axis.get_xlabel()
        assert tuple(axis.patches[0].get_bbox().intervalx) == band and left < band[0] < band[1] < right


def test_one_outlier_goes_into_the_last_bar():
    table = pedlib.load_recording("synthetic_counterflow.txt")
    position = table.position.copy()
    position[50] += 1000
    plan, _, speeds, _ = drawn(replace(table, position=position))
    middles, heights = bars(speeds)
    assert speeds.get_xlim()[1] == 2.5 and middles[-1] > 2.45 and heights.sum() == pytest.approx(100)
    assert in_view(plan, position)


def test_floor_exits_and_walls_are_drawn_and_named():
    floor, door = shapely.box(-1, -1, 9, 2) - shapely.box(6, 0, 7, 1), shapely.box(8, -1, 9, 2)
    wall = shapely.LineString([(0, 5), (4, 5)])
    plan, *_ = drawn(replace(pair(walkable_area=floor), exits=(door,)), wall)
    for label, shape in (("floor", floor), ("exits", door), ("walls", wall)):
        np.testing.assert_array_equal(points(plan, label), shapely.get_coordinates(shape))
        assert in_view(plan, points(plan, label))
    assert [text.get_text() for text in plan.get_legend().texts] == ["floor", "exits", "walls"]


@pytest.mark.parametrize(
    ("walls", "corners"),
    [
        (shapely.box(-800, -200, 800, 600), 5),
        (shapely.Point(0, -40), 1),
        (shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]), 5),
        (shapely.from_wkt("GEOMETRYCOLLECTION(MULTILINESTRING Z((0 3 1, 4 3 1), (0 4 1, 4 4 1)))"), 4),
        ("LINESTRING(0 9, 9 9)", 2),
        (pedlib.Obstacles([[0, 7], [1, 7], [2, 7]]), 3),
    ],
)
def test_walls_of_any_kind_share_the_view_with_the_people(walls, corners):
    plan, *_ = drawn(pair(), walls)
    assert len(points(plan, "walls")) == corners
    assert in_view(plan, points(plan, "walls")) and in_view(plan, pair().position)


def test_walls_too_far_away_to_have_a_size_are_marked():
    plan, *_ = drawn(pair(), shapely.box(5e6, 5e6, 5e6 + 10, 5e6 + 4))
    [mark] = [line for line in plan.lines if line.get_label() == "walls"]
    assert mark.get_marker() == "s" and in_view(plan, mark.get_xydata()) and in_view(plan, pair().position)


def test_what_is_no_wall_is_refused():
    with pytest.raises(pedlib.InputError, match="walls must be a Shapely geometry"):
        plots.overview(pair(), [1, 2])


def test_no_line_crosses_a_jump():
    x = [0, 0.1, 0.2, 9, 9.1, 20]
    plan, *_ = drawn(Trajectories.from_rows([1] * 6, range(6), np.column_stack([x, np.zeros(6)]), 10))
    assert sorted(line[:, 0].tolist() for line in plan.collections[0].get_segments()) == [x[:3], x[3:5]]
    assert points(plan, "_ends")[:, 0].tolist() == [0.2, 9.1, 20]


ODD = {
    "one row": Trajectories.from_rows([1], [10**9], [[1, 2]], 25),
    "one frame": Trajectories.from_rows([1, 2, 3], [0, 0, 0], [[0, 0], [1, 0], [2, 0]], 25),
    "one person": pair().select(pair().person == 0),
    "standing": replace(pair(), position=np.column_stack([pair().person, np.zeros(50)])),
    "late": replace(pair(), frame=pair().frame + 10**9),
    "on a map": replace(pair(), position=pair().position + 5e6),
    "long in x": replace(pair(), position=pair().position * (100, 1), fps=0.1),
    "long in y": replace(pair(), position=pair().position[:, ::-1] * (1, 100), fps=0.1),
}


@pytest.mark.parametrize("case", ODD)
def test_odd_recordings_are_in_view_on_large_and_equal_axes(case):
    table = ODD[case]
    plan, count, speeds, distances = drawn(table)
    assert in_view(plan, table.position) and len(points(plan, "_ends")) == table.people
    across, up = np.diff(plan.transData.transform([[0, 0], [1, 1]]), axis=0)[0]
    assert across == pytest.approx(up, rel=0.01)
    assert across * max(*np.ptp(table.position, axis=0), 2) > 300  # pixels
    assert not plan.xaxis.get_offset_text().get_text() + count.xaxis.get_offset_text().get_text()
    assert count.lines[0].get_ydata().max() == table.people
    assert bool(speeds.texts) == (case in ("one row", "one frame"))
    assert bool(distances.texts) == (case in ("one row", "one person"))


def test_people_who_stand_are_grey_dots():
    [dots] = drawn(ODD["standing"])[0].lines
    assert to_hex(dots.get_color()) == GREY and dots.get_xydata().tolist() == [[0, 0], [1, 0]]


def test_a_large_recording_is_sampled_without_losing_a_stream_or_a_neighbour():
    person, step = np.divmod(np.arange(1_000_000), 500)
    x = 0.05 * np.where(person % 2, step, -step)
    table = Trajectories.from_rows(person, step, np.column_stack([x, 100 * (person // 2) + person % 2]), 25)
    plan, count, _, distances = drawn(table)
    [tracks] = plan.collections
    assert plan.get_title("left") == "Tracks: 1,000 of 2,000" and len(tracks.get_segments()) == 1000
    assert sum(map(len, tracks.get_segments())) < 55_000 and in_view(plan, table.position)
    assert set(map(to_hex, tracks.get_colors())) == {BLUE, RED}
    assert count.lines[0].get_ydata().tolist() == [2000, 2000]
    assert distances.get_xlim()[1] < 56  # partners are at most 50 m apart, and all others further


@pytest.mark.parametrize("name", ["run_$1_$2", r"$\alpha$ \$ <b>.csv", "Übergang 2.txt"])
def test_a_name_is_drawn_as_written(name):
    figure = plots.overview(pair(source=Source(name=name)))
    figure.canvas.draw()
    [title] = figure.texts
    assert title.get_text() == name and not title.get_parse_math()


@pytest.mark.parametrize("name", ["歩行者.csv", "caf\udce9.csv"])
def test_a_name_that_the_font_cannot_draw_is_left_out(name):
    assert drawn(pair(source=Source(name=name)))[0].figure.get_suptitle() == "Trajectories"


def test_a_run_is_labelled_as_synthetic():
    corridor = pedlib.Corridor((0, 6), (0, 3))
    run = pedlib.simulate(
        pedlib.Crowd([[5.0, 1]], [[1.2, 0]], [[1.2, 0]]), pedlib.Parameters(), 2, domain=corridor
    )
    plan, count, *_ = drawn(run)
    assert plan.figure.get_suptitle() == "simulation (synthetic data)"
    assert len(plan.collections[0].get_segments()) == 2  # before and after the periodic end
    assert set(count.lines[0].get_ydata()) == {1}


def test_it_can_be_shown_and_leaves_the_callers_figure_alone(monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda data, **_: shown.append(data["image/png"]))
    mine, _ = plots.subplots(figsize=(1, 1))
    plots.show("An overview.", plots.overview(pair()))
    plots.show("Mine.")
    assert shown == [plots.png(plots.overview(pair())), plots.png(mine)]
