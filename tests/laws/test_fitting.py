"""Calibrate, save and compare written laws."""

import json
from dataclasses import replace

import numpy as np
import pytest
import sympy
from click.testing import CliRunner

import pedlib
from pedlib.cli import main
from pedlib.validation.baselines import COPYING

QUICK = {"windows": (1, 4), "dt": 0.025, "walls": "none", "progress": False}
FILE = """
import pedlib, sympy

@pedlib.force_law(strength=(2.0, 0, 50), reach=(0.3, 0.05, 2))
def circular(z, v, other, e, strength, reach):
    return strength * sympy.exp(-z.norm() / reach) * z / z.norm()
"""


@pedlib.force_law(strength=(2.0, 0, 50), reach=(0.3, 0.05, 2))
def circular(z, v, other, e, strength, reach):
    return strength * sympy.exp(-z.norm() / reach) * z / z.norm()


TRUTH = circular(strength=4, reach=0.45, tau=1.5)


@pytest.fixture(scope="module")
def run():
    return pedlib.synthetic_counterflow(TRUTH, duration=30)


@pytest.fixture(scope="module")
def comparison(run):
    return pedlib.compare(run, laws=["paper", circular], **QUICK)


def test_a_fit_recovers_a_written_law_with_tau_and_the_pace(run):
    fit = pedlib.calibrate(run, law=circular, **QUICK)
    assert fit.parameters.values == pytest.approx(TRUTH.values, rel=0.03)
    assert fit.protocol["desired_velocities"] == "fitted by stream"
    assert (fit.law, fit.beats_baselines, set(fit.intervals)) == ("circular", True, set(TRUTH.values))
    assert "Force law: circular." in repr(fit)


def test_the_options_take_the_laws_names(run):
    options = {"start": {"reach": 0.45}, "free": ["strength"], "bounds": {"strength": (0, 1)}}
    fit = pedlib.calibrate(run, law=circular, sigma2=1e-9, reference={"strength": 1}, **options, **QUICK)
    assert (fit.parameters, fit.active_bounds) == (circular(strength=1, reach=0.45), {"strength": "upper"})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"free": ["lam"]}, "no parameter 'lam'. Choose from strength, reach, tau"),
        ({"start": pedlib.Parameters()}, "another law"),
        ({"bounds": {"reach": (0, 1)}}, "reaches too far"),
        ({"method": "paper"}, "paper's law only"),
    ],
)
def test_options_of_the_papers_law_are_refused(run, options, words):
    with pytest.raises(pedlib.InputError, match=words):
        pedlib.calibrate(run, law=circular, **options)


def test_a_parameter_that_only_moves_a_jump_is_not_passed_off_as_fitted(run):
    @pedlib.force_law(k=(1, 0.1, 5), radius=(1.5, 0.5, 3))
    def cut(z, v, other, e, k, radius):
        return sympy.Piecewise((k, z.norm() < radius), (0, True)) * z

    fit = pedlib.calibrate(run, law=cut, max_iterations=2, **QUICK)
    assert list(fit.intervals) == ["k", "tau"]
    assert "radius only moves a jump" in fit.warnings[0] and "not held against a placebo" in fit.warnings[1]
    with pytest.raises(pedlib.InputError, match="cannot be fitted"):
        pedlib.calibrate(run, law=cut, free=["radius"])


def test_a_saved_fit_predicts_without_the_function(run, comparison, tmp_path):
    fit = comparison.fits["circular"]
    fit.save(tmp_path / "fit.json")
    stored = json.loads((tmp_path / "fit.json").read_text())
    assert stored["law"] == "circular" and "exp(" in "".join(stored["formula"]["lines"])
    loaded = pedlib.Fit.load(tmp_path / "fit.json")
    assert loaded == fit
    predicted, recorded = pedlib.predict(loaded, run, window=4)
    error = np.linalg.norm(predicted.position - recorded.position, axis=1).mean()
    assert error == pytest.approx(fit.held_out_error["fitted"])


@pytest.mark.parametrize(
    "line",
    [
        "force_x = open({marker!r}, 'w')",
        "force_x = __import__('pathlib').Path({marker!r}).touch()",
        "force_x = z_x; open({marker!r}, 'w')",
        "force_x = z_x.real",
        "force_x = missing",
        "force_x = " + "-" * 5000 + "z_x",
        "force_z = 1",
    ],
)
def test_a_formula_that_is_not_arithmetic_is_never_run(comparison, tmp_path, line):
    stored, marker = json.loads(comparison.fits["circular"].to_json()), tmp_path / "marker"
    stored["formula"]["lines"] = [line.format(marker=str(marker)), "force_y = 0"]
    (tmp_path / "fit.json").write_text(json.dumps(stored))
    with pytest.raises(pedlib.InputError, match="damaged"):
        pedlib.Fit.load(tmp_path / "fit.json")
    assert not marker.exists()


def test_the_comparison_finds_the_true_law(comparison):
    assert comparison.headline.startswith("The circular law has the lowest error, and beats the baselines")
    assert comparison.ratio("circular", over="paper")["high"] < 1
    tuned = min(fit.held_out_error["tuned"] for fit in comparison.fits.values())
    for name, fit in comparison.fits.items():
        assert comparison.ratio(name)["value"] == pytest.approx(fit.held_out_error["fitted"] / tuned)
        assert "tau" in fit.intervals and fit.protocol["desired_velocities"] == "fitted by stream"
    assert list(comparison.table()) == ["synthetic data", "paper", "circular"]


def test_a_fit_that_never_faced_copying_is_not_said_to_beat_the_baselines(comparison):
    fit = comparison.fits["circular"]
    older = replace(fit, held_out_error={k: v for k, v in fit.held_out_error.items() if k not in COPYING})
    for fits in ({"older": older}, {"older": older, "paper": comparison.fits["paper"]}):
        assert pedlib.Comparison(fits).table().loc["beats the baselines", "older"] == "cannot tell"


def test_only_fits_to_the_same_data_are_compared(run, comparison):
    shorter = pedlib.calibrate(pedlib.synthetic_counterflow(TRUTH, duration=12), law=circular, **QUICK)
    with pytest.raises(pedlib.InputError, match="same sightings"):
        pedlib.Comparison({**comparison.fits, "shorter": shorter})
    with pytest.raises(pedlib.InputError, match="must be a dictionary"):
        pedlib.Comparison([shorter])
    with pytest.raises(pedlib.InputError, match="Two laws are called circular"):
        pedlib.compare(run, laws=[circular, circular])
    with pytest.raises(pedlib.InputError, match="takes no free"):
        pedlib.compare(run, free=["R"])


def test_the_commands_take_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pedlib.write_trajectories(pedlib.synthetic_counterflow(TRUTH, duration=12), "crowd.txt")
    (tmp_path / "mine.py").write_text(FILE)
    arguments = ["crowd.txt", "--law", "mine.py", "--dt", "0.05", "--max-iterations", "5", "--json", "--out"]
    alone = CliRunner().invoke(main, ["calibrate", *arguments, "one"])
    both = CliRunner().invoke(main, ["compare", *arguments, "two", "--law", "paper"])
    assert (alone.exit_code, both.exit_code) == (0, 0), alone.output + both.output
    laws = json.loads(both.stdout)["laws"]
    assert list(laws) == ["circular", "paper"]
    assert laws["circular"]["parameters"] == json.loads(alone.stdout)["parameters"]
    assert pedlib.Fit.load("two/paper.json").law == "paper"
    for folder in ("one", "two"):
        page = (tmp_path / folder / "report.html").read_text()
        assert "force_x = " in page and "data:image/gif" in page


def test_a_tiny_parameter_is_on_a_bound_only_if_it_is():
    @pedlib.force_law(strength=(2e-7, 0, 9e-7))
    def tiny(z, v, other, e, strength):
        return 1e6 * strength * sympy.exp((0.5 - z.norm()) / 0.3) * z / z.norm()

    run = pedlib.synthetic_counterflow(tiny(strength=4e-7), duration=24)
    fit = pedlib.calibrate(run, law=tiny, windows=(1,), walls=None)
    assert fit.parameters.strength == pytest.approx(4e-7, rel=0.1) and not fit.active_bounds
