"""One notebook with the parameter values that it is to run with."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from pedlib.compendium.parameters import Parameter, read_parameters
from pedlib.errors import InputError


@dataclass(frozen=True)
class Chapter:
    """A notebook as committed, its parameters, and those of them that were given other values."""

    path: Path
    notebook: NotebookNode = field(repr=False)
    parameters: dict[str, Parameter]
    changes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Chapter":
        """Read the notebook at `path`."""
        try:
            notebook = nbformat.read(path, as_version=4)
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
        return next((line[2:].strip() for line in prose.splitlines() if line.startswith("# ")), self.name)

    @property
    def values(self) -> dict[str, Any]:
        """Every parameter's value."""
        return {name: parameter.default for name, parameter in self.parameters.items()} | self.changes

    @property
    def texts(self) -> list[str]:
        """Every string among the values. Recordings and files are named by these."""
        return sorted(set(_strings(list(self.values.values()))))

    @property
    def command(self) -> str:
        """The shell command that reruns it with these values."""
        options = (f" -p {name} {shlex.quote(str(value))}" for name, value in self.changes.items())
        return f"pedlib run {self.name}{''.join(options)}"

    def with_values(self, values: Mapping[str, object]) -> "Chapter":
        """The same notebook with other values. An unknown name or a wrong type is refused."""
        valid = f"The parameters of {self.name} are: {', '.join(self.parameters) or 'none'}."
        accepted = {}
        for name, value in values.items():
            if name not in self.parameters:
                raise InputError(f"Unknown parameter {name!r}. {valid}")
            try:
                accepted[name] = self.parameters[name].accept(value)
            except InputError as error:
                raise InputError(f"{error} {valid}") from None
        changes = {name: value for name, value in accepted.items() if value != self.parameters[name].default}
        return replace(self, changes=changes)


def tagged(cell: NotebookNode, tag: str) -> bool:
    """Whether a cell carries a tag."""
    return tag in cell.metadata.get("tags", ())


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """The cells that run."""
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _strings(item)
