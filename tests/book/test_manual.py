"""Run the code in the README and the how-to pages, in an empty folder and without the network."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from pedlib._support.files import shipped_root
from pedlib.cli import main
from pedlib.compendium.sources import all_chapters, find_chapter, with_parameter_file

ROOT = shipped_root()
HOW_TO = ("calibrating", "evacuating", "simulating", "formats", "rerunning")
PAGES = ["README.md", *(f"book/{name}.md" for name in HOW_TO)]
BLOCK = re.compile(r"^```(?:\{code-block\} )?(\w+)\n(?::caption: (\S+)\n\n?)?(.*?)^```$", re.M | re.S)
# Each block runs in the namespace of those before it, as in one session.
SESSION = """
import subprocess
def shell(line):
    subprocess.run(line, shell=True, check=True)
"""


def steps(text):
    """The page as lines of Python, and its `pedlib book` commands. A captioned block is a file to write."""
    script, builds = [], []
    for language, caption, body in BLOCK.findall(text):
        if caption:
            script.append(f"open({caption!r}, 'w').write({body!r})")
        elif language == "python":
            script.append(body)
        elif language in ("bash", "sh", "shell", "console"):
            for line in body.replace("\\\n", " ").splitlines():
                line = line.removeprefix("$ ").removeprefix(".venv/bin/")
                if line.startswith("pedlib book"):
                    builds.append(shlex.split(line, comments=True)[2:])
                elif line.startswith(("pedlib ", "papermill ")):
                    script.append(f"shell({line!r})")
                elif line.startswith("cd "):
                    script.append(f"import os; os.path.isdir({line[3:]!r}) and os.chdir({line[3:]!r})")
    return script, builds


@pytest.mark.parametrize("name", PAGES)
def test_the_code_on_a_page_runs(name, tmp_path, tmp_path_factory, monkeypatch):
    script, builds = steps((ROOT / name).read_text())
    assert script
    session = tmp_path_factory.mktemp("session") / "page.py"
    session.write_text("\n".join([SESSION, *script]))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("PEDLIB_OFFLINE", "1")
    for variable in ("PEDLIB_DATA", "PEDLIB_CACHE"):
        monkeypatch.setenv(variable, str(session.parent))
    done = subprocess.run([sys.executable, session], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    # The whole book is built once, by the installed wheel. Here its options and values are checked.
    for arguments in builds:
        options = main.commands["book"].make_context("book", arguments).params
        if options["parameters"]:
            assert any(
                each.changes for each in with_parameter_file(all_chapters(ROOT), options["parameters"])
            )


def test_every_rerun_command_in_the_book_names_a_notebook_and_its_parameters():
    pages = [*ROOT.glob("book/*.md"), ROOT / "README.md"]
    prose = [page.read_text() for page in pages]
    prose += [cell.source for chapter in all_chapters(ROOT) for cell in chapter.notebook.cells]
    commands = re.findall(r"pedlib run ([a-z][^`\n]*)", "\n".join(prose).replace("\\\n", " "))
    assert len(commands) > 8
    for command in commands:
        options = main.commands["run"].make_context("run", shlex.split(command, comments=True)).params
        find_chapter(ROOT, options["notebook"]).with_values(dict(options["values"]))
