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
    "calibration": "Calibration",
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
    # Functions come first: they are where a reader starts, and most classes are what they return.
    for name in sorted(vars(pedlib)["__all__"], key=lambda name: (name[0].isupper(), name)):
        member = getattr(pedlib, name)
        if isinstance(member, ModuleType):
            imported = "\n   :imported-members:" if hasattr(member, "__all__") else ""
            part, entry = name, f".. automodule:: pedlib.{name}\n   :members:{imported}"
        elif inspect.isclass(member):
            part, entry = member.__module__.split(".")[1], f".. autoclass:: pedlib.{name}\n   :members:"
        else:
            part, entry = member.__module__.split(".")[1], f".. autofunction:: pedlib.{name}"
        sections[_HEADINGS.get(part, part.capitalize())].append(entry)
    return "\n\n".join(
        "## {}\n\n```{{eval-rst}}\n{}\n```".format(heading, "\n\n".join(entries))
        for heading, entries in sections.items()
    )
