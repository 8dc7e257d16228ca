"""A step that is too long is refused, however the force is written."""

import math
import pickle

import pytest
from sympy import Piecewise, exp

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


@pytest.mark.parametrize(
    ("force", "expected"),
    [
        (lambda z, v, other, e, k: k * z / z.norm() ** 3, 0.1),  # half the nearest distance that counts
        (lambda z, v, other, e, k: k * Piecewise((1, z.norm() < 1), (0, True)) * z / z.norm(), 0.5),
        (lambda z, v, other, e, k: k * exp(-z.norm() / 3) * (other - v), 0.5),  # it grows with speed
        (lambda z, v, other, e, k: k * (0.5 - z.norm()) ** 0.5 * z, None),  # no number beyond 0.5 m
    ],
)
def test_other_shapes_of_force_get_a_usable_range(force, expected):
    found = reach(pedlib.force_law(k=(1, 0, 5))(force)())
    assert 0 < found <= 0.5 if expected is None else found == pytest.approx(expected, rel=0.02)


def test_the_papers_law_is_one_and_the_same_in_another_process():
    law = pedlib.Parameters().law
    assert pickle.loads(pickle.dumps(law)) is law
