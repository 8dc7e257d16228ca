"""The API reference: every public name, under the heading of the part that defines it."""

import inspect
from collections import defaultdict
from types import ModuleType

import pedlib

_HEADINGS = {
    "model": "Simulation",
    "scene": "Simulation",
    "simulator": "Simulation",
    "experiments": "Simulation",
    "laws": "Force laws",
    "trajectories": "Trajectories and recordings",
    "recordings": "Trajectories and recordings",
    "adjoint": "Cost and gradient",
    "calibrator": "Calibration",
    "calibration": "Calibration",
    "fits": "Calibration",
    "report": "Calibration",
    "measures": "Measures",
    "plots": "Plots",
    "compendium": "Results of a notebook",
    "words": "Results of a notebook",
    "paper": "The paper's numbers",
    "errors": "Errors",
}


def api_reference() -> str:
    """Markdown that has Sphinx document `pedlib.__all__` from the docstrings."""
    sections = defaultdict(list, {heading: list[str]() for heading in _HEADINGS.values()})
    for name in sorted(vars(pedlib)["__all__"], key=_place):
        member = getattr(pedlib, name)
        if isinstance(member, ModuleType):
            part = name
            entry = f".. automodule:: pedlib.{name}\n   :members:"
            if hasattr(member, "__all__"):
                entry += "\n   :imported-members:"
        else:
            _, part, *_ = member.__module__.split(".")
            entry = f".. autofunction:: pedlib.{name}"
            if inspect.isclass(member):
                entry = f".. autoclass:: pedlib.{name}\n   :members:"
        sections[_HEADINGS.get(part, part.capitalize())].append(entry)
    return "\n\n".join(
        "## {}\n\n```{{eval-rst}}\n{}\n```".format(heading, "\n\n".join(entries))
        for heading, entries in sections.items()
    )


def _place(name: str) -> tuple[bool, bool, str]:
    """Functions come first: a reader starts there. Then the classes that they return, and then modules."""
    return isinstance(getattr(pedlib, name), ModuleType), name[0].isupper(), name
