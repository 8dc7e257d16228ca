import numpy as np
import pytest

from pedlib import Corridor, Crossing, InputError, random_crowd


@pytest.mark.parametrize(("domain", "other"), [(Corridor((2, 9), (1, 4)), [-1.2, 0]), (Crossing(), [0, 1.2])])
def test_two_streams_fill_the_domain_at_their_desired_velocity(domain, other):
    crowd = random_crowd(domain, 2001, speed=1.2)
    assert (
        crowd.desired_velocities.tolist() == crowd.velocities.tolist() == [[1.2, 0]] * 1001 + [other] * 1000
    )
    for stream in (crowd.positions[:1001], crowd.positions[1001:]):
        extent = np.transpose([stream.min(axis=0), stream.max(axis=0)])
        np.testing.assert_allclose(extent, [domain.x, domain.y], atol=0.1)


def test_a_gap_puts_each_stream_in_the_half_that_it_comes_from():
    x = random_crowd(Corridor((-8.5, 8.5), (0, 4)), 2000, gap=2).positions[:, 0].reshape(2, -1)
    np.testing.assert_allclose([x.min(axis=1), x.max(axis=1)], [[-8.5, 1], [-1, 8.5]], atol=0.1)
    assert np.abs(x).min() >= 1


def test_the_seed_fixes_the_places():
    first, again, other = (random_crowd(Corridor(), seed=seed).positions for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    "options",
    [
        {"domain": None},
        {"people": 0},
        {"seed": -1},
        {"speed": 0},
        {"gap": 21},
        {"gap": 1, "domain": Crossing()},
    ],
)
def test_bad_arguments_are_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        random_crowd(**{"domain": Corridor()} | options)
