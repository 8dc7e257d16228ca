"""The promise that programs keep working: public names, signatures, options and notebook parameters.

Every line of `reference/interface.txt` must stay true. Additions are free; to pin them, run this file.
"""

import dataclasses
import inspect
from pathlib import Path
from types import ModuleType

import papermill

import pedlib
from pedlib._support.files import shipped_root
from pedlib.cli import main

PINNED = Path(__file__).parent / "reference" / "interface.txt"


def describe(name, member):
    """One line for each fact about a public object on which a program can rely."""
    yield name
    if isinstance(member, ModuleType):
        for inner in getattr(member, "__all__", None) or filter(str.isupper, vars(member)):
            if not inner.startswith("_"):
                yield from describe(f"{name}.{inner}", getattr(member, inner))
    elif inspect.isfunction(member) or inspect.ismethod(member):
        for place, argument in enumerate(inspect.signature(member).parameters.values()):
            where = "keyword" if argument.kind is argument.KEYWORD_ONLY else place
            if argument.name != "self":
                yield f"{name}({where}: {argument.replace(annotation=argument.empty)})"
    elif inspect.isclass(member):
        fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
        for inner in sorted({field.name for field in fields} | set(vars(member))):
            value = getattr(member, inner, None)
            if (inner == "__init__" or inner[0] != "_") and ":meta private:" not in (value.__doc__ or ""):
                yield from describe(f"{name}.{inner}", value)


def interface():
    lines = list(describe("pedlib", pedlib))
    for name, command in main.commands.items():
        lines += [f"$ pedlib {name} {flag}" for option in command.params for flag in option.opts]
    for notebook in sorted(shipped_root().glob("notebooks/*.ipynb")):
        lines += [f"{notebook.name} -p {name}" for name in papermill.inspect_notebook(notebook)]
    return lines


def test_nothing_that_was_promised_has_changed():
    assert sorted(set(PINNED.read_text().splitlines()) - set(interface())) == []


def test_released_notebooks_find_what_they_import():
    """Users hold copies of these from `pedlib init`."""
    from pedlib.calibration.describing import LABELS, headline
    from pedlib.calibration.landscape import Landscape
    from pedlib.compendium.results import Verdict, finding

    assert (Landscape, Verdict, finding) == (pedlib.Landscape, pedlib.Verdict, pedlib.finding)
    fit = pedlib.Fit.load(PINNED.with_name("fit_format_1.json"))
    assert headline(fit) == fit.headline
    assert LABELS["paper"] == "paper's values" and set(fit.held_out_error) <= set(LABELS)


if __name__ == "__main__":
    PINNED.write_text("\n".join(interface()) + "\n")
