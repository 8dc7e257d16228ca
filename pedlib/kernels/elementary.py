"""Elementary functions of SIMD vectors, good to about 1e-15 and the same on every processor."""

import math

from pedlib.kernels.compiler import inlined
from pedlib.kernels.simd import (
    Vector,
    as_exponent,
    copysign,
    exponent_field,
    fabs,
    sqrt,
    times,
    where,
)

LOG2_E, LOG_2 = 1.4426950408889634, 0.6931471805599453
_ROUNDER = 1.5 * 2.0**52  # adding it leaves no bits for a fraction, and the whole part in the lowest bits

# The Chebyshev interpolant of 2**f on [-1/2, 1/2], by rising power.
_EXP2 = (
    1.0,
    0.69314718055995,
    0.24022650695910097,
    0.05550410866444772,
    0.009618129107606888,
    0.0013333558230164974,
    0.0001540353044173605,
    1.5252657260200837e-05,
    1.321544258792169e-06,
    1.0208690299958306e-07,
    7.072585949269223e-09,
)
# That of arctan(t) / t in the square of t, for t up to tan(pi / 8), by falling power.
_OCTANT = (
    0.021135373157693246,
    -0.04348052215716462,
    0.056883492268090106,
    -0.06640233930429408,
    0.07689953496306857,
    -0.09090773074808414,
    0.11111106180455946,
    -0.14285714180976467,
    0.1999999999885511,
    -0.3333333333332844,
    1.0,
)
_OCTANT_EVEN, _OCTANT_ODD = _OCTANT[::2], _OCTANT[1::2]
# Taylor series in the square of the argument, by falling power.
_ARCTAN = tuple((-1) ** k / (2 * k + 1) for k in reversed(range(11)))
_ARTANH = tuple(1 / (2 * k + 1) for k in reversed(range(11)))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(11)))


@inlined
def rint(z: Vector) -> Vector:
    """As `numpy.rint`."""
    return (z + _ROUNDER) - _ROUNDER


@inlined
def exp2(z: Vector) -> Vector:
    """Two to the power z, for z held between -500 and 500 so that products stay normal numbers."""
    z = where(z > -500.0, z, -500.0)
    return _exp2_in_range(where(z < 500.0, z, 500.0))


@inlined
def _exp2_in_range(z: Vector) -> Vector:
    biased = z + (_ROUNDER + 1023.0)
    f = z - (biased - (_ROUNDER + 1023.0))
    # Estrin's grouping: short chains that the processor can work on side by side.
    c, f2 = _EXP2, f * f
    f4 = f2 * f2
    low = (c[0] + c[1] * f) + (c[2] + c[3] * f) * f2
    middle = (c[4] + c[5] * f) + (c[6] + c[7] * f) * f2
    high = (c[8] + c[9] * f) + c[10] * f2
    return (low + (middle + high * f4) * f4) * as_exponent(biased)


@inlined
def _horner(coefficients: tuple[float, ...], z: Vector) -> Vector:
    value = coefficients[0] * z + coefficients[1]
    for coefficient in coefficients[2:]:
        value = value * z + coefficient
    return value


@inlined
def arctan2(y: Vector, x: Vector) -> Vector:
    """The direction of (x, y), from -pi to pi. NaN at the origin."""
    # Halving the angle three times brings the first quadrant within the series' reach.
    run = fabs(x)
    for _ in range(3):
        run = run + sqrt(run * run + y * y)
    slope = fabs(y) / run
    angle = 8.0 * slope * _horner(_ARCTAN, slope * slope)
    return copysign(where(x < 0.0, math.pi - angle, angle), y)


@inlined
def cos_sin(angle: Vector) -> tuple[Vector, Vector]:
    """Cosine and sine of an angle from -pi to pi."""
    half = 0.5 * angle
    cos, sin = _horner(_COS, half * half), half * _horner(_SIN, half * half)
    return 1.0 - 2.0 * sin * sin, 2.0 * sin * cos


# The functions of a written law. Unlike those above, they take any argument, and pass a NaN on.


@inlined
def exp(z: Vector) -> Vector:
    z = z * LOG2_E
    z = where(z < -500.0, -500.0, z)
    return _exp2_in_range(where(z > 500.0, 500.0, z))


@inlined
def log(z: Vector) -> Vector:
    # z = 2^k m, with m within a factor of sqrt(2) from 1; log m = 2 artanh((m - 1) / (m + 1)).
    k = exponent_field(z * math.sqrt(2)) - 1023.0
    m = z * as_exponent((_ROUNDER + 1023.0) - k)
    s = (m - 1.0) / (m + 1.0)
    value = k * LOG_2 + 2.0 * s * _horner(_ARTANH, s * s)
    return where(z > 0.0, where(z < 1e300, value, math.inf), where(z == 0.0, -math.inf, math.nan))


@inlined
def power(base: Vector, exponent: Vector) -> Vector:
    size = exp(times(exponent, log(fabs(base)), True))
    size = where(base == 0.0, where(exponent > 0.0, 0.0, where(exponent < 0.0, math.inf, size)), size)
    signed = where(rint(0.5 * exponent) == 0.5 * exponent, size, -1.0 * size)
    return where(base < 0.0, where(rint(exponent) == exponent, signed, math.nan), size)


@inlined
def cos_and_sin(angle: Vector) -> tuple[Vector, Vector]:
    return cos_sin(angle - math.tau * rint(angle * (1 / math.tau)))


@inlined
def atan2(y: Vector, x: Vector) -> Vector:
    """As `arctan2`, but 0 at the origin. It is needed for each pair, so it takes no roots."""
    return turned(*nearest_eighth(y, x))


@inlined
def nearest_eighth(y: Vector, x: Vector) -> tuple[Vector, Vector]:
    """The multiple of pi/4 that is nearest to the direction of (x, y), and the tangent of the rest."""
    run, rise = fabs(x), fabs(y)
    is_steep = rise > run
    short, long = where(is_steep, run, rise), where(is_steep, rise, run)
    is_diagonal = short > (math.sqrt(2) - 1) * long
    slope = (short - where(is_diagonal, long, 0.0)) / (long + where(is_diagonal, short, 0.0))
    angle = where(is_diagonal, math.pi / 4, where(is_steep, math.pi / 2, 0.0))
    angle = where(x < 0.0, math.pi - angle, angle)
    # Each mirroring turns the slope's sign: in the diagonal, and in either axis.
    slope = slope * (copysign(1.0, run - rise) * copysign(1.0, x + 0.0) * copysign(1.0, y))
    is_origin = run + rise == 0.0
    return where(is_origin, 0.0, copysign(angle, y)), where(is_origin, 0.0, slope)


@inlined
def turned(angle: Vector, slope: Vector) -> Vector:
    """``angle + arctan(slope)``, for slopes up to tan(pi/8)."""
    square = slope * slope
    series = _horner(_OCTANT_EVEN, square * square) + square * _horner(_OCTANT_ODD, square * square)
    return angle + slope * series


@inlined
def maximum(a: Vector, b: Vector) -> Vector:
    return where(b == b, where(a < b, b, a), b)


@inlined
def minimum(a: Vector, b: Vector) -> Vector:
    return where(b == b, where(a > b, b, a), b)
