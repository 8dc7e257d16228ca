import inspect
from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import pedlib
from pedlib.adjoint import Regularisation
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.options import WallOption, checked_bounds
from pedlib.calibration.speed_cues import Habits
from pedlib.calibration.unknowns import Unknowns
from pedlib.calibration.walls import inferred_walls, known_walls
from pedlib.calibration.windows import make_timeline
from pedlib.experiments import SYNTHETIC
from pedlib.model import NAMES, PAPER_FREE, PAPER_LAW

QUICK = {"walls": None, "desired_velocities": "measure", "windows": (0.5, 2), "progress": False}


@pytest.fixture(scope="module")
def run():
    return pedlib.synthetic_counterflow()


@pytest.fixture(scope="module")
def recording():
    return pedlib.load_recording("synthetic_counterflow.txt")


@pytest.fixture(scope="module")
def fit(recording):
    return pedlib.calibrate(recording)


def fitted(fit, names=("lam", "A", "R")):
    return [getattr(fit.parameters, name) for name in names]


def test_synthetic_recording_is_what_the_simulator_makes(run, recording):
    assert recording.source.synthetic
    assert_allclose(recording.position, pedlib.as_tracked(run, noise=0.01).position, rtol=0, atol=1e-12)


@pytest.mark.parametrize("start", [None, {"lam": -0.9, "A": 60, "R": 150}])
def test_true_velocities_give_the_truth(run, start):
    desired = dict(enumerate(run.crowd.desired_velocities))
    assert_allclose(
        fitted(pedlib.calibrate(run, desired_velocities=desired, start=start)), [0.25, 2, 15], rtol=0.01
    )


def test_noisy_positions_alone_come_close_and_cover_the_truth(fit):
    assert_allclose(fitted(fit, ("lam", "R")), [0.25, 15], rtol=0.1)
    assert all(low < getattr(SYNTHETIC, name) < high for name, (low, high) in fit.intervals.items())
    assert fit.beats_baselines and not fit.undetermined and not fit.walls


def test_stream_velocities_are_fitted_where_the_model_explains_the_crowd():
    truth = SYNTHETIC.replace(lam=-0.17, A=5.56, R=29.23)
    fit = pedlib.calibrate(pedlib.as_tracked(pedlib.synthetic_counterflow(truth, seed=4)))
    assert fit.protocol["desired_velocities"] == "fitted by stream"
    assert_allclose(fitted(fit, ("lam", "R")), [truth.lam, truth.R], rtol=0.1)


@pytest.mark.parametrize("velocities", [{"streams": [0, 1]}, {"headings": np.array([[1.0, 0], [-1, 0]])}])
def test_gradient_over_windows_is_exact_for_all_unknowns(recording, velocities):
    streams = pedlib.find_streams(recording)
    habits = Habits(streams.velocities[streams.membership], streams.membership)
    windows = make_timeline(recording, streams.membership, 0.02, habits=habits).windows(2)[3:6]
    copying = {"own": 0.3, "stream": -0.2, "running": 0.4, "nearby": 0.1}
    cost = ShootingCost(windows, 0.1, Regularisation(1e-3, {"A": 1}))
    unknowns, like = (
        Unknowns(PAPER_LAW, checked_bounds(PAPER_LAW.start(), NAMES), cues=list(copying), **velocities),
        CrowdModel(SYNTHETIC, streams.velocities, (pedlib.Obstacles([[0, 2]]),), copying=copying),
    )
    point = unknowns.point(like)
    gradient = unknowns.gradient(cost.value_and_gradient(unknowns.model(point, like)))
    above, below = (
        [cost.value(unknowns.model(point + h * e, like)) for e in np.eye(len(point))] for h in (1e-6, -1e-6)
    )
    assert_allclose(gradient, np.subtract(above, below) / 2e-6, rtol=1e-4, atol=1e-9)


def test_held_out_part_has_no_say_in_the_fit(recording, fit):
    late = (recording.time >= fit.protocol["split_time"] - 1e-9)[:, None]
    assert np.ptp(recording.time[late[:, 0]]) == pytest.approx(0.3 * recording.duration, abs=0.1)
    other = pedlib.calibrate(
        replace(recording, position=np.where(late, 2 * recording.position[:, ::-1], recording.position))
    )
    for part in ("parameters", "intervals", "history", "desired_velocities", "stream_directions", "walls"):
        assert getattr(other, part) == getattr(fit, part)
    assert other.held_out_error["fitted"] > 2 * fit.held_out_error["fitted"]


def test_threads_change_nothing(recording):
    assert pedlib.calibrate(recording, threads=1, **QUICK) == pedlib.calibrate(recording, threads=3, **QUICK)


@pytest.mark.parametrize(
    ("matrix", "sign"), [(np.eye(2), 1), ([[0.75**0.5, 0.5], [-0.5, 0.75**0.5]], 1), (np.diag([1, -1]), -1)]
)
def test_shifted_turned_or_mirrored_recording_gives_the_same_fit(recording, fit, matrix, sign):
    other = pedlib.calibrate(replace(recording, position=recording.position @ matrix + (300, -70)))
    change = np.multiply(fitted(other), [sign, 1, 1]) - fitted(fit)
    assert (np.abs(change) < 0.1 * np.ptp(list(fit.intervals.values()), axis=1)).all()


def test_errors_are_those_of_the_predictions(recording):
    fit = pedlib.calibrate(recording, desired_velocities="measure")
    published = pedlib.Parameters(lam=-0.17, A=5.56, R=29.23, a=1, r=0.3, d=0.5, tau=1, reference_size=84)
    rivals = {"fitted": None, "no_interaction": fit.parameters.replace(A=0, R=0), "paper": published}
    for name, parameters in rivals.items():
        predicted, recorded = pedlib.predict(fit, recording, window=8, parameters=parameters)
        error = np.linalg.norm(predicted.position - recorded.position, axis=1).mean()
        assert error == pytest.approx(fit.held_out_error[name])


def walkers(velocities, frames):
    """People 3 m apart who keep their velocity, at 10 frames a second."""
    frames = np.asarray(frames)
    places = [(0, 3 * k) + frames[:, None] / 10 * velocity for k, velocity in enumerate(np.array(velocities))]
    ids = np.repeat(np.arange(len(velocities)), len(frames))
    return pedlib.Trajectories.from_rows(ids, np.tile(frames, len(velocities)), np.vstack(places), 10)


@pytest.mark.parametrize("velocity", [(1, 0), (0, 0)])
def test_lone_walker_determines_nothing_and_bad_news_comes_first(velocity):
    fit = pedlib.calibrate(walkers([velocity], range(300)))
    assert fit.undetermined == ["lam", "A", "R"] and fit.intervals["R"] == (0, 200)
    assert not fit.beats_baselines and str(fit).startswith("The data cannot tell")


def test_standing_people_gaps_and_sparse_frames_are_tolerated():
    frames = [10**9 + frame for frame in range(0, 400, 4) if frame % 28 != 20]
    table = walkers([(1, 0), (0, 0), (-1, 0)], np.array(frames) - 10**9)
    fit = pedlib.calibrate(replace(table, frame=table.frame + 10**9))
    assert len(fit.desired_velocities) == 2 and fit.held_out_error["no_interaction"] < 1e-6


def test_window_takes_people_while_present_even_if_unseen():
    table = walkers([(1, 0)] * 3, range(60))
    person, frame = table.person, table.frame
    gone = (
        ((person == 0) & (frame < 20))
        | ((person == 1) & (frame > 30))
        | ((person == 2) & (abs(frame - 10) < 3))
    )
    window = make_timeline(table.select(~gone), np.zeros(3, int), 0.1).windows(4, first=10)[0]
    assert (window.stepper.setup.enter.tolist(), window.stepper.setup.leave.tolist()) == (
        [10, 0, 0],
        [40, 20, 40],
    )
    assert_allclose(window.stepper.crowd.positions, [[2, 0], [1, 3], [1, 6]])
    assert np.bincount(window.sightings.person).tolist() == [28, 18, 35]  # less those that set the start


def test_result_says_why_it_stopped_and_which_bound_holds(recording):
    assert (
        "limit of 2 iterations"
        in pedlib.calibrate(recording, max_iterations=2, **QUICK | {"windows": [2]}).stop_reason
    )
    bounded = pedlib.calibrate(recording, bounds={"R": (0, 5)}, **QUICK)
    assert bounded.active_bounds["R"] == "upper" and "at its upper bound" in str(bounded)


def test_free_parameters_streams_and_regularisation_are_the_users(run, recording):
    given = {"streams": [(1.2, 0), (-1.2, 0)], "start": SYNTHETIC.replace(d=0.2, tau=3)}
    fit = pedlib.calibrate(run, free=["d", "tau"], **given, **QUICK)
    assert fitted(fit) == [0.25, 2, 15] and fitted(fit, ["d", "tau"]) == pytest.approx([0.5, 1], rel=0.02)
    pulled = pedlib.calibrate(recording, sigma2=10, reference={"R": 30}, **QUICK)
    assert pytest.approx(30, abs=0.1) == pulled.parameters.R


def test_walls_that_shaped_the_crowd_are_recognised(run):
    lines = shapely.MultiLineString([[(-4, -0.2), (4, -0.2)], [(-4, 4.2), (4, 4.2)]])
    walled = pedlib.simulate(run.crowd, SYNTHETIC, 48, obstacles=pedlib.Obstacles.along(lines), store_every=8)
    options = QUICK | {"desired_velocities": run.crowd.desired_velocities}
    with_walls, without = (pedlib.calibrate(walled, **options | {"walls": walls}) for walls in (lines, None))
    assert_allclose(fitted(with_walls), [0.25, 2, 15], rtol=0.02)
    assert with_walls.held_out_error["fitted"] < without.held_out_error["fitted"] / 10
    assert with_walls.held_out_error["no_interaction"] < without.held_out_error["no_interaction"]


def test_automatic_walls_are_kept_only_where_they_shaped_the_crowd(run, monkeypatch):
    walls = pedlib.Obstacles.along(shapely.MultiLineString([[(-4, -0.2), (4, -0.2)], [(-4, 4.2), (4, 4.2)]]))
    monkeypatch.setattr("pedlib.calibration.growing_windows.inferred_walls", lambda _: walls)
    walled = pedlib.simulate(run.crowd, SYNTHETIC, 48, obstacles=walls, store_every=8)
    kept, dropped = (pedlib.calibrate(crowd, **QUICK | {"walls": "auto"}) for crowd in (walled, run))
    assert kept.protocol["walls"] == "inferred from the tracks" and len(kept.walls) == len(walls)
    assert dropped.protocol["walls"] == "none" and not dropped.walls


def test_walls_leave_the_open_ends_open():
    table = pedlib.synthetic_counterflow(SYNTHETIC.replace(A=0, R=0)).trajectories()
    table = replace(table, walkable_area=shapely.box(-5, -0.2, 5, 4.2))
    for walls in (known_walls(WallOption("file"), table), inferred_walls(table)):
        assert len(walls) > 30 and (np.abs(walls.positions[:, 1] - 2) > 2).all()


def test_papers_method_is_an_option(recording):
    fit = pedlib.calibrate(recording, method="paper", max_iterations=5)
    assert len(fit.history[0]["cost"]) == 6 and not fit.intervals and fit.held_out_error["fitted"] > 0


@pytest.mark.parametrize("frames", [[0], [0, 1], range(8)])
def test_short_recording_is_refused(frames):
    with pytest.raises(pedlib.InputError, match="too short"):
        pedlib.calibrate(walkers([(1, 0)], frames))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": ["A", "R", "d"]}, "only rescales"),
        ({"free": ["R", "d"]}, "only rescales"),
        ({"start": {"a": 0.3}}, "only R - A matters"),
        ({"free": ["speed"]}, "Choose from lam"),
        ({"free": "lam"}, "free must list"),
        ({"bounds": {"tau": (0, 1)}}, "not free"),
        ({"bounds": {"R": (5, 1)}}, "low below high"),
        ({"bounds": {"lam": (-2, 2)}}, "reaches too far"),
        ({"windows": (8, 4)}, "growing lengths"),
        ({"walls": "file"}, "has no geometry"),
        ({"walls": "yes"}, "walls must be"),
        ({"desired_velocities": {0: (1, 0)}}, "lacks the id 1"),
        ({"desired_velocities": [(1, 0)]}, "must have shape"),
        ({"streams": [(0, 0)]}, "not 0"),
        ({"method": "fast"}, "method must be"),
        ({"method": "paper", "free": ["R"]}, "paper's method"),
    ],
)
def test_bad_options_are_refused_with_the_reason(recording, options, message):
    with pytest.raises(pedlib.InputError, match=message):
        pedlib.calibrate(recording, **options)


def test_path_is_refused_with_the_way_to_read_it():
    with pytest.raises(pedlib.InputError, match="read_trajectories"):
        pedlib.calibrate("walk.txt")


def test_parameters_without_a_reference_size_take_the_fits(recording):
    fit = pedlib.calibrate(recording, start={"reference_size": 40}, windows=(1,), walls=None)
    same_values = pedlib.Parameters(**fit.parameters.values)
    own, given = (pedlib.predict(fit, recording, parameters=each)[0] for each in (None, same_values))
    assert np.array_equal(own.position, given.position)
    bare, as_84 = (replace(fit, parameters=same_values.replace(reference_size=n)) for n in (None, 84))
    assert np.array_equal(*(pedlib.predict(each, recording)[0].position for each in (bare, as_84)))
    with pytest.raises(pedlib.InputError, match=r"must be pedlib\.Parameters"):
        pedlib.predict(fit, recording, parameters={"R": 3})


def test_a_landscape_takes_a_run_and_gives_every_window_the_same_force(run):
    landscape = pedlib.Landscape(run, (0.5,))
    assert landscape.costs(SYNTHETIC) == pedlib.Landscape(run.trajectories(), (0.5,)).costs(SYNTHETIC)
    assert landscape.costs(SYNTHETIC.replace(reference_size=None)) == landscape.costs(SYNTHETIC)


def test_passing_the_default_of_free_is_leaving_it_out_and_a_list_means_its_names():
    runs = [pedlib.synthetic_counterflow(duration=8, seed=seed) for seed in range(2)]
    default = inspect.signature(pedlib.calibrate).parameters["free"].default

    def fitted(**free):
        return pedlib.calibrate(runs, windows=(1,), max_iterations=1, walls=None, **free).settings.free

    assert fitted() == fitted(free=default) == ["lam", "A", "R", "tau"]
    assert fitted(free=PAPER_FREE) == ["lam", "A", "R"]
