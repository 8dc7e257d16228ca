"""Write and compile a law's kernels: its forces, and their derivatives by reverse accumulation.

The formula is cut into steps of one operation each. SymPy differentiates each step, and the chain rule
joins those derivatives from the last step to the first. So the code for all derivatives is only a few times
as long as that for the force, however many parameters there are. It is compiled once, and kept on disk.
"""

import hashlib
import importlib.util
import sys
import tempfile
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

import sympy
from numba import cfunc

from pedlib._support.files import atomic, cache_folder
from pedlib.errors import InputError
from pedlib.kernels.compiler import DIGEST
from pedlib.kernels.written_laws import SIGNATURE, Pair
from pedlib.laws.formula import FUNCTIONS, INPUTS, evaluate

_ONE_AT_A_TIME = threading.Lock()
_HIGHEST_PRODUCT = 16  # a whole power up to this is multiplied out

_MODULE = '''"""Written by pedlib for one force law, with the kernels {digest}. It can be deleted."""

from pedlib.kernels import written_laws
from pedlib.kernels.compiler import inlined
from pedlib.kernels.elementary import atan2, cos, exp, log, maximum, minimum, power, sin
from pedlib.kernels.simd import broadcast, fabs, sqrt, times, where


@inlined
def forces(pair, apart, values):
    {forward}
    return {forces}


@inlined
def derivatives(pair, apart, values, weights, careful):
    {forward}
    {reverse}
    return written_laws.Pair({by_pair}), ({by_values},)


def sum_forces(agents, count, spans, setup, values, w):
    written_laws.sum_forces(forces, ({values},), agents, count, spans, setup, w)


def sum_derivatives(agents, count, spans, setup, values, w):
    written_laws.sum_derivatives(derivatives, ({values},), agents, count, spans, setup, w)
'''
_CALLS = {
    "Abs": "fabs({0})",
    "Max": "maximum({0}, {1})",
    "Min": "minimum({0}, {1})",
    "if_less": "where({0} < {1}, {2}, {3})",
    # At a kink, the mean of the slopes on its two sides.
    "sign": "where({0} > 0.0, 1.0, where({0} < 0.0, -1.0, 0.0))",
    "Heaviside": "where({0} > 0.0, 1.0, where({0} < 0.0, 0.0, 0.5))",
}


class if_less(sympy.Function):
    """The third argument where the first is less than the second, and else the fourth."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex < 3:
            return sympy.S.Zero
        return if_less(*self.args[:2], int(argindex == 3), int(argindex == 4))


def module_source(formula: Sequence[str], names: Sequence[str]) -> str:
    """A Python module with `sum_forces` and `sum_derivatives`. No text of the formula gets into it."""
    program = Program()
    pair = Pair._make(program.read(f"pair.{name}") for name in Pair._fields)
    values = {name: program.read(f"values[{place}]") for place, name in enumerate(names)}
    distance = program.given(sympy.sqrt(program.value(pair.zx**2 + pair.zy**2)), "apart.distance")
    program.given(1 / distance, "apart.inverse")

    # Forces need not be reciprocal, so the law is applied both ways. What the two share is computed once.
    own = (pair.own_vx, pair.own_vy)
    other = (pair.other_vx, pair.other_vy)
    seen_by_own = (pair.zx, pair.zy, *own, *other, pair.own_ex, pair.own_ey)
    seen_by_other = (-pair.zx, -pair.zy, *other, *own, pair.other_ex, pair.other_ey)
    functions = {name: if_less if name == "if_less" else getattr(sympy, name) for name in FUNCTIONS}
    forces: list[sympy.Expr] = []
    for seen in (seen_by_own, seen_by_other):
        inputs = dict(zip(INPUTS, seen, strict=True))
        forces += evaluate(formula, inputs | values, functions, program.value)
    forward = len(program.lines)

    # The kernels sum what is taken from the acceleration, hence the sign.
    weights = [-program.read(f"weights[{place}]") for place in range(len(forces))]
    by = program.differentiate(forces, weights)
    by_pair = [program.value(by[symbol]) for symbol in pair]
    by_values = [program.value(by[symbol]) for symbol in values.values()]
    return _MODULE.format(
        digest=DIGEST,
        forward="\n    ".join(program.lines[:forward]),
        forces=", ".join(map(_vector, forces)),
        reverse="\n    ".join(program.lines[forward:]),
        by_pair=", ".join(map(_vector, by_pair)),
        by_values=", ".join(map(_vector, by_values)),
        values=", ".join(f"broadcast(values[{place}])" for place in range(len(values))),
    )


class Program:
    """Lines of code with one operation each. No operation is computed twice, nor is its negative."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._steps: dict[sympy.Expr, sympy.Symbol] = {}
        self._going_backward = False

    def read(self, code: str) -> sympy.Symbol:
        """Add a line, and return the symbol that holds its result."""
        symbol = sympy.Symbol(f"t{len(self.lines):04}", real=True)
        self.lines.append(f"{symbol} = {code}")
        return symbol

    def given(self, step: sympy.Expr, code: str) -> sympy.Symbol:
        """Add a step whose result this code yields. It is differentiated like any other."""
        self._steps[step] = self.read(code)
        return self._steps[step]

    def value(self, expression: Any) -> sympy.Expr:
        """Add the lines that an expression needs. Returns a number, or a symbol with a sign."""
        expression = sympy.sympify(expression, strict=True)
        if _is_operand(expression):
            return expression
        step = expression.func(*map(self.value, expression.args))
        if not all(map(_is_operand, step.args)):  # SymPy has rearranged it, as 1/(-t) to -(1/t)
            return self.value(step)
        if _is_operand(step):
            return step
        if step.is_Mul and abs(step.args[0]) == sympy.Float(1):  # as is left of 1.0 / t
            return int(step.args[0]) * self.value(sympy.Mul(*step.args[1:]))
        if step.could_extract_minus_sign():
            return -self.value(-step)
        if step.is_Pow and (simpler := self._simpler_power(*step.args)) is not None:
            return simpler
        return self._steps[step] if step in self._steps else self.given(step, self._code(step))

    def _simpler_power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr | None:
        """Whole and half powers are made of one root and one inverse, which other steps can share."""
        if not (exponent.is_number and abs(exponent) <= _HIGHEST_PRODUCT and float(2 * exponent) % 1 == 0):
            return None
        exact = sympy.Rational(round(2 * exponent), 2)
        if not exact.is_integer and exact != sympy.S.Half:
            return self.value(self.value(sympy.sqrt(base)) ** (2 * exact))
        if exact < -1:
            return self.value(self.value(1 / base) ** -exact)
        return None if exponent.is_Rational else self.value(base**exact)

    def differentiate(self, results: list[sympy.Expr], weights: list[sympy.Expr]) -> dict[Any, sympy.Expr]:
        """For each symbol, the derivative by it of the weighted sum of the results."""
        self._going_backward = True
        by: dict[Any, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)

        def hand_back(step: sympy.Expr, by_step: sympy.Expr) -> None:
            for symbol in sorted(step.free_symbols, key=str):
                by[symbol] += self.value(by_step * self.value(step.diff(symbol)))

        for result, weight in zip(results, weights, strict=True):
            hand_back(result, weight)
        for step, symbol in reversed(list(self._steps.items())):
            if by[symbol] != 0:
                hand_back(step, self.value(by[symbol]))
        return by

    def _code(self, step: sympy.Expr) -> str:
        operands = [_vector(operand) for operand in step.args]
        if step.is_Add:
            return " + ".join(operands)
        if step.is_Pow:
            base = operands[0]
            exponent = step.exp
            if exponent.is_Integer and 0 < exponent <= _HIGHEST_PRODUCT:
                return " * ".join([base] * int(exponent))
            if exponent in (-1, sympy.S.Half):
                return f"1.0 / {base}" if exponent == -1 else f"sqrt({base})"
            return f"power({', '.join(operands)})"
        if step.is_Mul:
            product = "times({}, {}, careful)" if self._going_backward else "{} * {}"
            return reduce(product.format, operands)
        name = step.func.__name__
        return _CALLS[name].format(*operands) if name in _CALLS else f"{name}({', '.join(operands)})"


def _is_operand(expression: sympy.Expr) -> bool:
    return bool(expression.is_number or expression.is_Symbol or (-expression).is_Symbol)


def _vector(operand: sympy.Expr) -> str:
    """The code for an operand."""
    if operand.is_number:
        return f"broadcast({float(operand)!r})"
    return str(operand) if operand.is_Symbol else f"(-1.0 * {-operand})"


# Compiling the source.


def address(formula: tuple[str, ...], names: tuple[str, ...], function: str) -> int:
    """Where the compiled "sum_forces" or "sum_derivatives" of this formula is."""
    with _ONE_AT_A_TIME:
        return _compiled(getattr(_module(formula, names), function)).address


@cache  # which also keeps the machine code alive
def _compiled(function: Callable[..., None]) -> Any:
    options = {"_nrt": False, "error_model": "numpy"}
    try:
        return cfunc(SIGNATURE, cache=True, **options)(function)
    except RuntimeError:  # there is no writable folder for the cache
        return cfunc(SIGNATURE, **options)(function)


@cache
def _module(formula: tuple[str, ...], names: tuple[str, ...]) -> ModuleType:
    """Numba caches only what comes from a file. Its name is a digest of the source, so it is never stale."""
    source = module_source(formula, names).encode()
    name = f"pedlib_law_{hashlib.sha256(source).hexdigest()[:16]}"
    if name in sys.modules:  # another law with the same formula
        return sys.modules[name]
    try:
        path = _written(cache_folder() / "laws" / f"{name}.py", source)
    except InputError:
        path = _written(Path(_scratch().name) / f"{name}.py", source)
    specification: Any = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    sys.modules[name] = module  # where Numba looks for it
    return module


def _written(path: Path, source: bytes) -> Path:
    with suppress(OSError):
        if path.read_bytes() == source:  # to write it again would make Numba compile it again
            return path
    with atomic(path) as scratch:
        scratch.write_bytes(source)
    return path


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as the process."""
    return tempfile.TemporaryDirectory(prefix="pedlib-")
