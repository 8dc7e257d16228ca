"""A written law in the compiled stepper and its reverse sweep."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
import sympy
from crowds import PARAMETERS, mixed_crowd, straight_on

import pedlib
from pedlib.adjoint import discrete_adjoint
from pedlib.kernels import row_functions
from pedlib.kernels.simd import pointer
from pedlib.laws import turarov_totzeck

DT = 0.01
OBSTACLES = pedlib.Obstacles([[1, 1], [2.5, 2.5], [4, 3]], [[0, 0], [0.5, 0], [0, 0]])
COMING_AND_GOING = {"enter": np.arange(21) % 4 * 0.1, "leave": np.where(np.arange(21) % 5, np.inf, 0.4)}


@pedlib.force_law(push=(0.6, 0, 5), steep=(1.7, 1, 4), turn=(0.4, -9, 9), drag=(0.2, 0, 2))
def everything(z, v, other, e, push, steep, turn, drag, tau):
    """Not reciprocal, and with each supported function. Some branches are NaN where they are not taken."""
    distance, u = z.norm(), v - other
    bearing = sympy.atan2(z[0] * e[1] - z[1] * e[0], z.dot(e))
    near = sympy.Piecewise(((2 - distance) ** 2.5, distance < 2), (0, True))
    sideways = sympy.cos(7 * turn + 3 * bearing) * sympy.sin(5 * u[0]) * sympy.Matrix([-z[1], z[0]])
    braking = drag * tau * sympy.Min(u.norm(), 1) * sympy.Max(0, z.dot(u)) * sympy.Abs(other[1]) * v
    return push * (near + 2**-distance / (0.5 + distance) ** steep) * z + sympy.exp(-distance) * (
        sideways - braking
    )


def numpy_step(x, v, w, parameters, cutoff):
    x, v = x + DT / 2 * v, (v + DT * parameters.tau * w) / (1 + DT * parameters.tau)
    z = x[:, None] - np.vstack([x, OBSTACLES.positions])
    e = w / np.linalg.norm(w, axis=1, keepdims=True)
    force = parameters.acceleration(z, v[:, None], np.vstack([v, OBSTACLES.velocities]), e[:, None])
    distance = np.linalg.norm(z, axis=2, keepdims=True)
    v = v + DT * np.where((distance > 0) & (distance < (cutoff or np.inf)), force, 0).sum(axis=1)
    return x + DT / 2 * v, v


@pytest.mark.parametrize("cutoff", [None, 1.5])
def test_the_kernel_steps_as_the_formula_says(cutoff):
    crowd, parameters = mixed_crowd(0), everything(tau=1.3)
    run = pedlib.simulate(crowd, parameters, 20 * DT, DT, obstacles=OBSTACLES, cutoff=cutoff)
    x, v = crowd.positions, crowd.velocities
    for _ in range(20):
        x, v = numpy_step(x, v, crowd.desired_velocities, parameters, cutoff)
    np.testing.assert_allclose(run.positions[-1], x, atol=1e-12)
    np.testing.assert_allclose(run.velocities[-1], v, atol=1e-12)


def throng(people=300):
    """Enough for spans of several pieces, and batches with packed and whole ones."""
    random = np.random.default_rng(0)
    positions, velocities = random.uniform(0, 6, (people, 2)), random.normal(size=(people, 2))
    positions[1] = positions[0]
    velocities[1] = velocities[0]
    return pedlib.Crowd(positions, velocities, velocities)


@pytest.mark.parametrize("cutoff", [None, 0.05, 1, 3.1, 6])
def test_no_pair_of_a_throng_is_lost_or_counted_twice(cutoff):
    crowd, parameters = throng(), everything(push=0.01)
    run = pedlib.simulate(crowd, parameters, DT, DT, obstacles=OBSTACLES, cutoff=cutoff)
    _, v = numpy_step(crowd.positions, crowd.velocities, crowd.desired_velocities, parameters, cutoff)
    np.testing.assert_allclose(run.velocities[-1], v, rtol=0, atol=1e-13)


@pedlib.force_law(k=(0.01, 0, 1))
def short(z, v, other, e, k):
    return sympy.Piecewise((k * sympy.exp(z.dot(e)), z.norm() < 3.1), (0, True)) * (z + other)


def test_packing_the_near_pairs_changes_no_bit():
    """Both cut-offs make one cell of the floor, but only the shorter one leaves pairs out."""
    crowd = throng()
    costs = [pedlib.TrackingCost(crowd, straight_on(crowd, 2, DT), DT, cutoff=each) for each in (3.1, 99)]
    packed, whole = (discrete_adjoint(cost.forward(short())) for cost in costs)
    assert packed.by_w.tobytes() == whole.by_w.tobytes()
    assert costs[0].value_and_gradient(short()) == costs[1].value_and_gradient(short())


def test_the_cutoff_is_on_the_rounded_distance():
    for place in np.random.default_rng(0).uniform(0.5, 2, (20, 2)):
        crowd = pedlib.Crowd([[0, 0], place], np.zeros((2, 2)), np.zeros((2, 2)))
        distance = np.sqrt(place[0] * place[0] + place[1] * place[1])
        for cutoff, is_felt in ((distance, False), (np.nextafter(distance, 9), True)):
            assert pedlib.simulate(crowd, short(), DT, DT, cutoff=cutoff).velocities.any() == is_felt


def test_atan2_is_right_in_every_octant_and_on_their_borders():
    @numba.njit
    def atan2(table):
        row_functions.atan2(pointer(table), table.shape[1], 0, table.shape[1])
        return table[0]

    borders = np.reshape(np.meshgrid(*[[0, -0.0, 1, -1, 1e-170, -1e170, 2.5, np.nan]] * 2), (2, -1))
    y, x = table = np.hstack([borders, np.random.default_rng(0).normal(size=(2, 16_000))])
    expected = np.arctan2(y, x + 0.0)
    np.testing.assert_allclose(atan2(table), expected, rtol=6e-16, atol=0)


def cost_of(crowd, **options):
    return pedlib.TrackingCost(crowd, straight_on(crowd, 60, DT), DT, obstacles=OBSTACLES, **options)


def test_the_gradient_is_that_of_the_cost():
    parameters = everything()
    cost = cost_of(mixed_crowd(1, **COMING_AND_GOING), sigma2=0.01, reference=everything(push=2))
    for name, slope in cost.gradient(parameters).items():
        above, below = (
            cost.value(parameters.replace(**{name: parameters.values[name] + h})) for h in (1e-6, -1e-6)
        )
        assert slope == pytest.approx((above - below) / 2e-6, rel=1e-5), name
    assert pedlib.taylor_test(cost, parameters).order > 1.9
    continuous = pedlib.continuous_gradient(cost, parameters)
    assert continuous == pytest.approx(cost.gradient(parameters), rel=0.1, abs=1e-3)


def test_the_gradient_by_desired_velocities_includes_their_direction():
    crowd, parameters = mixed_crowd(2), everything()
    move = np.random.default_rng(0).normal(size=(21, 2))
    above, below = (
        cost_of(pedlib.Crowd(crowd.positions, crowd.velocities, crowd.desired_velocities + h * move)).value(
            parameters
        )
        for h in (1e-7, -1e-7)
    )
    forward = cost_of(crowd).forward(parameters)
    found = discrete_adjoint(forward).by_w
    assert (found * move).sum() == pytest.approx((above - below) / 2e-7, rel=1e-5)


def test_equal_velocities_and_people_who_stand_have_a_gradient():
    velocities = np.array([[1.0, 0], [1, 0], [0, 0], [0, 0]])
    crowd = pedlib.Crowd([[0, 0.3], [0.7, 0], [2, 0.1], [2.2, 1.3]], velocities, velocities)
    gradient = cost_of(crowd).gradient(everything())
    assert np.isfinite(list(gradient.values())).all() and gradient["push"]


SYMBOLIC = turarov_totzeck(**{name: getattr(PARAMETERS, name) for name in PARAMETERS.ranges})
BY_HAND = PARAMETERS.replace(reference_size=84)


@pytest.mark.parametrize("cutoff", [None, 2.0])
def test_sympy_derives_the_adjoint_that_we_derived_by_hand(cutoff):
    cost = cost_of(mixed_crowd(3, **COMING_AND_GOING), cutoff=cutoff)
    assert cost.gradient(SYMBOLIC) == pytest.approx(cost.gradient(BY_HAND), rel=1e-10)
    by_hand = pedlib.continuous_gradient(cost, BY_HAND)
    assert pedlib.continuous_gradient(cost, SYMBOLIC) == pytest.approx(by_hand, rel=1e-10)


@pytest.mark.parametrize("cutoff", [None, 1.5])
@pytest.mark.parametrize("domain", [pedlib.Corridor((0, 5), (0, 5)), pedlib.Crossing((0, 5), (0, 5))])
def test_both_forms_of_the_papers_law_walk_alike_in_a_domain(domain, cutoff):
    runs = [pedlib.simulate(mixed_crowd(4), p, 2, domain=domain, cutoff=cutoff) for p in (SYMBOLIC, BY_HAND)]
    np.testing.assert_allclose(runs[0].positions, runs[1].positions, atol=1e-10)


def test_a_run_can_be_drawn():
    run = pedlib.simulate(mixed_crowd(0), everything(), 0.1)
    assert len(pedlib.plots.snapshot(pedlib.plots.subplots()[1], run).get_offsets()) == 21


@pedlib.force_law(k=(1e-3, 0, 1e6))
def fragile(z, v, other, e, k):
    """NaN within 1 m. Neither Max nor exp may hide that."""
    return k * sympy.exp(-sympy.Max(0, sympy.sqrt(z.norm() - 1))) * z


def test_a_force_that_becomes_nan_says_where():
    velocities = np.array([[0, 1.0], [1, 0], [-1, 0]])
    crowd = pedlib.Crowd([[0, 9], [-2, 0], [2, 0]], velocities, velocities)
    words = r"NaN at t = 1\.5\d* s, on person 1 at \[-0\.49\d*, .* from person 2, where z = \[-0\.99"
    with pytest.raises(pedlib.InputError, match=words):
        pedlib.simulate(crowd, fragile(), 3)
    with pytest.raises(pedlib.InputError, match=words):
        pedlib.TrackingCost(crowd, straight_on(crowd, 480, 0.00625)).gradient(fragile())
    with pytest.raises(pedlib.InputError, match="from obstacle 0"):
        pedlib.simulate(crowd, fragile(), 1, obstacles=pedlib.Obstacles([[0, 10.5]]))
    with pytest.raises(pedlib.UnstableError, match="smaller dt"):
        pedlib.simulate(crowd, fragile(k=1e6), 3)


FROM_ITS_LINES = """
import sys, pedlib
from pedlib.laws import kernel_cache
law = pedlib.ForceLaw("saved", {"k": (1, 0, 5)}, ["force_x = k*z_x", "force_y = %s*z_y"])
crowd = pedlib.Crowd([[0, 0], [1, 1]], [[0, 0]] * 2, [[0, 0]] * 2)
print(pedlib.simulate(crowd, law(), 0.1).positions[-1].tobytes().hex(), "sympy" in sys.modules)
print(kernel_cache._compiled(kernel_cache._module(law.formula, tuple(law.declared)).sum_forces).cache_hits)
"""


@pytest.mark.recompiles
def test_a_cached_law_needs_no_sympy_and_a_damaged_cache_is_mended(tmp_path):
    def run(factor=0.25):
        command = [sys.executable, "-c", FROM_ITS_LINES % factor]
        variables = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        return subprocess.check_output(
            command, env=variables | {"PEDLIB_CACHE": str(tmp_path)}, text=True
        ).split()

    result, *first = run()
    assert first == ["True", "0"] and run() == [result, "False", "1"]

    (source,) = tmp_path.glob("laws/*.py")
    whole = source.read_text()
    for damaged in (whole.replace("0.25", "0.75"), whole[: len(whole) // 2]):
        source.write_text(damaged)
        assert run()[:2] == [result, "True"] and source.read_text() == whole
    for ending in ("nbi", "nbc"):
        (compiled,) = tmp_path.rglob(f"*.{ending}")
        compiled.write_bytes(compiled.read_bytes()[:100])
        assert run() == [result, "False", "0"] and run() == [result, "False", "1"]
    assert run(factor=0.75)[0] != result
