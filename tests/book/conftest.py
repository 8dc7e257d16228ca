"""A tiny compendium for testing the runner, and the real one built by an installed wheel."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import sync_playwright

from pedlib._support.files import shipped_root

ROOT = shipped_root()
BIN = Path(sys.executable).parent

TOC = """\
format: jb-book
root: book/index
chapters:
  - file: notebooks/sizes
  - file: notebooks/corridor
  - file: book/rerunning
"""
SIZES = """\
import pedlib
from pedlib import Verdict, finding

pedlib.Parameters(d=d)
for alt in ("A rising line", "A falling line"):
    pedlib.plots.subplots()[1].plot([0, d if "rising" in alt else -d])
    pedlib.plots.show(alt, caption=f"**A line** for d = {d}.")
finding(f"Twice the body is {2 * d} m.")
Verdict(2, "The body is small.", f"|d| is {d}.", [d < 1, d < 2])"""


def write_notebook(path, parameters, *cells):
    notebook = new_notebook(
        cells=[
            new_markdown_cell(f"# About {path.stem}\n\nSome prose."),
            new_code_cell(parameters, metadata={"tags": ["parameters"]}),
            *map(new_code_cell, cells),
        ],
        metadata={"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}},
    )
    nbformat.write(notebook, path)
    return path


def call(*command, cwd, **environment):
    return subprocess.run(
        list(map(str, command)), cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )


@dataclass
class Tiny:
    """A compendium of two notebooks, one of which needs a recording that is nowhere to be found."""

    root: Path

    def pedlib(self, *arguments, **environment):
        nothing = str(self.root / "nothing")
        offline = {"PEDLIB_OFFLINE": "1", "PEDLIB_DATA": nothing, "PEDLIB_CACHE": nothing}
        return call(BIN / "pedlib", *arguments, cwd=self.root, **offline | environment)

    def notebook(self, name, parameters, *cells):
        return write_notebook(self.root / "notebooks" / f"{name}.ipynb", parameters, *cells)

    def edit(self, name, old, new):
        text = (self.root / name).read_text()
        assert old in text
        (self.root / name).write_text(text.replace(old, new))

    def page(self, name):
        return (self.root / "_build" / "html" / f"{name}.html").read_text()


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    shutil.copytree(ROOT / "book" / "_static", tmp_path / "book" / "_static")
    shutil.copy(ROOT / "_config.yml", tmp_path)
    (tmp_path / "_toc.yml").write_text(TOC)
    (tmp_path / "book" / "references.bib").touch()
    (tmp_path / "book" / "rerunning.md").write_text("# Rerunning\n")
    parts = "".join(f"\n<!-- pedlib: {part} -->\n" for part in ("notices", "verdicts", "runs", "data"))
    (tmp_path / "book" / "index.md").write_text(f"# Front page\n{parts}")
    tiny = Tiny(tmp_path)
    tiny.notebook("sizes", "d: float = 0.5  # body size, d = 2 radii\nseeds: int = 3  # starts", SIZES)
    path = tiny.notebook("corridor", 'recording: str = "bi_corr_400_b_03.txt"\nseeds: int = 3', "1 / 0")
    notebook = nbformat.read(path, as_version=4)
    notebook.cells[-1].outputs = [nbformat.v4.new_output("stream", text="A committed number: 4711")]
    nbformat.write(notebook, path)
    monkeypatch.chdir(tmp_path)
    return tiny


@pytest.fixture(scope="session")
def require():
    """Stop a test for want of something: CI must have it, and elsewhere the test is skipped."""
    return lambda reason: (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser(require):
    with sync_playwright() as playwright:
        found = os.environ.get("CHROMIUM") or shutil.which("chromium") or playwright.chromium.executable_path
        if not Path(found).exists():
            require("Chromium was not found. Run `make browser`, or set CHROMIUM to its path.")
        yield playwright.chromium.launch(executable_path=found, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture(scope="session")
def install(tmp_path_factory, require):
    """Install a requirement into a new environment, and return a function that runs its `pedlib`."""

    def into_new_environment(requirement):
        folder = tmp_path_factory.mktemp("installed")
        made = call(BIN / "uv", "venv", "--python", sys.executable, "environment", cwd=folder)
        assert made.returncode == 0, made.stderr
        locked = ROOT / "requirements" / "locked.txt"
        command = [BIN / "uv", "pip", "install", "--compile-bytecode", "--python", "environment", requirement]
        command += ["--constraint", locked, "--build-constraint", locked]
        if call(*command, "--offline", cwd=folder).returncode:
            online = call(*command, cwd=folder)
            if online.returncode:
                require(f"Cannot install {requirement}: {online.stderr}")
        script = folder / "environment" / "bin" / "pedlib"
        return partial(call, script, PEDLIB_OFFLINE="1", PYTHONPATH="")

    return into_new_environment


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    built = call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    assert built.returncode == 0, built.stderr
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="session")
def installed(install, wheel):
    return install(wheel)


@pytest.fixture(scope="session")
def published(request, tmp_path_factory):
    """The book, built once: computed if a test of the whole book runs, and else from the committed outputs.

    PEDLIB_BOOK names a book that is already built, to check that one.
    """
    if "PEDLIB_BOOK" in os.environ:
        return Path(os.environ["PEDLIB_BOOK"]).resolve()
    if any(item.get_closest_marker("whole_book") for item in request.session.items):
        out = ROOT / "_build" / "published"
        options = ["--force", "--out", out, *(["--strict"] if os.environ.get("CI") else [])]
        shutil.rmtree(out, ignore_errors=True)
    else:
        out = tmp_path_factory.mktemp("book")
        options = ["--no-run", "--out", out]
    built = request.getfixturevalue("installed")("book", *options, cwd=tmp_path_factory.mktemp("elsewhere"))
    assert built.returncode == 0, built.stderr
    return out
