"""Checks of arguments. Each returns the value in its plain form, or raises an `InputError` that names it."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pedlib.errors import InputError


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it is a finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {allowed}, not {value}.")
    return float(value)


def positive(name: str, value: object) -> float:
    """Return `value` as a float if it is a finite number above zero."""
    checked = number(name, value)
    if checked <= 0:
        raise InputError(f"{name} must be above 0, not {value}.")
    return checked


def integer(name: str, value: object, low: int = 1) -> int:
    """Return `value` as an int if it is a whole number of at least `low`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{name} must be a whole number of at least {low}, not {value!r}.")
    return int(value)


def floats(name: str, value: ArrayLike) -> NDArray[np.float64]:
    """Return a copy of `value` as a C-ordered array of floats."""
    try:
        return np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers ({error}).") from None


def vectors(name: str, value: ArrayLike, count: int | None = None) -> NDArray[np.float64]:
    """Return a read-only copy of `value` if it is `count` finite points or velocities in the plane."""
    array = floats(name, value)
    has_shape = array.ndim == 2 and array.shape[1] == 2 and count in (None, len(array))
    if not has_shape:
        rows = "n" if count is None else count
        raise InputError(f"{name} must have shape ({rows}, 2), not {array.shape}.")
    bad = np.flatnonzero(~np.isfinite(array).all(axis=1))
    if len(bad):
        raise InputError(f"{name} must be finite, but row {bad[0]} is {array[bad[0]].tolist()}.")
    array.flags.writeable = False
    return array


def brief(given: object) -> str:
    """A refused value, short enough for a message."""
    text = repr(given)
    return text if len(text) <= 200 else f"{text[:200]}..."
