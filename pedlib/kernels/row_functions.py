"""Elementary functions of whole rows of a batch, on wide vectors.

The rows begin at `a` and `b`, and the results take the places of the arguments.
"""

from pedlib.kernels import elementary
from pedlib.kernels.compiler import shared
from pedlib.kernels.simd import WIDE, Pointer, load_wide, store


@shared
def exp(table: Pointer, count: int, a: int) -> None:
    for k in range(0, count, WIDE):
        store(table, a + k, elementary.exp(load_wide(table, a + k)))


@shared
def log(table: Pointer, count: int, a: int) -> None:
    for k in range(0, count, WIDE):
        store(table, a + k, elementary.log(load_wide(table, a + k)))


@shared
def power(table: Pointer, count: int, a: int, b: int) -> None:
    for k in range(0, count, WIDE):
        store(table, a + k, elementary.power(load_wide(table, a + k), load_wide(table, b + k)))


@shared
def atan2(table: Pointer, count: int, a: int, b: int) -> None:
    for k in range(0, count, WIDE):
        angle, slope = elementary.nearest_eighth(load_wide(table, a + k), load_wide(table, b + k))
        store(table, a + k, angle)
        store(table, b + k, slope)
    for k in range(0, count, WIDE):  # in a loop of its own, the series need not wait for the division
        store(table, a + k, elementary.turned(load_wide(table, a + k), load_wide(table, b + k)))


@shared
def cos_and_sin(table: Pointer, count: int, a: int, b: int) -> None:
    for k in range(0, count, WIDE):
        cos, sin = elementary.cos_and_sin(load_wide(table, a + k))
        store(table, a + k, cos)
        store(table, b + k, sin)
