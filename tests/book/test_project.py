"""The project's files agree with each other, and the package starts light."""

import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import pedlib
from pedlib._support.files import shipped_root

ROOT = shipped_root()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
NUMERICAL = ("numpy", "scipy", "numba", "llvmlite", "pandas", "shapely", "sympy", "matplotlib", "contourpy")
LINUX = {"sys_platform": "linux", "platform_machine": "x86_64"}
INTEL_MAC = {"sys_platform": "darwin", "platform_machine": "x86_64"}


def assert_locked(requirements, path):
    pins = [Requirement(line) for line in (ROOT / path).read_text().splitlines()]
    for wanted in map(Requirement, requirements):
        named = [pin for pin in pins if pin.name == canonicalize_name(wanted.name)]
        if wanted.marker:  # our only one is for Intel Macs
            named = [pin for pin in named if pin.marker.evaluate(INTEL_MAC)]
        versions = [str(pin.specifier)[2:] for pin in named]
        assert versions, f"{wanted} is not in {path}. Run `make lock`."
        assert all(version in wanted.specifier for version in versions), f"{wanted}: run `make lock`."


def test_the_conda_environment_meets_pyproject():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    lock, package = pip["pip"]
    assert package == "-e ."
    extras = [line for name, lines in EXTRAS.items() if name not in ("bench", "lab") for line in lines]
    assert_locked(PROJECT["dependencies"] + extras, lock.removeprefix("-r "))


@pytest.mark.parametrize("extra", ["bench", "lab"])
def test_the_other_extras_are_locked_too(extra):
    assert_locked(PROJECT["dependencies"] + EXTRAS[extra], f"requirements/{extra}.txt")


@pytest.mark.parametrize("lock", ["locked", "bench", "lab"])
@pytest.mark.parametrize("name", NUMERICAL)
def test_every_python_gets_the_same_numerical_library(lock, name):
    """A search amplifies last bits, so another release of one of these can change a committed result."""
    pins = [Requirement(line) for line in (ROOT / f"requirements/{lock}.txt").read_text().splitlines()]
    (pinned,) = {
        pin.specifier
        for pin in pins
        for python in ("3.11.0", "3.11.9", "3.12.0", "3.13.0", "3.14.0")
        if pin.name == name
        and (not pin.marker or pin.marker.evaluate(LINUX | {"python_full_version": python}))
    }
    assert f"{name}{pinned}" in (ROOT / "requirements/locked.txt").read_text()


def test_only_the_tests_and_the_book_gate_publishing():
    jobs = yaml.safe_load((ROOT / ".github/workflows/book.yml").read_text())["jobs"]

    def commands(job):
        own = {step.get("run") for step in jobs[job]["steps"]}
        return own.union(*map(commands, jobs[job].get("needs", [])))

    assert {"make test", "make reproduce", "make published"} <= commands("publish")
    assert "make lowest" in commands("lowest") - commands("publish")


def test_the_citation_has_this_version_and_licence():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])


@pytest.mark.parametrize("name", [".github/workflows/book.yml", ".ci/run", "CONTRIBUTING.md", "README.md"])
def test_every_make_target_that_is_named_exists(name):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
    named = re.findall(r"(?:^|`|run: )make ([a-z-]+)", (ROOT / name).read_text(), re.M)
    assert named
    assert set(named) <= set(targets)


@pytest.mark.parametrize(
    ("arguments", "allowed"),
    [
        (["--help"], set()),
        (["inspect", "small.txt"], set()),
        (["inspect", "synthetic_counterflow.txt"], {"pandas"}),  # whose parser pays off on a long table
    ],
)
def test_light_commands_load_no_library_that_is_slow_to_import(arguments, allowed, tmp_path):
    small = pedlib.load_recording("synthetic_counterflow.txt").between(0, 10)
    pedlib.write_trajectories(small, tmp_path / "small.txt")
    script = f"""
import sys, pedlib.cli
pedlib.cli.main({arguments}, standalone_mode=False)
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    slow = {"numba", "sympy", "pandas", "matplotlib", "IPython", "papermill", "nbformat", "sphinx", "tqdm"}
    assert slow & set(loaded.split()) <= allowed
