"""What `pedlib run` writes: the notebook under a notice, and a page that sets it beside the defaults."""

import copy
import re
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
from markdown_it import MarkdownIt
from markupsafe import Markup
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from pedlib._support.files import atomic
from pedlib.compendium.chapter import Chapter, tagged
from pedlib.compendium.execution import save
from pedlib.compendium.outputs import Result, committed
from pedlib.compendium.pages import changed_values, image_type, visible_outputs
from pedlib.compendium.paper_runs import NOTEBOOK, VALUES
from pedlib.compendium.results import FINDING

_MARKDOWN = MarkdownIt("js-default")  # which prints HTML in the text, such as in a file's name, as text


@dataclass
class Section:
    """A heading of the notebook, and for each cell under it the outputs in each column of the page."""

    title: str
    rows: list[list[list[Markup]]] = field(default_factory=list)

    @property
    def has_outputs(self) -> bool:
        """Whether there is anything to show under the heading."""
        return any(outputs for row in self.rows for outputs in row)


def notice(chapter: Chapter) -> str:
    """Says that a run had other values than the book's, in Markdown."""
    if chapter.name == NOTEBOOK and chapter.changes == VALUES:
        return "This run is on the paper's own two recordings. The chapter's defaults are other recordings."
    return (
        f"This run had {changed_values(chapter)}. Its findings and verdicts follow these values, and so "
        "are not the book's."
    )


def write_rerun(result: Result, out: Path) -> tuple[Path, Path]:
    """Write the notebook and the page into the folder `out`, and return their paths."""
    chapter = result.chapter
    notebook = copy.deepcopy(result.notebook)
    if chapter.changes:
        notebook.cells.insert(0, new_markdown_cell(f"> **Other values.** {notice(chapter)}", id="notice"))
    notebook_path = out / chapter.path.name
    save(notebook, notebook_path)
    page_path = notebook_path.with_suffix(".html")
    with atomic(page_path) as scratch:
        scratch.write_text(_page(result), encoding="utf-8")
    return notebook_path, page_path


def _page(result: Result) -> str:
    chapter = result.chapter
    columns = {"Your values": result, "The defaults": committed(chapter)} if chapter.changes else {"": result}
    findings = [[_markdown(each["text"]) for each in column.data(FINDING)] for column in columns.values()]
    notebooks = [column.notebook for column in columns.values()]
    sections = [Section("What it finds", [findings]), *_sections(notebooks)]
    templates = jinja2.Environment(loader=jinja2.PackageLoader("pedlib", ""), autoescape=True)
    return templates.get_template("compendium/rerun.html").render(
        chapter=chapter,
        notice=_markdown(notice(chapter)),
        columns=list(columns),
        sections=[section for section in sections if section.has_outputs],
    )


def _sections(notebooks: list[NotebookNode]) -> list[Section]:
    """The outputs of several runs of one notebook, cell by cell under its headings."""
    sections = [Section("Results")]
    for cells in zip(*map(_own_cells, notebooks), strict=True):
        if cells[0].cell_type != "code":
            headings = re.findall("^#{2,} (.*)$", cells[0].source, re.MULTILINE)
            sections += [Section(heading) for heading in headings]
            continue
        shown = [_outputs_without_findings(cell) for cell in cells]
        if any(shown):
            sections[-1].rows.append([list(map(_html, outputs)) for outputs in shown])
    return sections


def _own_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if not tagged(cell, "injected-parameters")]


def _outputs_without_findings(cell: NotebookNode) -> list[NotebookNode]:
    return [output for output in visible_outputs(cell) if FINDING not in output.get("data", {})]


def _html(output: NotebookNode) -> Markup:
    data = output.get("data", {})
    kind = image_type(output)
    if kind == "image/svg+xml":
        return Markup(data[kind])
    if kind:
        alt = output.metadata.get(kind, {}).get("alt", "")
        return Markup('<img src="data:{};base64,{}" alt="{}">').format(kind, data[kind], alt)
    if "text/markdown" in data:
        return _markdown(data["text/markdown"])
    if "text/html" in data:
        return Markup('<div class="table">{}</div>').format(Markup(data["text/html"]))
    return Markup("<pre>{}</pre>").format(output.get("text") or data.get("text/plain", ""))


def _markdown(text: str) -> Markup:
    return Markup(_MARKDOWN.render(text))
