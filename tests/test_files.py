"""A writer that is killed leaves nothing that misleads, and nothing that stays."""

import subprocess
import sys
from pathlib import Path

import pytest

from pedlib._support.files import atomic

FIT = Path(__file__).parent / "reference" / "fit_format_1.json"
KILLED_AT_A_RENAME = """
import os, pathlib, sys, pedlib.report.page
replace, renames = pathlib.Path.replace, iter(range(9))
pathlib.Path.replace = lambda *paths: os._exit(9) if next(renames) == int(sys.argv[3]) else replace(*paths)
pedlib.report.page.render = lambda *_: "new report"
pedlib.write_report(pedlib.Fit.load(sys.argv[1]), [], sys.argv[2])
"""


@pytest.mark.parametrize("rename", [0, 1])
def test_kill_never_leaves_a_new_fit_beside_an_old_report(tmp_path, rename):
    for name in ("fit.json", "report.html"):
        (tmp_path / name).write_text("old")
    assert (
        subprocess.run([sys.executable, "-c", KILLED_AT_A_RENAME, FIT, tmp_path, str(rename)]).returncode == 9
    )
    assert ((tmp_path / "fit.json").read_text() == "old") == (rename == 0)
    assert not (tmp_path / "report.html").exists() and len(list(tmp_path.glob(".partial-*"))) == 1
    with atomic(tmp_path / "report.html") as scratch:
        scratch.write_text("newer")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fit.json", "report.html"]


def test_scratch_folder_of_a_living_writer_is_left_alone(tmp_path):
    with atomic(tmp_path / "a") as first:
        first.write_text("a")
        with atomic(tmp_path / "b") as second:
            second.write_text("b")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
