"""Read a notebook's parameters, and check other values against their types before anything runs.

papermill's own inspection drops a line with a union type or an equals sign in its comment, and
checks nothing, so the cell is read as Python here.
"""

import ast
import math
import typing
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import NoneType, UnionType
from typing import Any, AnyStr

import yaml

from pedlib._support.checks import brief
from pedlib._support.parsing import parsed
from pedlib.errors import InputError

_TYPES = {kind.__name__: kind for kind in (bool, int, float, str, list, tuple, dict)} | {
    "Literal": typing.Literal,
    "Optional": typing.Optional,
}


@dataclass(frozen=True)
class Parameter:
    """One line of the cell tagged `parameters`: `name: annotation = default  # meaning`."""

    name: str
    annotation: str
    default: Any
    meaning: str

    def accept(self, value: object) -> Any:
        """Return `value` as this parameter's type. Text is read as that type, as a user would write it."""
        kind = eval(self.annotation, {"__builtins__": {}}, _TYPES)
        with suppress(TypeError, OverflowError):
            return _convert(value, kind)
        raise InputError(
            f"{self.name} must be {self.annotation}, such as {self.default!r}, not {brief(value)}."
        )

    def accept_entry(self, key: Any, value: object) -> dict[Any, Any]:
        """The same for one entry of a parameter that is a dictionary."""
        with suppress(InputError):
            return self.accept({key: value})
        raise InputError(
            f"{key} in {self.name} must be a value such as {self.default[key]!r}, not {brief(value)}."
        )


def read_parameters(source: str) -> dict[str, Parameter]:
    """The parameters that the source of a `parameters` cell defines."""
    lines = source.splitlines()
    try:
        parameters = [_read_line(statement, lines) for statement in ast.parse(source).body]
    except SyntaxError as error:
        raise InputError(f"The parameters cell is not valid Python: {error}.") from None
    except (RecursionError, MemoryError):
        raise InputError("The parameters cell is nested too deeply. Give each a plain literal.") from None
    return {parameter.name: parameter for parameter in parameters}


def _read_line(statement: ast.stmt, lines: list[str]) -> Parameter:
    if isinstance(statement, ast.AnnAssign) and statement.value:
        names = {node.id for node in ast.walk(statement.annotation) if isinstance(node, ast.Name)}
        with suppress(ValueError):
            default = ast.literal_eval(statement.value)
            if names <= _TYPES.keys():
                name = ast.unparse(statement.target)
                annotation = ast.unparse(statement.annotation)
                return Parameter(name, annotation, default, _comment(statement, lines))
    raise InputError(
        f"Cannot read the parameter `{ast.unparse(statement)}`. Write it as `name: type = literal  "
        f"# meaning`, with a type made of {', '.join(_TYPES)} and None."
    )


def _comment(statement: ast.stmt, lines: list[str]) -> str:
    """The comment after a statement, or else on its first line, or else just above it."""
    first = statement.lineno - 1
    last = (statement.end_lineno or statement.lineno) - 1
    after = lines[last].encode()[statement.end_col_offset :].decode()  # the offset counts bytes
    places = [after]
    if last != first:
        places.append(lines[first])
    if first > 0 and lines[first - 1].startswith("#"):
        places.append(lines[first - 1])
    for place in places:
        _, mark, comment = place.partition("#")
        if mark:
            return comment.strip()
    return ""


class _TextLoader(yaml.BaseLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):
            raise yaml.YAMLError(f"A name is given twice{node.start_mark}")
        return mapping


def read_yaml(text: AnyStr) -> Any:
    """Lists and mappings of text. YAML's own types would make 010 eight and 1e-3 no number."""
    return parsed(partial(yaml.load, Loader=_TextLoader), text)


def _from_text(text: str, base: Any) -> object:
    """What `text` means where the type `base` is wanted, or the text itself if it means no such thing."""
    with suppress(ValueError, SyntaxError, TypeError, KeyError):
        if base is bool:
            return {"true": True, "false": False}[text.lower()]
        if base is NoneType:
            return {"none": None, "null": None}[text.lower()]
        if base in (int, float):
            return base(text.replace("−", "-"))  # the minus sign that the book prints
        if base is not str:
            return parsed(ast.literal_eval, text)
    if base in (list, tuple, dict):
        # Unlike Python, YAML lets names go without quotes.
        with suppress(yaml.YAMLError, ValueError):
            return read_yaml(text)
    return text


def _convert(value: Any, kind: Any) -> Any:
    """`value` as the type `kind`, or a TypeError."""
    base = typing.get_origin(kind) or kind or NoneType
    parts = typing.get_args(kind)
    if base in (UnionType, typing.Union):
        # Any text is a str, so that comes last.
        for part in sorted(parts, key=lambda part: part is str):
            with suppress(TypeError):
                return _convert(value, part)
        raise TypeError
    if isinstance(value, str) and value not in parts:
        value = _from_text(value, base)
    if base in (list, tuple) and isinstance(value, list | tuple):
        has_any_length = base is list or not parts or parts[-1] is Ellipsis
        if has_any_length:
            item_kind = parts[0] if parts else Any
            parts = (item_kind,) * len(value)
        if len(parts) == len(value):
            return base(map(_convert, value, parts))
    elif base is dict and isinstance(value, dict):
        key_kind, item_kind = parts or (Any, Any)
        return {_convert(key, key_kind): _convert(item, item_kind) for key, item in value.items()}
    elif base is float:
        if type(value) in (int, float) and math.isfinite(value):
            return float(value)
    elif base is typing.Literal:
        if value in parts:
            return value
    elif base is Any or type(value) is base:
        return value
    raise TypeError
