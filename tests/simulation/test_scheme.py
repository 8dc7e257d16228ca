"""The compiled scheme against the equations in `model.py`, and its symmetries."""

import numpy as np
import pytest
import shapely
from crowds import PARAMETERS, mixed_crowd, straight_on
from numpy.testing import assert_allclose, assert_array_equal

import pedlib
from pedlib import model
from pedlib.kernels import workload
from pedlib.model import NAMES

DT = 0.02


def positions(crowd, parameters=PARAMETERS, **options):
    return pedlib.simulate(crowd, parameters, 1, DT, **options).positions


def by_the_equations(crowd, parameters, steps, dt, **options):
    """Positions at every step in the open plane, from `model.step` on those who are present."""
    x, v, size = crowd.positions.copy(), crowd.velocities.copy(), parameters.reference_size or len(crowd)
    enter, leave = np.rint(crowd.enter / dt), np.rint(crowd.leave / dt)
    stored = np.full((steps + 1, *x.shape), np.nan)
    for k in range(steps + 1):
        present, going = (enter <= k) & (k <= leave), (enter <= k) & (k < leave)
        stored[k, present] = x[present]
        w = crowd.desired_at((k + 1) * dt)[going]
        x[going], v[going] = model.step(x[going], v[going], w, parameters, dt, size, **options)
    return stored


def states_of(obstacles):
    return obstacles.positions, obstacles.velocities


def transformed(crowd, matrix, shift=(0, 0)):
    parts = crowd.positions @ matrix + shift, crowd.velocities @ matrix, crowd.desired_velocities @ matrix
    return pedlib.Crowd(*parts)


@pytest.mark.parametrize("people", [1, 2, 7, 8, 9, 16, 17, 40])
@pytest.mark.parametrize("lam", [-1, -0.4, 0, 0.7, 1])
def test_kernel_follows_the_equations(people, lam):
    crowd, parameters = mixed_crowd(people, people), PARAMETERS.replace(lam=lam)
    assert_allclose(positions(crowd, parameters), by_the_equations(crowd, parameters, 50, DT), atol=1e-11)


def test_all_parts_at_once_follow_the_equations():
    base, random = mixed_crowd(0), np.random.default_rng(1)
    enter = random.choice([0, 0.2, 0.4, 3], 21)
    crowd = pedlib.Crowd(
        base.positions, base.velocities, lambda t: base.desired_velocities * np.cos(3 * t), enter, enter + 0.7
    )
    obstacles = pedlib.Obstacles([[1, 1], [2, 3], [4, 2]], [[0, 0], [1, 0], [0, -1]])
    parameters = PARAMETERS.replace(reference_size=10)
    expected = by_the_equations(crowd, parameters, 50, DT, obstacles=states_of(obstacles))
    assert_allclose(positions(crowd, parameters, obstacles=obstacles), expected, atol=1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_shifting_turning_and_relabelling_change_nothing(seed):
    crowd, random = mixed_crowd(seed), np.random.default_rng(seed)
    angle, shift, order = random.uniform(0, 2 * np.pi), random.normal(0, 20, 2), random.permutation(21)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    assert_allclose(positions(transformed(crowd, turn, shift)), positions(crowd) @ turn + shift, atol=1e-10)
    relabelled = pedlib.Crowd(
        crowd.positions[order], crowd.velocities[order], crowd.desired_velocities[order]
    )
    assert_allclose(positions(relabelled), positions(crowd)[:, order], atol=1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_mirroring_flips_lam(seed):
    crowd, mirror = mixed_crowd(seed), np.diag([-1.0, 1.0])
    flipped = positions(transformed(crowd, mirror), PARAMETERS.replace(lam=-PARAMETERS.lam))
    assert_allclose(flipped, positions(crowd) @ mirror, atol=1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_pair_forces_cancel(seed):
    velocities = pedlib.simulate(mixed_crowd(seed), PARAMETERS.replace(tau=0), 1, DT).velocities
    assert np.abs(velocities[-1] - velocities[0]).max() > 0.1
    assert_allclose(velocities[-1].sum(axis=0), velocities[0].sum(axis=0), atol=1e-12)


@pytest.mark.parametrize("name", [*NAMES, "reference_size"])
def test_each_parameter_matters(name):
    changed = PARAMETERS.replace(**{name: 1.1 * (getattr(PARAMETERS, name) or 21)})
    assert np.abs(positions(mixed_crowd(0), changed) - positions(mixed_crowd(0))).max() > 1e-4


def test_positive_lam_steps_to_the_right():
    desired = [[1, 0], [-1, 0]]
    final = pedlib.simulate(pedlib.Crowd([[-1, 0], [1, 0]], desired, desired), PARAMETERS, 3).positions[-1]
    assert final[0, 1] < -0.1 and final[1, 1] > 0.1


@pytest.mark.parametrize("gap", [0, 1e-12, 0.5])
@pytest.mark.parametrize(
    "velocities",
    [[[0, 0], [0, 0]], [[0, 0], [1, 0]], [[1, 1], [1, 1]], [[1, 0], [-1, 0]], [[-1, 0.0], [-1, -0.0]]],
    ids=["at rest", "one at rest", "parallel", "opposed", "signed zero"],
)
def test_degenerate_pairs_stay_finite(gap, velocities):
    crowd = pedlib.Crowd([[0, 0], [gap, 0]], velocities, velocities)
    first_step = pedlib.simulate(crowd, PARAMETERS, DT, DT).positions
    assert_allclose(first_step, by_the_equations(crowd, PARAMETERS, 1, DT), atol=1e-13)
    cost = pedlib.TrackingCost(crowd, straight_on(crowd, 50, DT), DT)
    gradients = [*cost.gradient(PARAMETERS).values(), *pedlib.continuous_gradient(cost, PARAMETERS).values()]
    assert np.isfinite(positions(crowd)).all() and np.isfinite(gradients).all()


def test_storing_and_interrupting_change_no_bit(monkeypatch):
    base = mixed_crowd(0)
    crowd = pedlib.Crowd(base.positions, base.velocities, lambda t: base.desired_velocities * (1 - t))
    cost = pedlib.TrackingCost(crowd, straight_on(crowd, 50, DT), DT)
    whole, exact, continuous = (
        positions(crowd),
        cost.gradient(PARAMETERS),
        pedlib.continuous_gradient(cost, PARAMETERS),
    )
    monkeypatch.setattr(workload, "_PAIRS_A_STRETCH", 3000)
    assert_array_equal(positions(crowd, store_every=7), whole[::7])
    assert cost.gradient(PARAMETERS) == exact and pedlib.continuous_gradient(cost, PARAMETERS) == continuous


@pytest.mark.parametrize("cutoff", [0.3, 1.5, 4, 7, 100])
@pytest.mark.parametrize("periodic", [False, True])
def test_cell_lists_find_exactly_the_pairs_within_the_cutoff(cutoff, periodic):
    crowd, obstacles = mixed_crowd(3, 300, size=15), pedlib.Obstacles([[3, 3], [9, 14]])
    domain = pedlib.Corridor((0, 15), (-9, 24)) if periodic else None
    run = pedlib.simulate(crowd, PARAMETERS, DT, DT, domain, obstacles, cutoff=cutoff)
    state = crowd.positions, crowd.velocities, crowd.desired_velocities
    _, expected = model.step(
        *state, PARAMETERS, DT, 300, states_of(obstacles), period=15 * periodic, cutoff=cutoff
    )
    assert_allclose(run.velocities[1], expected, atol=1e-13)


@pytest.mark.parametrize("cutoff", [1, 3, 8])
def test_cutoff_error_is_within_its_bound(cutoff):
    crowd = mixed_crowd(0, 200, size=12)
    full, cut = (pedlib.simulate(crowd, PARAMETERS, DT, DT, cutoff=c).velocities[1] for c in (None, cutoff))
    assert 0 < np.linalg.norm(full - cut, axis=1).max() / DT <= PARAMETERS.cutoff_error(cutoff, 200)


def test_obstacles_along_lines_and_outlines():
    line = pedlib.Obstacles.along(shapely.LineString([(0, 0), (1, 0)]), 0.4)
    assert_allclose(line.positions, [[0, 0], [1 / 3, 0], [2 / 3, 0], [1, 0]])
    assert len(pedlib.Obstacles.along(shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 2, 2), 1)) == 16 + 4
