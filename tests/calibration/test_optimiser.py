"""The Newton steps against SciPy's search, and the long time steps against the true ones."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

import pedlib
from pedlib.calibration import optimiser
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.optimiser import Optimiser
from pedlib.calibration.options import checked_bounds
from pedlib.calibration.unknowns import Unknowns
from pedlib.calibration.windows import make_timeline
from pedlib.model import PAPER_LAW


@pytest.mark.parametrize("bounds", [{}, {"R": (0, 8)}, {"lam": (-0.5, 0.1)}])
def test_scipy_finds_no_lower_cost(bounds):
    table = pedlib.load_recording("synthetic_counterflow.txt").between(0, 20)
    streams = pedlib.find_streams(table)
    cost = ShootingCost(make_timeline(table, streams.membership, 0.05).windows(1), softness=0.1)
    unknowns = Unknowns(PAPER_LAW, checked_bounds(PAPER_LAW.start(), ["lam", "A", "R", "tau"], bounds))
    start = CrowdModel(pedlib.Parameters(**pedlib.paper.START), streams.velocities)
    ours = Optimiser({1: cost}).minimise(unknowns, [start])

    def scaled(point):
        here = cost.value_and_gradient(unknowns.model(point, start))
        return here.value / ours.cost, unknowns.gradient(here) / ours.cost

    limits = np.column_stack([unknowns.low, unknowns.high])
    for first in (start, ours.model):
        assert minimize(scaled, unknowns.point(first), jac=True, method="L-BFGS-B", bounds=limits).fun > 0.999
    assert len(ours.history) < 25
    for name, (_, high) in bounds.items():
        assert getattr(ours.model.parameters, name) == pytest.approx(high)


@pytest.mark.parametrize(
    ("fps", "dt", "long_step"),
    [(16, 0.02, 0.0625), (25, 0.02, 0.08), (2.5, 0.02, 0.08), (10, 0.02, 0.05), (16, 0.0625, 0.0625)],
)
def test_long_steps_put_people_where_they_were_seen_whenever_they_enter(fps, dt, long_step):
    who, frame = np.repeat(np.arange(4), 30), np.tile(np.arange(30), 4) + np.repeat(np.arange(4), 30)
    table = pedlib.Trajectories.from_rows(who, frame, np.column_stack([1.2 * frame / fps, who]), fps)
    timeline = make_timeline(table, np.zeros(4, int), dt, coarse=True)
    walking = CrowdModel(pedlib.Parameters(A=0, R=0), np.array([[1.2, 0]]))
    assert timeline.dt == pytest.approx(long_step)
    np.testing.assert_allclose(
        np.vstack([each.errors(walking) for each in timeline.windows(1)]), 0, atol=1e-9
    )


def test_a_step_to_the_edge_does_not_depend_on_the_solvers_last_bit(monkeypatch):
    """One release of SciPy returns the edge itself, and another the number next to it."""
    edge, steps = np.full(2, 1 / 3), []
    for end in (edge, np.nextafter(edge, 0)):
        monkeypatch.setattr(optimiser, "lsq_linear", lambda *_, end=end: SimpleNamespace(x=end * [1, -1]))
        steps.append(optimiser.newton_step(np.ones(2), np.eye(2), -edge, edge).tolist())
    assert steps == [[1 / 3, -1 / 3]] * 2


def test_bounds_narrower_than_a_probe():
    table = pedlib.load_recording("synthetic_counterflow.txt").between(0, 20)
    fit = pedlib.calibrate(table, bounds={"A": (0, 0.01), "R": (10, 10.3)}, start={"R": 0}, progress=False)
    assert fit.active_bounds["R"] == "upper"


def test_forces_too_stiff_for_long_steps_are_fitted_on_true_ones():
    stiff = pedlib.experiments.SYNTHETIC.replace(lam=0, A=0, R=60, r=0.1)
    run = pedlib.synthetic_counterflow(stiff, duration=20)
    known = {
        "desired_velocities": run.crowd.desired_at(0),
        "walls": "none",
        "windows": [0.5, 1],
        "dt": 0.00625,
    }
    fit = pedlib.calibrate(run, free=["R"], start=stiff.replace(R=50), progress=False, **known)
    assert pytest.approx(60, rel=1e-3) == fit.parameters.R and fit.undetermined == []


def test_fit_ends_on_the_true_time_step(recording_path):
    recording_path("bo-360-050-050.txt")
    table = pedlib.load_recording("bo-360-050-050.txt")
    fit = pedlib.calibrate(table, walls="none", progress=False)
    training = table.select(table.time < fit.protocol["split_time"])
    windows = make_timeline(training, pedlib.find_streams(training).membership, 0.02).windows(8)
    cost = ShootingCost(windows, 0.1).value(CrowdModel(fit.parameters, np.array(fit.desired_velocities)))
    assert fit.history[-1]["cost"][-1] == pytest.approx(cost, rel=1e-9)
