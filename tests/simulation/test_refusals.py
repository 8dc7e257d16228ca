import numpy as np
import pytest
import shapely
from crowds import PARAMETERS, mixed_crowd, straight_on

import pedlib

CROWD, ONE = mixed_crowd(0), [[0.0, 0.0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pedlib.Parameters(r=-1), "r must be above 0"),
        (lambda: pedlib.Parameters(a=0), "a must be above 0"),
        (lambda: pedlib.Parameters(A=np.nan), "A must be a finite number"),
        (lambda: pedlib.Parameters(R="3"), "R must be a finite number"),
        (lambda: pedlib.Parameters(lam=1.5), "lam must be between -1 and 1"),
        (lambda: pedlib.Parameters(reference_size=0), "reference_size"),
        (lambda: PARAMETERS.replace(lamda=1), "no parameter 'lamda'"),
        (lambda: pedlib.Crowd([0, 0], ONE, ONE), "positions must have shape"),
        (lambda: pedlib.Crowd(ONE, ONE * 2, ONE), r"velocities must have shape \(1, 2\)"),
        (lambda: pedlib.Crowd(ONE, ONE, [[np.nan, 0]]), "desired_velocities must be finite"),
        (lambda: pedlib.Crowd(ONE, ONE, ONE, enter=[2], leave=[1]), "leave before entering"),
        (lambda: pedlib.Crowd(ONE, ONE, ONE, enter=[np.nan]), "enter must hold"),
        (
            lambda: pedlib.simulate(pedlib.Crowd(ONE, ONE, lambda t: [1, 0]), PARAMETERS, 1),
            "desired_velocities",
        ),
        (lambda: pedlib.simulate(CROWD, PARAMETERS, 1, dt=0), "dt must be above 0"),
        (lambda: pedlib.simulate(CROWD, PARAMETERS, -1), "duration must be above 0"),
        (lambda: pedlib.simulate(CROWD, PARAMETERS, 0.001), "duration"),
        (lambda: pedlib.simulate(CROWD, PARAMETERS, 1e9), "GB.*store_every"),
        (lambda: pedlib.simulate(CROWD, PARAMETERS, 1, store_every=0), "store_every"),
        (lambda: pedlib.simulate(CROWD, PARAMETERS, 1, cutoff=-1), "cutoff"),
        (lambda: pedlib.simulate(CROWD, {"lam": 0}, 1), "parameters must be"),
        (lambda: pedlib.simulate(CROWD, PARAMETERS, 1, domain=shapely.box(0, 0, 9, 9)), r"Room\(polygon\)"),
        (
            lambda: pedlib.simulate(CROWD, PARAMETERS, 1, domain=pedlib.Corridor(y=(0, 1))),
            "outside the domain",
        ),
        (lambda: pedlib.Corridor(x=(3, 1)), "x must be"),
        (lambda: pedlib.Room(shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])), "no valid polygon"),
        (lambda: pedlib.TrackingCost(CROWD, np.zeros((5, 3, 2))), "observed must have shape"),
        (lambda: pedlib.TrackingCost(CROWD, np.full((5, 21, 2), np.nan)), "nothing to track"),
        (lambda: pedlib.TrackingCost(CROWD, np.zeros((5, 21, 2)), sigma2=1), "give reference"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(pedlib.InputError, match=message):
        call()


@pytest.mark.parametrize(
    "stiff", [{"R": 1e6}, {"r": 0.02}, {"r": 1e-6}, {"r": 1e-200}, {"A": 1e300}, {"d": 1e4}]
)
def test_stiff_forces_give_an_error_and_no_number(stiff):
    crowd, parameters = mixed_crowd(0, size=2), PARAMETERS.replace(**stiff)
    with pytest.raises(pedlib.UnstableError, match="too stiff"):
        pedlib.simulate(crowd, parameters, 1, 0.02)
    with pytest.raises(pedlib.UnstableError, match="smaller dt"):
        pedlib.TrackingCost(crowd, straight_on(crowd, 50, 0.02), 0.02).value(parameters)
