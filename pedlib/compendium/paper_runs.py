"""The chapter on the paper's own two runs: the notebook of its calibration, run a second time on them."""

import copy
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from pedlib.compendium.chapter import Chapter, code_cells, tagged
from pedlib.compendium.prose import OF_DEFAULTS

NOTEBOOK = "paper_calibration"
VALUES: dict[str, Any] = {
    "corridor": "bi_corr_400_a_02.txt",
    "crossing": "CROSSING_90_E_2.txt",
    "others": [],
    "also_counted": [],
}
#: The page that says whether the runs could be had. A book that does not list it does not look for them.
PAGE = "book/paper_runs"
_NAME = "paper_runs"
_TITLE = "The calibration on the paper's own runs"
_LISTED = re.compile(rf"^([ -]*file: *){PAGE}\b.*$", re.MULTILINE)


class PaperRuns(Chapter):
    """That notebook with `VALUES` as its defaults, so that they do not count as changes."""

    is_optional = True

    @property
    def command(self) -> str:
        """The shell command that reruns it with these values."""
        return Chapter(Path(NOTEBOOK), self.notebook, self.parameters, VALUES | self.changes).command


def with_paper_runs(chapters: list[Chapter], root: Path) -> list[Chapter]:
    """The chapters and, if the book at `root` asks for it, the one on the paper's runs."""
    if not _LISTED.search((root / "_toc.yml").read_text(encoding="utf-8")):
        return chapters
    return [*chapters, *(_on_paper_runs(chapter) for chapter in chapters if chapter.name == NOTEBOOK)]


def with_its_page(contents: str) -> str:
    """The table of contents, with that chapter after the page that announces it."""
    return _LISTED.sub(rf"\g<0>\n\1notebooks/{_NAME}", contents, count=1)


def _on_paper_runs(chapter: Chapter) -> PaperRuns:
    notebook = copy.deepcopy(chapter.notebook)
    # These cells describe the results on the stand-ins.
    notebook.cells = [cell for cell in notebook.cells if not cell.source.startswith(OF_DEFAULTS)]
    notebook.cells[0].source = notebook.cells[0].source.replace(chapter.title, _TITLE, 1)
    for cell in code_cells(notebook):
        cell.update(outputs=[], execution_count=None)
        if tagged(cell, "parameters"):
            cell.source += "\n\n# The paper's own runs"
            cell.source += "".join(f"\n{name} = {value!r}" for name, value in VALUES.items())
    parameters = {
        name: replace(parameter, default=VALUES.get(name, parameter.default))
        for name, parameter in chapter.parameters.items()
    }
    changes = {name: value for name, value in chapter.changes.items() if name not in VALUES}
    return PaperRuns(chapter.path.with_stem(_NAME), notebook, parameters, changes)
