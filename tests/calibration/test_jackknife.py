"""The intervals, against textbook answers and against the loss itself."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pedlib
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.gauss_newton import gauss_newton
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.unknowns import Unknowns
from pedlib.model import PAPER_LAW
from pedlib.validation.jackknife import half_widths


@dataclass
class Measurement:
    """A window with one sighting at (value, 0), which the model predicts at (R, 0)."""

    value: float
    rows, recording = (0,), 0

    def predicted(self, model):
        return np.array([[model.parameters.R, 0]])

    def errors(self, model):
        return self.predicted(model) - (self.value, 0)


def test_interval_of_a_mean_is_students_at_95_per_cent():
    values = np.random.default_rng(0).normal(20, 3, 12)
    unknowns, model = (
        Unknowns(PAPER_LAW, {"R": (0, 200)}),
        CrowdModel(pedlib.Parameters(R=values.mean()), np.zeros((0, 2))),
    )
    half = half_widths(ShootingCost([Measurement(value) for value in values], np.inf), unknowns, model)
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert half * unknowns.scales == pytest.approx((expected.high - expected.low) / 2)


def test_gradient_and_curvature_are_those_of_the_robust_loss():
    random, softness, h = np.random.default_rng(0), 0.1, 1e-4
    errors, jacobian = random.normal(0, 0.3, (40, 2)), random.normal(size=(3, 40, 2))

    def loss(move):
        squares = ((errors + np.tensordot(move, jacobian, 1)) ** 2).sum(axis=1)
        return (softness**2 * (np.sqrt(1 + squares / softness**2) - 1)).sum()

    steps = h * np.eye(3)
    gradient, hessian = gauss_newton(errors, jacobian, softness)
    assert_allclose(gradient, [(loss(a) - loss(-a)) / (2 * h) for a in steps], rtol=1e-4)
    curvature = [[loss(a + b) - loss(a - b) - loss(b - a) + loss(-a - b) for a in steps] for b in steps]
    assert_allclose(hessian, np.array(curvature) / (4 * h * h), rtol=1e-3)
