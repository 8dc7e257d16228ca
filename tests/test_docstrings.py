"""Every public callable documents its arguments and its result, and every example runs."""

import dataclasses
import doctest
import inspect
import re
from types import ModuleType

import numpy as np
import pytest

import pedlib
from pedlib._support.records import Record
from pedlib.compendium.reference import is_public

MAIN = "Parameters simulate TrackingCost taylor_test calibrate predict force_law read_trajectories sweep"


def public(prefix, owner):
    """The functions, classes and methods of the API reference, by name."""
    for name in getattr(owner, "__all__", ()) if isinstance(owner, ModuleType) else vars(owner):
        member = getattr(owner, name)
        if inspect.isclass(owner) and not is_public(owner, name):
            continue
        if inspect.isclass(member) or inspect.isfunction(member) or inspect.ismethod(member):
            yield f"{prefix}{name}", member
        if isinstance(member, ModuleType) or inspect.isclass(member):
            yield from public(f"{prefix}{name}.", member)


PUBLIC = dict(public("", pedlib))
EXAMPLES = [name for name, member in PUBLIC.items() if ">>>" in (member.__doc__ or "")]


def arguments(member):
    if inspect.isclass(member) and issubclass(member, Record):
        return list(member.__annotations__)
    if inspect.isclass(member) and issubclass(member, Exception | tuple):
        return []
    if dataclasses.is_dataclass(member):
        return [field.name for field in dataclasses.fields(member) if field.init]
    return [name for name in inspect.signature(member).parameters if name not in ("self", "_")]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_gives_each_argument_and_the_result(name):
    member = PUBLIC[name]
    text = inspect.cleandoc(member.__doc__ or "")
    assert text
    assert set(arguments(member)) <= set(re.findall(r"^    \**(\w+):", text, re.M))
    if not inspect.isclass(member) and inspect.signature(member).return_annotation is not None:
        assert "\nReturns:\n" in text


def test_the_main_callables_have_an_example():
    assert set(MAIN.split()) <= set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known = {"pedlib": pedlib, "np": np}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, known, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
