"""A step that is too long is refused, however the force is written."""

import math
import pickle

import pytest
from sympy import Max, Piecewise, exp

import pedlib
from pedlib import laws


def reach(parameters):
    return parameters.law.reach(parameters)


@pytest.mark.parametrize(
    "values", [{}, {"r": 0.1}, {"a": 0.2, "r": 1.5}, {"A": 0, "r": 2}, {"R": 0}, {"A": 1e-9, "a": 0.25}]
)
def test_the_papers_law_has_the_same_range_built_in_and_written(values):
    assert reach(laws.turarov_totzeck(**values)) == reach(pedlib.Parameters(**values))


def test_no_force_has_no_range():
    assert reach(laws.turarov_totzeck(A=0, R=0)) == reach(pedlib.Parameters(A=0, R=0)) == math.inf


@pytest.mark.parametrize(("dt", "is_refused"), [(0.05, True), (0.00625, False)])
def test_both_forms_refuse_the_same_step(dt, is_refused):
    corridor = pedlib.Corridor()
    crowd = pedlib.random_crowd(corridor, 84, seed=0)
    refusals = []
    for parameters in (pedlib.Parameters(r=0.1, reference_size=84), laws.turarov_totzeck(r=0.1)):
        try:
            pedlib.simulate(crowd, parameters, 5, dt=dt, domain=corridor)
        except pedlib.UnstableError as error:
            refusals.append(str(error).partition(". Use")[0])
    assert len(refusals) == (2 if is_refused else 0) and len(set(refusals)) <= 1


def test_a_range_is_found_in_a_fixed_part_too():
    assert reach(laws.social_force(reach=0.07)) == 0.07
    assert reach(laws.anticipating(avoid=0, follow=0)) == 0.12  # of the bodies


def test_a_part_is_not_hidden_by_a_stronger_one_that_is_fixed():
    @pedlib.force_law(k=(1, 0, 5), r=(0.05, 0.01, 1))
    def law(z, v, other, e, k, r):
        return (1000 * exp(-z.norm() / 2) + k * exp(-z.norm() / r)) * z / z.norm()

    assert (reach(law()), reach(law(k=0))) == (0.05, 2)


def radial(size):
    return pedlib.force_law(k=(1, 0, 1e6))(lambda z, v, other, e, k: k * size(z.norm()) * z / z.norm())


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        (lambda distance: distance**-2, 0.16),
        (lambda distance: Max(0, 0.2 - distance), 0.12),
        (lambda distance: Max(0, 0.255 - distance), 0.155),  # it ends just beyond where some rays begin
        (lambda distance: Piecewise((1, distance < 0.3), (0, True)), 0.27),
        (lambda distance: (0.3 - distance) ** 0.5, 0.25),  # no number further out
    ],
)
def test_other_shapes_of_force_get_about_their_width(size, expected):
    assert reach(radial(size)()) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(
    "parameters",
    [
        radial(lambda distance: Max(0, 0.2 - distance))(k=2e4),
        radial(lambda distance: exp(-distance / 5))(k=100),
        pedlib.Parameters(A=0, R=500, r=5, d=0, reference_size=1),  # the same force
    ],
)
def test_a_hard_contact_and_a_huge_push_of_long_range_are_refused(parameters):
    corridor = pedlib.Corridor()
    with pytest.raises(pedlib.UnstableError):
        pedlib.simulate(pedlib.random_crowd(corridor, 40), parameters, 5, dt=0.05, domain=corridor)


def test_the_papers_law_is_one_and_the_same_in_another_process():
    law = pedlib.Parameters().law
    assert pickle.loads(pickle.dumps(law)) is law
