"""The sum over pairs of M(v_i, v_j) K(x_i - x_j), and its transposed derivative.

Each pair is visited once, since j gets the opposite of what i gets, and slot i meets a pack of
slots j at a time. The distances of the next pack are begun a turn ahead, because square root and
division are slow and everything else waits for them.
"""

import math

from pedlib.simulation.kernels.compiling import inlined
from pedlib.simulation.kernels.elementary import LOG2_E, cos_sin, exp2, nearest_whole
from pedlib.simulation.kernels.packs import (
    WIDTH,
    Pack,
    copysign,
    fabs,
    first_of,
    load,
    spread,
    sqrt,
    store,
    total,
    where,
)
from pedlib.simulation.kernels.records import Agents, Law, Scene
from pedlib.trajectories import Floats

Heading = tuple[float, float, float, float, float, float]


@inlined
def _separation(dx: Pack, dy: Pack, remaining: int, period: float, cutoff: float) -> tuple[Pack, ...]:
    """The unit vector from j to i, the distance and its inverse; vector and inverse are 0 for no pair."""
    if period > 0:
        dx = dx - period * nearest_whole(dx * (1 / period))
    distance = sqrt(dx * dx + dy * dy)
    inverse = where(first_of(remaining) & (distance > 0.0) & (distance < cutoff), 1.0 / distance, 0.0)
    return dx * inverse, dy * inverse, distance, inverse


@inlined
def _decays(law: Law, distance: Pack) -> tuple[Pack, Pack]:
    """exp((d - distance) / a) and exp((d - distance) / r)."""
    overlap = law.d - distance
    return exp2(overlap * (LOG2_E / law.a)), exp2(overlap * (LOG2_E / law.r))


@inlined
def _full_turn(lam: float) -> tuple[float, float]:
    """Cosine and sine of 2 pi lam."""
    cos, sin = cos_sin(spread(math.pi * lam))
    return total(1.0 - 2.0 * sin * sin) / WIDTH, total(2.0 * sin * cos) / WIDTH


@inlined
def _heading(heading: float, cos: float, sin: float, moving: float, turn: tuple[float, float]) -> Heading:
    """A heading, with cosine and sine of lam times it, and of lam times the same direction a turn away."""
    turn_cos, turn_sin = turn[0], turn[1] if heading > 0 else -turn[1]
    return heading, cos, sin, cos * turn_cos + sin * turn_sin, sin * turn_cos - cos * turn_sin, moving


@inlined
def _rotation(
    lam: float, own: Heading, heading: Pack, cos: Pack, sin: Pack, moving: Pack
) -> tuple[Pack, ...]:
    """Cosine and sine of lam times the angle between two headings, and that angle."""
    own_heading, near_cos, near_sin, far_cos, far_sin, own_moving = own
    gap = fabs(own_heading - heading)
    far = gap > math.pi
    own_cos, own_sin = where(far, far_cos, near_cos), where(far, far_sin, near_sin)
    both = own_moving * moving > 0.0
    return (
        where(both, own_cos * cos + own_sin * sin, 1.0),
        copysign(own_sin * cos - own_cos * sin, lam),
        where(both, where(far, 2 * math.pi - gap, gap), 0.0),
    )


@inlined
def sum_forces(agents: Agents, spans: int, scene: Scene, law: Law) -> None:
    """Add to `sum_x` and `sum_y` each agent's sum over j of M K."""
    _, table, x, y, _, _, moving, heading, cos, sin, sum_x, sum_y, _, _, _ = agents
    turn = _full_turn(law.lam)
    for span in range(spans):
        i, start, stop = table[span, 0], table[span, 1], table[span, 2]
        xi, yi, own = x[i], y[i], _heading(heading[i], cos[i], sin[i], moving[i], turn)
        own_x = own_y = spread(0.0)
        ahead = _separation(
            xi - load(x, start), yi - load(y, start), stop - start, scene.period, scene.cutoff
        )
        for j in range(start, stop, WIDTH):
            nx, ny, distance, _ = ahead
            k = j + WIDTH
            if k < stop:
                ahead = _separation(xi - load(x, k), yi - load(y, k), stop - k, scene.period, scene.cutoff)
            attraction, repulsion = _decays(law, distance)
            strength = law.A / law.a * attraction - law.R / law.r * repulsion
            c, s, _ = _rotation(law.lam, own, load(heading, j), load(cos, j), load(sin, j), load(moving, j))
            force_x, force_y = strength * (c * nx - s * ny), strength * (s * nx + c * ny)
            own_x += force_x
            own_y += force_y
            store(sum_x, j, load(sum_x, j) - force_x)
            store(sum_y, j, load(sum_y, j) - force_y)
        sum_x[i] += total(own_x)
        sum_y[i] += total(own_y)


@inlined
def sum_derivatives(agents: Agents, spans: int, scene: Scene, law: Law, gradient: Floats) -> None:
    """Differentiate S, the sum over agents of their weight dotted with their summed force.

    Derivatives by position and heading are added to `sum_x`, `sum_y` and `sum_heading`, and those by
    lam, A, R, a, r and d to `gradient`. A pair adds ``strength * along`` to S, where `along` and `across`
    are the parts of ``M^T (weight_i - weight_j)`` along and across the line from j to i.
    """
    _, table, x, y, vx, vy, moving, heading, cos, sin, sum_x, sum_y, sum_heading, weight_x, weight_y = agents
    lam, A, R, a, r, d, _, _ = law
    turn = _full_turn(lam)
    by_lam = attracting = repelling = attracting_moment = repelling_moment = spread(0.0)
    for span in range(spans):
        i, start, stop = table[span, 0], table[span, 1], table[span, 2]
        xi, yi, own = x[i], y[i], _heading(heading[i], cos[i], sin[i], moving[i], turn)
        vxi, vyi, weight_xi, weight_yi = vx[i], vy[i], weight_x[i], weight_y[i]
        own_x = own_y = own_heading = spread(0.0)
        ahead = _separation(
            xi - load(x, start), yi - load(y, start), stop - start, scene.period, scene.cutoff
        )
        for j in range(start, stop, WIDTH):
            nx, ny, distance, inverse = ahead
            k = j + WIDTH
            if k < stop:
                ahead = _separation(xi - load(x, k), yi - load(y, k), stop - k, scene.period, scene.cutoff)
            attraction, repulsion = _decays(law, distance)
            strength = A / a * attraction - R / r * repulsion
            slope = R / (r * r) * repulsion - A / (a * a) * attraction
            c, s, angle = _rotation(lam, own, load(heading, j), load(cos, j), load(sin, j), load(moving, j))

            ux, uy = weight_xi - load(weight_x, j), weight_yi - load(weight_y, j)
            qx, qy = c * ux + s * uy, c * uy - s * ux
            along, across = qx * nx + qy * ny, qy * nx - qx * ny
            by_distance, by_rotation = slope * along, strength * across
            sideways = by_rotation * inverse
            by_x, by_y = by_distance * nx - sideways * ny, by_distance * ny + sideways * nx
            # The angle has a kink at parallel and opposed velocities, where we take its slope as 0.
            cross = load(vx, j) * vyi - load(vy, j) * vxi
            by_heading = where(fabs(cross) > 0.0, copysign(1.0, cross) * (lam * by_rotation), 0.0)

            own_x += by_x
            own_y += by_y
            own_heading += by_heading
            store(sum_x, j, load(sum_x, j) - by_x)
            store(sum_y, j, load(sum_y, j) - by_y)
            store(sum_heading, j, load(sum_heading, j) - by_heading)
            by_lam += by_rotation * angle
            attracting += attraction * along
            repelling += repulsion * along
            attracting_moment += attraction * along * (d - distance)
            repelling_moment += repulsion * along * (d - distance)
        sum_x[i] += total(own_x)
        sum_y[i] += total(own_y)
        sum_heading[i] += total(own_heading)

    by_A, by_R = total(attracting) / a, -total(repelling) / r
    gradient[0] += total(by_lam)
    gradient[1] += by_A
    gradient[2] += by_R
    gradient[3] -= A / a * (by_A + total(attracting_moment) / (a * a))
    gradient[4] -= R / r * (by_R - total(repelling_moment) / (r * r))
    gradient[5] += A / a * by_A + R / r * by_R
