"""The model's equations in plain NumPy: the readable check on the compiled kernel.

`xp` may also be `jax.numpy`, which is how the benchmark gets its second baseline.
"""

import numpy as np


def pair_sum(x, v, p, period=None, cutoff=None, xp=np):
    """For each i, the sum over j of M(v_i, v_j) K(x_i - x_j)."""
    dx, dy = x[:, None, 0] - x[None, :, 0], x[:, None, 1] - x[None, :, 1]
    if period:
        dx = dx - period * xp.round(dx / period)
    square = dx**2 + dy**2
    distance = xp.sqrt(xp.where(square > 0, square, 1.0))  # where it is 0, so are dx and dy
    K = (p.A / p.a * xp.exp((p.d - distance) / p.a) - p.R / p.r * xp.exp((p.d - distance) / p.r)) / distance
    if cutoff:
        K = xp.where(distance < cutoff, K, 0.0)
    cross = v[:, None, 0] * v[None, :, 1] - v[:, None, 1] * v[None, :, 0]
    dot = v[:, None, 0] * v[None, :, 0] + v[:, None, 1] * v[None, :, 1]
    alpha = p.lam * xp.arctan2(xp.abs(cross), xp.where((cross == 0) & (dot == 0), 1.0, dot))
    cos, sin = xp.cos(alpha), xp.sin(alpha)
    return xp.stack(
        [(K * (cos * dx - sin * dy)).sum(axis=1), (K * (sin * dx + cos * dy)).sum(axis=1)], axis=1
    )


def step(x, v, w, p, dt, size, obstacles=None, xp=np, **options):
    """One step of the leapfrog scheme."""
    x = x + dt / 2 * v
    v = (v + dt * p.tau * w) / (1 + dt * p.tau)
    if obstacles is None:
        force = pair_sum(x, v, p, xp=xp, **options)
    else:
        everyone = np.vstack([x, obstacles.positions]), np.vstack([v, obstacles.velocities])
        force = pair_sum(*everyone, p, **options)[: len(x)]
    v = v - dt / size * force
    return x + dt / 2 * v, v


def simulate(crowd, p, steps, dt, **options):
    """Positions at every step, in the open plane."""
    x, v = crowd.positions.copy(), crowd.velocities.copy()
    first, last = np.rint(crowd.enter / dt), np.rint(crowd.leave / dt)
    positions = np.full((steps + 1, *x.shape), np.nan)
    for k in range(steps + 1):
        present, going = (first <= k) & (k <= last), (first <= k) & (k < last)
        positions[k, present] = x[present]
        if k < steps:
            w = crowd.desired_at((k + 1) * dt)[going]
            x[going], v[going] = step(x[going], v[going], w, p, dt, p.reference_size or len(x), **options)
    return positions
