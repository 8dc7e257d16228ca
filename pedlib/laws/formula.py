"""A law's formula as lines of text, which is how it is saved, sent to other processes and compiled.

Each line is ``name = arithmetic``, and the lines end with the values of ``force_x`` and ``force_y``. The
text is never executed: `evaluate` walks through it, and knows only numbers, names and `FUNCTIONS`.
"""

import ast
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np

VECTORS = ("z", "v", "other", "e")
INPUTS = tuple(f"{vector}_{axis}" for vector in VECTORS for axis in "xy")
OUTPUTS = ("force_x", "force_y")
#: With how many arguments each takes. ``if_less(a, b, yes, no)`` is `yes` where a < b, and else `no`.
FUNCTIONS = {"exp": 1, "sqrt": 1, "sin": 1, "cos": 1, "Abs": 1, "atan2": 2, "Min": 2, "Max": 2, "if_less": 4}

Functions = Mapping[str, Callable[..., Any]]

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def evaluate(
    formula: Sequence[str], known: Mapping[str, Any], functions: Functions, keep: Callable[[Any], Any]
) -> tuple[Any, Any]:
    """The force, given the inputs and parameters. `keep` receives every number and every partial result.

    Raises:
        ValueError: If the text holds anything but arithmetic.
    """
    values = dict(known)

    def value(node: ast.AST) -> Any:
        match node:
            case ast.Name(name) if name in values:
                return values[name]
            case ast.Constant(float(number) | int(number)):
                return keep(float(number))
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return keep(_OPERATORS[type(sign)](value(left), value(right)))
            case ast.Call(ast.Name(name), arguments, []) if FUNCTIONS.get(name) == len(arguments):
                return keep(functions[name](*map(value, arguments)))
        raise ValueError(f"the formula holds {ast.unparse(node)!r:.60}, which is not plain arithmetic")

    for line in formula:
        name, _, arithmetic = line.partition(" = ")
        try:
            values[name] = value(_parsed(arithmetic))
        except (SyntaxError, RecursionError, MemoryError, OverflowError):
            raise ValueError(f"the formula's line {line!r:.60} is not `name = arithmetic`") from None
    if not values.keys() >= set(OUTPUTS):
        raise ValueError(f"the formula does not give {' and '.join(OUTPUTS)}")
    return values["force_x"], values["force_y"]


@lru_cache(maxsize=1000)
def _parsed(arithmetic: str) -> ast.AST:
    return ast.parse(arithmetic, mode="eval").body


def evaluate_arrays(formula: Sequence[str], known: Mapping[str, Any], xp: ModuleType = np) -> tuple[Any, Any]:
    """The same on arrays. `xp` is NumPy, or `jax.numpy` in the benchmark."""
    functions = {name: getattr(xp, name) for name in ("exp", "sqrt", "sin", "cos")}
    functions["atan2"] = lambda y, x: xp.atan2(y, x + 0.0)  # 0 at the origin, even if x is -0.0
    functions |= {"Abs": xp.abs, "Min": xp.minimum, "Max": xp.maximum}
    functions["if_less"] = lambda a, b, yes, no: xp.where(a < b, yes, no)
    with np.errstate(all="ignore"):  # the branch that is not taken may well divide by 0
        return evaluate(formula, known, functions, lambda x: np.float64(x) if type(x) is float else x)


class _Names(frozenset[str]):
    """Stands in for a value, and holds the names on which that depends."""

    def _joined(self, *others: "_Names") -> "_Names":
        return _Names(self.union(*others))

    __add__ = __sub__ = __mul__ = __truediv__ = __pow__ = __neg__ = _joined  # type: ignore[assignment]


def names_with_a_slope(formula: Sequence[str], names: Iterable[str]) -> frozenset[str]:
    """Those of the names on which the force depends other than through the conditions of its branches."""
    functions: dict[str, Any] = dict.fromkeys(FUNCTIONS, _Names._joined)
    functions["if_less"] = lambda a, b, yes, no: yes + no
    known = {name: _Names([name]) for name in [*INPUTS, *names]}
    x, y = evaluate(formula, known, functions, lambda value: _Names() if type(value) is float else value)
    return x + y
