"""The baselines, the gain and the placebos: a gain is claimed only where there is one."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pedlib
from pedlib.calibration.speed_cues import Habits, speed_cues
from pedlib.experiments import SYNTHETIC
from pedlib.measures import crowd_statistics
from pedlib.validation import placebo_tests
from pedlib.validation.baselines import BASELINES, COPYING, published_scene

QUICK = {"walls": None, "windows": (1, 4), "progress": False}
ALONE = SYNTHETIC.replace(A=0, R=0)


@pytest.fixture(scope="module")
def recording():
    return pedlib.load_recording("synthetic_counterflow.txt")


@pytest.fixture(scope="module")
def fit(recording):
    return pedlib.calibrate(recording, **QUICK)


def mean_error(fit, table, parameters=None):
    predicted, recorded = pedlib.predict(fit, table, window=4, parameters=parameters)
    return np.linalg.norm(predicted.position - recorded.position, axis=1).mean()


def test_gain_is_against_the_best_baseline(fit):
    errors = dict(fit.held_out_error)
    ours, best = errors.pop("fitted"), min(errors, key=errors.get)
    assert set(errors) == set(BASELINES)
    assert fit.gain["baseline"] == best and fit.gain["value"] == pytest.approx(1 - ours / errors[best])
    assert 0 < fit.gain["low"] < fit.gain["value"] < fit.gain["high"] < 1
    assert fit.gain["on_placebos"] < fit.gain["value"] and fit.headline.startswith("The fit beats all")
    assert (fit.gain["placebos"], fit.gain["unstable_placebos"]) == (19, 0)


def test_cues_are_means_of_starting_speeds_in_ones_own_stream():
    """Three walk east, of whom one enters after another has left. One walks west, and one stands."""
    usual = np.array([[1.0, 0], [1, 0], [1, 0], [-1, 0], [0, 0]])
    start = np.array([[1.2, 0.3], [0.6, 0], [1.8, 0], [-1.5, 0], [0.1, 0]])
    crowd = pedlib.Crowd(np.arange(10.0).reshape(5, 2), start, start, [0, 0, 3, 1, 0], [2, 5, 8, 8, 8])
    cues = speed_cues(crowd, Habits(usual, np.array([0, 0, 0, 1, -1])))
    expected = {
        "own": [0.2, -0.4, 0.8],
        "stream": [-0.1, -0.1, -0.1],
        "running": [-0.1, 0.2, 0.2],
        "nearby": [0.2, 0.5, -0.1],
    }
    for name, eastward in expected.items():
        assert_allclose(cues[name], np.column_stack([[*eastward, -0.5, 0], np.zeros(5)]))


def test_own_speed_baseline_predicts_people_who_each_keep_a_pace():
    crowd = pedlib.synthetic_counterflow().crowd
    random = np.random.default_rng(0)
    desired = crowd.velocities * random.uniform(0.7, 1.3, (len(crowd), 1))
    start = desired + [0, 0.3] * random.normal(size=(len(crowd), 1))
    run = pedlib.simulate(
        pedlib.Crowd(crowd.positions, start, desired, crowd.enter, crowd.leave), ALONE, 48, store_every=8
    )
    errors = pedlib.calibrate(run, **QUICK).held_out_error
    assert max(errors["own_speed"], errors["blend"]) < 0.1 * min(errors["tuned"], errors["constant_velocity"])


def test_a_law_that_copies_speeds_claims_no_gain_on_strangers():
    runs = pedlib.synthetic_strangers(people=80, seed=1)
    options = QUICK | {"windows": (8,), "dt": 0.0625, "max_iterations": 10}
    fit = pedlib.calibrate(runs[:3], test=runs[3:], law="anticipating", check_bodies=False, **options)
    errors = fit.held_out_error
    assert errors["blend"] < errors["fitted"] < 0.9 * errors["tuned"]
    assert fit.gain["baseline"] in COPYING and not fit.beats_baselines
    comparison = pedlib.Comparison({"anticipating": fit})
    assert comparison.over_best_baseline("anticipating")["value"] == pytest.approx(1 - fit.gain["value"])
    assert "is not shown to beat the baselines" in comparison.headline


@pytest.mark.parametrize(("stable_one_in", "counted", "unstable"), [(2, 19, 19), (5, 9, 38)])
def test_unstable_placebos_are_counted_and_too_few_others_prevent_a_claim(
    recording, monkeypatch, stable_one_in, counted, unstable
):
    distances, drawn = placebo_tests.distances, count(1)

    def fail_on_some_placebos(predictor, windows, pool):
        fails = getattr(predictor, "interacting", False) and next(drawn) % stable_one_in
        return None if fails else distances(predictor, windows, pool)

    monkeypatch.setattr(placebo_tests, "distances", fail_on_some_placebos)
    fit = pedlib.calibrate(recording, **QUICK)
    assert (fit.gain["placebos"], fit.gain["unstable_placebos"]) == (counted, unstable)
    assert fit.beats_baselines == (counted == 19)
    assert f"{unstable} of {counted + unstable} placebos could not be simulated" in fit.warnings[0]
    assert fit.warnings[0].code == "unstable_placebos"


def test_tuned_baseline_finds_the_pace_and_so_beats_a_fit_that_may_not():
    crowd = pedlib.synthetic_counterflow().crowd
    slow_start = pedlib.Crowd(
        crowd.positions, crowd.velocities / 4, crowd.velocities, crowd.enter, crowd.leave
    )
    fit = pedlib.calibrate(pedlib.simulate(slow_start, ALONE.replace(tau=0.4), 48, store_every=8), **QUICK)
    assert fit.held_out_error["tuned"] < 0.01 < fit.held_out_error["no_interaction"] / 5
    assert fit.headline.startswith("The fit is worse") and "--free lam,A,R,tau" in fit.headline


def test_a_tie_with_the_papers_values_is_not_called_a_doubt_about_the_forces():
    run = pedlib.synthetic_counterflow(pedlib.Parameters(**pedlib.paper.FITTED["corridor"]), 30, seed=1)
    fit = pedlib.calibrate(pedlib.as_tracked(run, 0.01), **QUICK)
    assert fit.headline.startswith("The data cannot tell the fit from the paper's values")


def test_one_person_gets_no_verdict(recording):
    fit = pedlib.calibrate(recording.select(recording.person == 4), free=["R"], **QUICK)
    assert fit.gain["verdict"] == "cannot tell" and "Fewer than 10 people" in fit.warnings[0]


def test_forces_that_explain_the_crowd_keep_their_tight_intervals(fit):
    assert fit.intervals["R"][0] > 12 and fit.intervals["lam"][0] > 0.2


def test_windows_too_short_to_score_are_lengthened_and_not_refused(recording):
    fit = pedlib.calibrate(recording.between(0, 15), **QUICK | {"windows": (0.1, 0.2)})
    assert fit.protocol["window"] == 0.25 and len(pedlib.predict(fit, recording, duration=0.2)[0]) > 0


def test_placebo_keeps_every_track_and_every_arrival_time(recording):
    placebo = pedlib.placebo(recording, seed=1)
    assert_array_equal(placebo.position, recording.position)
    arrivals = [table.frame[table.first_row] for table in (placebo, recording)]
    assert sorted(arrivals[0]) == sorted(arrivals[1]) and (arrivals[0] != arrivals[1]).mean() > 0.9
    assert placebo.source.synthetic and "placebo" in placebo.source.name


def test_placebo_of_a_crowd_that_is_all_there_from_the_start_still_parts_people():
    table = pedlib.simulate(
        pedlib.random_crowd(pedlib.Corridor(), 30), SYNTHETIC, 10, store_every=8
    ).trajectories()
    assert len(np.unique(pedlib.placebo(table).frame[table.first_row])) > 20


@pytest.mark.parametrize("seed", range(3))
def test_placebo_earns_no_gain_and_no_force(recording, seed):
    fit = pedlib.calibrate(pedlib.placebo(recording, seed), check_bodies=False, **QUICK)
    assert not fit.beats_baselines and "beats" not in fit.headline and "Try" in fit.headline
    assert all(low <= 0 <= high for low, high in fit.intervals.values())


def test_gain_from_a_bend_in_the_route_is_put_down_to_the_placebo():
    """A funnel, in which no one heeds anyone else. A repulsion imitates its widening."""
    table = pedlib.synthetic_counterflow(ALONE, duration=90, rate=4).trajectories()
    x, y = table.position.T
    funnel = replace(table, position=np.column_stack([x, (y - 2) * (0.4 + 0.024 * x**2)]), velocity=None)
    options = {"free": ("lam", "A", "R", "tau"), "desired_velocities": "fit", "check_bodies": False}
    fit = pedlib.calibrate(funnel, **options, **QUICK)
    assert fit.gain["low"] > 0 and fit.parameters.R > 0.5
    assert fit.gain["verdict"] == "placebo" and not fit.beats_baselines and "placebos" in fit.headline
    assert fit.intervals["R"][0] == 0


def test_regularisation_leaves_the_baselines_alone(recording):
    options = QUICK | {"walls": pedlib.Obstacles([[0, 0], [0, 4]]), "desired_velocities": "measure"}
    plain, pulled = (
        pedlib.calibrate(recording, **options, **pull).held_out_error
        for pull in ({}, {"sigma2": 1, "reference": {"R": 60, "tau": 3}})
    )
    assert pulled.pop("fitted") > 2 * plain.pop("fitted") and pulled == plain


def test_a_crossing_is_compared_with_the_papers_crossing_values(recording):
    turned = np.where((recording.person % 2)[:, None], recording.position[:, ::-1], recording.position)
    crossing = replace(recording, position=turned)
    assert (published_scene(recording), published_scene(crossing)) == ("corridor", "crossing")
    fit = pedlib.calibrate(crossing, desired_velocities="measure", **QUICK)
    published = fit.parameters.replace(lam=-0.18, A=10.41, R=29.02)
    assert fit.held_out_error["paper"] == pytest.approx(mean_error(fit, crossing, published))


def test_no_sighting_that_set_the_start_is_scored(recording, fit):
    """If the scored sightings had a say in where people start, moving them would move the prediction."""
    predicted, scored = pedlib.predict(fit, recording, start=20, duration=4)
    keys = [table.ids[table.person] * 10**6 + table.frame for table in (recording, scored)]
    moved = replace(recording, position=recording.position + 0.05 * np.isin(*keys)[:, None])
    assert_array_equal(pedlib.predict(fit, moved, start=20, duration=4)[0].position, predicted.position)


def test_notes_state_the_lengths_that_were_really_used(recording):
    sparse = recording.select(recording.frame % 14 == 0)  # a sighting every 0.7 s
    fit = pedlib.calibrate(sparse, **QUICK)
    used = [fit.protocol[name] for name in ("window", "held_out_window", "velocity_span")]
    assert_allclose(used, [4.2, 4.2, 1.4])
    assert "up to 4.2 s" in " ".join(fit.notes) and "from 1.4 s" in " ".join(fit.notes)


def test_unstable_baseline_is_unavailable_and_ends_nothing(recording, monkeypatch, tmp_path):
    monkeypatch.setitem(pedlib.paper.FITTED, "corridor", pedlib.paper.FITTED["corridor"] | {"R": 1e7})
    fit = pedlib.calibrate(recording, **QUICK)
    assert fit.held_out_error["paper"] is None and "paper's values" in fit.warnings[0]
    assert fit.headline.startswith("The fit beats all available") and "unavailable" in str(fit)
    assert "unavailable" in pedlib.write_report(fit, recording, tmp_path).read_text("utf-8")
    assert pedlib.Fit.load(tmp_path / "fit.json") == fit


def test_crowds_are_those_of_the_free_prediction(recording, fit):
    predicted, given = pedlib.predict(fit, recording)
    fitted, recorded = crowd_statistics(predicted, like=given), crowd_statistics(given)
    assert fit.crowd == {"recorded": recorded, "fitted": fitted} and fitted != recorded
