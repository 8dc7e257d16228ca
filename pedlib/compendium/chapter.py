"""One notebook with the parameter values that it is to run with."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import nbformat
from nbformat import NotebookNode

from pedlib._support.parsing import parsed
from pedlib.compendium.notebook_parameters import Parameter, read_parameters
from pedlib.errors import InputError


class Difference(NamedTuple):
    """A value that was changed."""

    default: Any
    new: Any


@dataclass(frozen=True)
class Chapter:
    """A notebook as committed, its parameters, and those of them that were given other values."""

    path: Path
    notebook: NotebookNode = field(repr=False)
    parameters: dict[str, Parameter]
    changes: dict[str, Any] = field(default_factory=dict)
    #: Whether the book does without it if it cannot be computed. Such a chapter has no committed outputs.
    is_optional: ClassVar[bool] = False

    @classmethod
    def read(cls, path: Path) -> "Chapter":
        """Read the notebook at `path`."""
        try:
            notebook = parsed(partial(nbformat.reads, as_version=4), path.read_text(encoding="utf-8"))
        except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
            raise InputError(f"Cannot read {path} as a notebook: {error}") from None
        source = next((cell.source for cell in notebook.cells if tagged(cell, "parameters")), "")
        try:
            return cls(path, notebook, read_parameters(source))
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None

    @property
    def name(self) -> str:
        """The name by which `pedlib run` knows it."""
        return self.path.stem

    @property
    def title(self) -> str:
        """Its first heading."""
        prose = "\n".join(cell.source for cell in self.notebook.cells if cell.cell_type == "markdown")
        for line in prose.splitlines():
            if line.startswith("# "):
                return line.removeprefix("# ").strip()
        return self.name

    @property
    def defaults(self) -> dict[str, Any]:
        """Every parameter's default value."""
        return {name: parameter.default for name, parameter in self.parameters.items()}

    @property
    def values(self) -> dict[str, Any]:
        """Every parameter's value."""
        return self.defaults | self.changes

    @property
    def texts(self) -> list[str]:
        """Every string among the values. Recordings and files are named by these."""
        return sorted(set(_strings(list(self.values.values()))))

    @property
    def differences(self) -> dict[str, Difference]:
        """The default and the new value of each change. An entry of a dictionary stands by itself."""
        found = {}
        for name, value in self.changes.items():
            default = self.parameters[name].default
            are_dictionaries = isinstance(default, dict) and isinstance(value, dict)
            if are_dictionaries and default.keys() == value.keys():
                for key in value:
                    if value[key] != default[key]:
                        found[self._entry_name(name, key)] = Difference(default[key], value[key])
            else:
                found[name] = Difference(default, value)
        return found

    @property
    def command(self) -> str:
        """The shell command that reruns it with these values."""
        options = (f" -p {name} {shlex.quote(str(each.new))}" for name, each in self.differences.items())
        return f"pedlib run {self.name}{''.join(options)}"

    def with_values(self, values: Mapping[str, object]) -> "Chapter":
        """The same notebook with other values. An unknown name or a wrong type is refused.

        One entry of a dictionary is named as `forces.lam`, or as `lam` if that can mean nothing else.
        """
        whole = [name for name in values if name in self.parameters]
        entries = [name for name in values if name not in self.parameters]
        accepted = self.defaults
        try:
            for name in whole:
                accepted[name] = self.parameters[name].accept(values[name])
            for name in entries:
                owner, key = self._find_entry(name)
                entry = self.parameters[owner].accept_entry(key, values[name])
                accepted[owner] = (accepted[owner] or {}) | entry
        except InputError as error:
            raise InputError(f"{error} {self._valid_names()}") from None
        changes = {name: value for name, value in accepted.items() if value != self.parameters[name].default}
        return replace(self, changes=changes)

    def _valid_names(self) -> str:
        text = f"The parameters of {self.name} are: {', '.join(self.parameters) or 'none'}."
        entries = [self._entry_name(owner, key) for owner, key in self._entries()]
        if entries:
            text += f" Inside them are: {', '.join(entries)}."
        return text

    def _entries(self) -> list[tuple[str, Any]]:
        """Each parameter that is a dictionary, with each of its keys."""
        dictionaries = {name: value for name, value in self.defaults.items() if isinstance(value, dict)}
        return [(name, key) for name, value in dictionaries.items() for key in value]

    def _entry_name(self, owner: str, key: Any) -> str:
        keys = [each for _, each in self._entries()]
        is_unique = key not in self.parameters and keys.count(key) == 1
        return str(key) if is_unique else f"{owner}.{key}"

    def _find_entry(self, name: str) -> tuple[str, Any]:
        meant = [(owner, key) for owner, key in self._entries() if name in (str(key), f"{owner}.{key}")]
        if not meant:
            raise InputError(f"Unknown parameter {name!r}.")
        if len(meant) > 1:
            options = " or ".join(f"{owner}.{key}" for owner, key in meant)
            raise InputError(f"{name!r} can mean several values. Write {options}.")
        return meant[0]


def tagged(cell: NotebookNode, tag: str) -> bool:
    """Whether a cell carries a tag."""
    return tag in cell.metadata.get("tags", ())


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """The cells that run."""
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _strings(list(value.items()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _strings(item)
