"""The exact adjoint on floors with exits: through routes, the walls' push, and stops at a wall."""

import numpy as np
import pytest
import shapely

import pedlib
from pedlib.adjoint import discrete_adjoint
from pedlib.kernels.steering import WEDGED

L = "POLYGON((0 0,6 0,6 6,4 6,4 2,0 2,0 0),(4.8 2.8,5.2 2.8,5 3.2,4.8 2.8))"
ROOM = pedlib.Room(L, exits=[shapely.box(4, 5.5, 6, 6)])
LAWS = [pedlib.Parameters(R=5, A=1, reference_size=84), pedlib.laws.crowding()]


def crowd(speed=1.3, rush=None):
    places = pedlib.random_crowd(ROOM, 12, seed=1, start=shapely.box(0.5, 0, 5.8, 2)).positions.copy()
    places[0] = 0.11, 0.1  # a rush takes this one into the corner
    if rush is None:
        rush = np.random.default_rng(0).normal(0, 0.3, places.shape)
    return pedlib.Crowd(places, np.broadcast_to(rush, places.shape), np.tile((0, speed), (12, 1)))


def cost(people, wall_strength=0.7):
    observed = people.positions + np.linspace(0, 1, 151)[:, None, None] * (1.5, 0.5)
    return pedlib.TrackingCost(people, observed, dt=0.02, room=ROOM, wall_strength=wall_strength)


@pytest.mark.parametrize("parameters", LAWS, ids=["paper", "crowding"])
def test_the_remainder_is_of_second_order(parameters):
    assert pedlib.taylor_test(cost(crowd()), parameters).order == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("parameters", LAWS, ids=["paper", "crowding"])
def test_also_if_people_run_into_walls_and_corners(parameters):
    rushing = cost(crowd(rush=(-4.0, -4.0)), wall_strength=0.02)
    contacts = rushing.forward(parameters).tape.states.contacts
    assert (contacts >= 0).sum() > 10 and (contacts == WEDGED).any()
    assert pedlib.taylor_test(rushing, parameters).order == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("rush", [None, (-4.0, -4.0)], ids=["walking", "into walls"])
@pytest.mark.parametrize("parameters", LAWS, ids=["paper", "crowding"])
def test_the_slopes_by_wall_strength_and_speed(parameters, rush):
    adjoint = discrete_adjoint(cost(crowd(rush=rush), 0.1).forward(parameters))
    h = 1e-7

    def slope(changed):
        return (changed(h).value(parameters) - changed(-h).value(parameters)) / (2 * h)

    by_wall = slope(lambda by: cost(crowd(rush=rush), 0.1 + by))
    by_speed = slope(lambda by: cost(crowd(1.3 + by, rush), 0.1))
    assert adjoint.by_wall_strength[0] == pytest.approx(by_wall, rel=1e-4)
    assert adjoint.by_w[:, 0].sum() == pytest.approx(by_speed, rel=1e-4)


def test_what_knows_no_routes_is_refused():
    with pytest.raises(pedlib.InputError, match="knows no routes"):
        pedlib.continuous_gradient(cost(crowd()), LAWS[0])
    with pytest.raises(pedlib.InputError, match="Room"):
        pedlib.TrackingCost(crowd(), np.zeros((3, 12, 2)), room=pedlib.Room(L))
