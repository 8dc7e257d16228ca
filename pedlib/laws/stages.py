"""Arrange a formula's lines as a few short loops over a batch of pairs.

In one long loop the processor mostly waits, since each operation needs the one before. So each elementary
function is applied to a whole row of the batch, and the arithmetic between such calls forms the stages. A
root or a division is begun a stage before its result is needed. What depends on the parameters alone comes
before all loops. No operation changes, and so no bit does.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pedlib.kernels.batches import ROW

_CALL = re.compile(r"(exp|log|power|atan2|cos_and_sin)\((.*)\)(?:\[(\d)\])?")
_SLOW = ("sqrt(", "1.0 / ")


class Line(NamedTuple):
    """``name = code``, where the code is one operation on names such as t0001."""

    name: str
    code: str


class Staged(NamedTuple):
    code: list[str]  # the body of a function of (table, count, values, careful)
    reads: set[int]  # the rows of the inputs that it needs
    rows: int  # how many the table must have


def in_stages(
    lines: Sequence[Line], inputs: Mapping[str, int], results: Mapping[int, str], first_free: int
) -> Staged:
    """Code that reads the inputs from their rows, and writes each of the results to its row."""
    needed = {name for code in results.values() for name in _names(code)}
    for line in reversed(lines):
        if line.name in needed:
            needed.update(_names(line.code))
    code, varying, varies = [], [], set(inputs)
    for line in lines:
        if line.name in needed and varies.isdisjoint(_names(line.code)):
            code.append(f"{line.name} = {line.code}")
        elif line.name in needed:
            varying.append(line)
            varies.add(line.name)

    stages = _stages(varying)
    table = _Table(inputs, first_free)
    for number, stage in enumerate(stages, start=1):
        later = [*(line.code for lines in stages[number:] for line in lines), *results.values()]
        if number < len(stages):
            code += table.loop(stage, {}, kept={name for each in later for name in _names(each)})
        else:
            code += table.loop(stage, results, kept=set())
    return Staged(code, {row for name, row in inputs.items() if name in needed}, table.size)


def _names(code: str) -> list[str]:
    return re.findall(r"\bt\d+", code)


def _stages(lines: Sequence[Line]) -> list[list[Line]]:
    """Calls and slow operations come as early as they can, and the rest as late, so that little is stored."""
    stage: dict[str, int] = {}
    ready: dict[str, int] = {}  # the first stage that may use a result
    early = {name for name, code in lines if _CALL.fullmatch(code) or code.startswith(_SLOW)}
    for name, code in lines:
        stage[name] = max(ready.get(operand, 0) for operand in _names(code))
        ready[name] = stage[name] + (name in early)
    last = max(ready.values(), default=0)
    first_use: dict[str, int] = {}
    for name, code in reversed(lines):
        if name not in early:
            stage[name] = first_use.get(name, last)
        for operand in _names(code):
            first_use[operand] = min(first_use.get(operand, last), stage[name])
    return [[line for line in lines if stage[line.name] == number] for number in range(last + 1)]


class _Table:
    """Knows which row holds which value, and uses a row again once its value is done with."""

    def __init__(self, inputs: Mapping[str, int], first_free: int) -> None:
        self._rows = dict(inputs)
        self._first_free = self.size = first_free

    def loop(self, lines: Sequence[Line], results: Mapping[int, str], kept: set[str]) -> list[str]:
        """One stage and its calls. The values named in `kept` stay in the table."""
        body: list[str] = []
        calls: dict[str, list[int]] = {}  # with the rows of each; a cosine and its sine are one call
        stored = dict(self._rows)
        free = self._free_rows(set(stored.values()))

        def add(statement: str) -> None:
            for name in _names(statement):
                if name in stored:
                    body.append(f"{name} = load(table, k + {stored.pop(name) * ROW})")
            body.append(statement)

        def put(row: int, code: str) -> int:
            add(f"store(table, k + {row * ROW}, {code})")
            return row

        after, unwritten = [], dict(results)
        for name, code in lines:
            if call := _CALL.fullmatch(code):
                function, arguments, part = call.groups()
                if (key := function + arguments) not in calls:
                    calls[key] = [put(next(free), argument) for argument in arguments.split(", ")]
                    calls[key] += [next(free)] if part else []
                    starts = ", ".join(f"np.int64({row * ROW})" for row in calls[key])
                    after.append(f"row_functions.{function}(table, count, {starts})")
                self._rows[name] = calls[key][int(part or 0)]
            else:
                add(f"{name} = {code}")
                if name in kept:
                    self._rows[name] = put(next(free), name)
            for row in [row for row, result in unwritten.items() if name in _names(result)]:
                put(row, unwritten.pop(row))  # at once, which frees a register
        for row, code in unwritten.items():
            put(row, code)
        self._rows = {name: row for name, row in self._rows.items() if name in kept}
        return ["for k in range(0, count, WIDTH):", *(f"    {line}" for line in body or ["pass"]), *after]

    def _free_rows(self, taken: set[int]) -> Iterator[int]:
        row = self._first_free
        while True:
            if row not in taken:
                self.size = max(self.size, row + 1)
                yield row
            row += 1
