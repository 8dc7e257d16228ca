import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from crowds import PARAMETERS, mixed_crowd, straight_on
from numpy.testing import assert_allclose

import pedlib
from pedlib import model
from pedlib.model import NAMES


def vector(gradient):
    return np.array([gradient[name] for name in NAMES])


@pytest.mark.parametrize("name", ["meeting", "counterflow", "crossing_with_unseen"])
def test_reference_values(name):
    case = json.loads((Path(__file__).parents[1] / "reference" / f"{name}.json").read_text())
    parameters, dt = pedlib.Parameters(**case["parameters"]), case["dt"]
    crowd = pedlib.Crowd(case["positions"], case["velocities"], case["desired_velocities"])
    run = pedlib.simulate(crowd, parameters, case["steps"] * dt, dt)
    assert_allclose(run.positions[-1], case["final_positions"], rtol=0, atol=1e-8)
    assert_allclose(run.velocities[-1], case["final_velocities"], rtol=0, atol=1e-8)

    steps = np.arange(case["steps"] + 1)[:, None]
    observed = crowd.positions + steps[..., None] * dt * np.array(case["observed_velocities"])
    observed[steps >= case["unseen_from_step"]] = np.nan
    cost, expected = pedlib.TrackingCost(crowd, observed, dt), vector(case["gradient"])
    assert cost.value(parameters) == pytest.approx(case["cost"], rel=1e-8)
    assert_allclose(vector(cost.gradient(parameters)), expected, rtol=0, atol=1e-6 * np.abs(expected).max())
    assert pedlib.taylor_test(cost, parameters).order > 1.9


def full_cost(seed, dt=0.02, **options):
    """Entering, leaving, unseen and standing people, changing goals, obstacles and regularisation."""
    base, random = mixed_crowd(seed), np.random.default_rng(seed)
    enter, walking = random.choice([0, 0, 0.3, 0.6], 21), (np.arange(21) > 0)[:, None]
    desired = base.desired_velocities * walking
    crowd = pedlib.Crowd(
        base.positions, base.velocities * walking, lambda t: desired * (1 + t), enter, enter + 0.8
    )
    observed = straight_on(crowd, round(1 / dt), dt)
    observed[round(0.4 / dt) : round(0.7 / dt), ::3] = np.nan
    obstacles = pedlib.Obstacles([[1, 1], [2, 3]], [[0, 0], [1, 0]])
    regularised = {"sigma1": 2, "sigma2": 0.01, "reference": {"lam": 0, "R": 5, "tau": 1}}
    return pedlib.TrackingCost(crowd, observed, dt, obstacles=obstacles, **regularised, **options)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("cutoff", [None, 2.0])
def test_exact_adjoint_matches_differences(seed, cutoff):
    cost, h = full_cost(seed, cutoff=cutoff), 1e-7

    def moved(name, by):
        return cost.value(PARAMETERS.replace(**{name: getattr(PARAMETERS, name) + by}))

    expected = [(moved(name, h) - moved(name, -h)) / (2 * h) for name in NAMES]
    assert_allclose(vector(cost.gradient(PARAMETERS)), expected, rtol=1e-5, atol=1e-8)


def test_taylor_test_notices_a_wrong_gradient():
    cost = full_cost(0)
    wrong = SimpleNamespace(value=cost.value, gradient=lambda p: cost.gradient(p) | {"r": 0.0})
    assert (
        pedlib.taylor_test(wrong, PARAMETERS).order < 1.1 < 1.9 < pedlib.taylor_test(cost, PARAMETERS).order
    )


def test_continuous_adjoint_converges_only_with_the_corrected_sign():
    def error(dt, printed):
        crowd = mixed_crowd(1, 12, size=3)
        cost = pedlib.TrackingCost(crowd, straight_on(crowd, round(2 / dt), dt), dt)
        exact = vector(cost.gradient(PARAMETERS))
        found = vector(pedlib.continuous_gradient(cost, PARAMETERS, printed))
        return np.linalg.norm(found - exact) / np.linalg.norm(exact)

    assert error(0.0005, False) < min(0.002, error(0.02, False) / 10)
    assert error(0.0005, True) > 0.02


def test_continuous_adjoint_solves_the_equations_of_the_model():
    crowd, steps, dt = mixed_crowd(1, 12, size=3), 50, 0.02
    observed, run = straight_on(crowd, steps, dt), pedlib.simulate(crowd, PARAMETERS, steps * dt, dt)

    def rates(node, xi):
        x, v = run.positions[node], run.velocities[node]
        integrand = model.gradient_integrand(x, v, xi[1], PARAMETERS)
        return np.array(model.adjoint_rates(x, v, *xi, observed[node], PARAMETERS)), [*integrand.values()]

    xi, gradient = np.zeros((2, 12, 2)), np.zeros(3)
    for step in reversed(range(steps)):  # Heun's method, backward
        late, late_integrand = rates(step + 1, xi)
        early, early_integrand = rates(step, xi - dt * late)
        xi -= dt / 2 * (late + early)
        gradient += dt / 2 * np.add(late_integrand, early_integrand)
    found = pedlib.continuous_gradient(pedlib.TrackingCost(crowd, observed, dt), PARAMETERS)
    assert_allclose([found[name] for name in ("lam", "A", "R")], gradient, rtol=1e-9)


def test_continuous_adjoint_handles_all_parts():
    cost = full_cost(0, dt=0.0002)
    assert_allclose(
        vector(pedlib.continuous_gradient(cost, PARAMETERS)), vector(cost.gradient(PARAMETERS)), rtol=0.02
    )


def test_regularisation_is_the_papers():
    crowd = mixed_crowd(0)
    observed = pedlib.simulate(crowd, PARAMETERS, 0.5).positions
    cost = pedlib.TrackingCost(crowd, observed, sigma2=3, reference=PARAMETERS.replace(lam=0, R=4, tau=9))
    assert cost.value(PARAMETERS) == pytest.approx(1.5 * (0.3**2 + 2**2))


def test_people_count_and_push_exactly_while_present():
    still, dt = np.zeros((2, 2)), 0.01
    crowd = pedlib.Crowd([[0, 0], [0.5, 0]], still, still, enter=[0, 20 * dt], leave=[np.inf, 30 * dt])
    run = pedlib.simulate(crowd, PARAMETERS.replace(tau=0), 50 * dt, dt)
    assert np.flatnonzero(~np.isnan(run.positions[:, 1, 0])).tolist() == list(range(20, 31))
    assert np.flatnonzero(np.diff(run.velocities[:, 0, 0])).tolist() == list(range(20, 30))
    observed = np.broadcast_to([[0, 0], [0.5, 1]], (51, 2, 2))
    cost = pedlib.TrackingCost(crowd, observed, dt).value(PARAMETERS.replace(A=0, R=0))
    assert cost == pytest.approx(11 * dt / (2 * 2))
