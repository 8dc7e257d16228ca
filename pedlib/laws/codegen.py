"""Write a law's kernels: its forces, and their derivatives by reverse accumulation.

The formula is cut into steps of one operation each. SymPy differentiates each step, and the chain rule
joins those derivatives from the last step to the first. So the code for all derivatives is only a few times
as long as that for the force, however many parameters there are.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import Any

import sympy

from pedlib.kernels import batches
from pedlib.laws.formula import FUNCTIONS, INPUTS, evaluate
from pedlib.laws.stages import Line, in_stages

_HIGHEST_PRODUCT = 16  # a whole power up to this is multiplied out

_IMPORTS = """
import numpy as np

from pedlib.kernels import batches, row_functions, written_laws
from pedlib.kernels.compiler import inlined
from pedlib.kernels.elementary import atan2, cos_and_sin, exp, log, maximum, minimum, power
from pedlib.kernels.simd import WIDTH, broadcast, fabs, load, on_stack, sqrt, store, times, where
"""
_SUM = """

@inlined
def {name}(table, count, values, careful):
    {body}


def sum_{name}(agents, count, spans, setup, values, w):
    batch = batches.Batch(on_stack({size}, np.float64), ({values},), {reads:#b}, {writes:#b}, ({sloped},))
    written_laws.sum_{name}({name}, batch, agents, count, spans, setup, w)
"""
_CALLS = {
    "cos": "cos_and_sin({0})[0]",
    "sin": "cos_and_sin({0})[1]",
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
    # A sum's terms are added in the order of their symbols, so the order of these lines fixes its last bits.
    zx, zy = program.row(batches.ZX), program.row(batches.ZY)
    own_v, other_v, own_e, other_e = (
        [program.row(side + quantity + axis) for axis in (0, 1)]
        for quantity in (batches.VELOCITY, batches.DIRECTION)
        for side in (batches.OWN, batches.OTHER)
    )
    values = {name: program.read(f"broadcast(values[{place}])") for place, name in enumerate(names)}
    distance = program.given(sympy.sqrt(program.value(zx**2 + zy**2)), program.row(batches.DISTANCE))
    program.given(1 / distance, program.row(batches.INVERSE))

    # Forces need not be reciprocal, so the law is applied both ways. What the two share is computed once.
    functions = {name: if_less if name == "if_less" else getattr(sympy, name) for name in FUNCTIONS}
    forces: list[sympy.Expr] = []
    for seen in ((zx, zy, *own_v, *other_v, *own_e), (-zx, -zy, *other_v, *own_v, *other_e)):
        inputs = dict(zip(INPUTS, seen, strict=True))
        forces += evaluate(formula, inputs | values, functions, program.value)

    # The kernels sum what is taken from the acceleration, hence the signs.
    taken = [-force for force in forces]
    forward = _sum_source("forces", program, taken[:2], taken[2:], [sympy.S.Zero] * len(values))
    sides = (batches.OWN, batches.OTHER)
    weights = [-program.row(side + batches.WEIGHT + axis) for side in sides for axis in (0, 1)]
    by = program.differentiate(forces, weights)
    by_z, by_own, by_other, by_values = (
        [program.value(by[symbol]) for symbol in symbols]
        for symbols in ((zx, zy), own_v + own_e, other_v + other_e, values.values())
    )
    backward = _sum_source("derivatives", program, by_z + by_own, [-by_z[0], -by_z[1], *by_other], by_values)
    return _IMPORTS + forward + backward


def _sum_source(
    name: str, program: "Program", own: list[sympy.Expr], other: list[sympy.Expr], by_values: list[sympy.Expr]
) -> str:
    """The formula that gives these terms for i, for j and for the parameters, and its sum over pairs."""
    terms = {
        row: _vector(term)
        for first, some in ((batches.TO_OWN, own), (batches.TO_OTHER, other), (batches.TO_VALUES, by_values))
        for row, term in enumerate(some, start=first)
        if not term.is_zero
    }
    staged = in_stages(program.lines, program.rows, terms, first_free=batches.TO_VALUES + len(by_values))
    return _SUM.format(
        name=name,
        body="\n    ".join(staged.code),
        size=staged.rows * batches.ROW,
        values=", ".join(f"values[{place}]" for place in range(len(by_values))),
        reads=sum(1 << row for row in staged.reads),
        writes=sum(1 << row for row in terms if row < batches.TO_VALUES),
        sloped=", ".join(str(not term.is_zero) for term in by_values),
    )


class Program:
    """Lines of code with one operation each. No operation is computed twice, nor is its negative."""

    def __init__(self) -> None:
        self.lines: list[Line] = []
        self.rows: dict[str, int] = {}  # where a batch holds the inputs
        self._steps: dict[sympy.Expr, sympy.Symbol] = {}
        self._going_backward = False

    def read(self, code: str) -> sympy.Symbol:
        """Add a line, and return the symbol that holds its result."""
        symbol = self._new_symbol()
        self.lines.append(Line(symbol.name, code))
        return symbol

    def row(self, row: int) -> sympy.Symbol:
        """The symbol for an input in this row of a batch."""
        symbol = self._new_symbol()
        self.rows[symbol.name] = row
        return symbol

    def _new_symbol(self) -> sympy.Symbol:
        return sympy.Symbol(f"t{len(self.lines) + len(self.rows):04}", real=True)

    def given(self, step: sympy.Expr, symbol: sympy.Symbol) -> sympy.Symbol:
        """Add a step whose result this symbol holds. It is differentiated like any other."""
        self._steps[step] = symbol
        return symbol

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
        return self._steps[step] if step in self._steps else self.given(step, self.read(self._code(step)))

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
