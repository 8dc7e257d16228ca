"""Turn a notebook with outputs into a page: finding on top, verdicts boxed, parameters at the end."""

import copy
import re
from collections.abc import Iterator
from itertools import count

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from pedlib.compendium.chapter import Chapter, tagged
from pedlib.compendium.interval_plots import interval_plots
from pedlib.compendium.markdown import assignments, box, code, fence, table
from pedlib.compendium.outputs import Origin, Result
from pedlib.compendium.prose import for_book
from pedlib.compendium.results import FINDING, VERDICT, Verdict
from pedlib.plots.style import CAPTION

#: A cell with this tag shows its figure. What else it prints is there for validation alone.
FIGURE_ONLY = "figure-only"
_HIDING = ("hide-cell", "hide-output", "remove-cell", "remove-output")


def page(result: Result) -> NotebookNode:
    """The notebook as the book shows it."""
    notebook = copy.deepcopy(result.notebook)
    labels = (verdict_label(result.chapter, place) for place in count())
    notebook.cells = [part for cell in notebook.cells for part in _split(cell, result, labels)]
    opening = _notices(result)
    findings = [finding["text"] for finding in result.data(FINDING)]
    if findings:
        opening.append(box("What we find", "\n\n".join(findings), "finding"))
    _put_under_title(notebook, "\n\n".join(opening))
    notebook.cells.append(new_markdown_cell(_rerun(result.chapter)))
    notebook.nbformat_minor = max(notebook.nbformat_minor, 5)
    for number, cell in enumerate(notebook.cells):
        # Random ids would make every page look changed to Sphinx.
        cell.id = f"cell-{number}"
    return notebook


def verdict_label(chapter: Chapter, place: int) -> str:
    """The link target of a chapter's first, second, ... verdict."""
    return f"verdict-{chapter.name}-{place + 1}".lower()


def style(verdict: Verdict) -> str:
    """The CSS class of a verdict."""
    return verdict.outcome.replace(" ", "-")


def changed_values(chapter: Chapter) -> str:
    """The values that differ from the defaults, as a phrase."""
    return assignments({name: each.new for name, each in chapter.differences.items()})


def visible_outputs(cell: NotebookNode) -> list[NotebookNode]:
    """A cell's outputs, without those that only validation needs."""
    if not tagged(cell, FIGURE_ONLY):
        return cell.outputs
    return [output for output in cell.outputs if image_type(output) or CAPTION in output.get("data", {})]


def image_type(output: NotebookNode) -> str | None:
    """The type of an output's image, if it has one."""
    return next((kind for kind in output.get("data", {}) if kind.startswith("image/")), None)


def _verdict(verdict: Verdict, result: Result, label: str) -> str:
    parts = [*verdict.paragraphs(), interval_plots(verdict)]
    if result.chapter.changes:
        parts.append(f"**Not the paper's parameters:** {changed_values(result.chapter)}.")
    return box(verdict.title, "\n\n".join(parts), f"verdict {style(verdict)}", label)


def _split(cell: NotebookNode, result: Result, labels: Iterator[str]) -> list[NotebookNode]:
    """A cell as several. Computed Markdown becomes prose, and each other output gets a cell of its own.

    That is because MyST-NB looks for an image's alt text and caption only in the metadata of its cell.
    """
    if cell.cell_type != "code":
        cell.source = for_book(cell.source, bool(result.chapter.changes))
        return [cell]
    hidden = [tag for tag in cell.metadata.get("tags", ()) if tag in _HIDING]
    outputs = visible_outputs(cell)
    cell.outputs = []
    parts = [cell]
    for output in outputs:
        data = output.get("data", {})
        if VERDICT in data:
            verdict = Verdict(**data[VERDICT])
            parts.append(new_markdown_cell(_verdict(verdict, result, next(labels))))
        elif FINDING in data:
            continue
        elif CAPTION in data:
            parts[-1].metadata.mystnb["figure"] = {"caption": data["text/markdown"]}
        elif "text/markdown" in data and not hidden:
            parts.append(new_markdown_cell(data["text/markdown"]))
        else:
            options = copy.deepcopy(cell.metadata.get("mystnb", {}))
            alt = output.get("metadata", {}).get(image_type(output), {}).get("alt")
            if alt:
                options["image"] = {**options.get("image", {}), "alt": alt}
            metadata = {"tags": ["remove-input", *hidden], "mystnb": options}
            # A cell without any source would be dropped.
            parts.append(new_code_cell("# continued", metadata=metadata, outputs=[output]))
    return parts


def _notices(result: Result) -> list[str]:
    notices = []
    if result.origin is Origin.COMMITTED:
        cause = "a recording that it needs could not be had" if result.remark else "no notebook was run"
        text = (
            f"This chapter was not recomputed for this build, because {cause}. It shows the outputs "
            "committed with the notebook. [](/book/rerunning.md) says how to get the data and rerun it."
        )
        if result.unapplied:
            text += f" The values asked for were not applied: {assignments(result.unapplied)}."
        notices.append(box("Not recomputed", text, "warning"))
    if result.chapter.changes:
        text = (
            f"This chapter ran with {changed_values(result.chapter)}. Its figures, numbers and verdicts "
            "follow these values. Paragraphs that describe the results of the defaults are marked."
        )
        notices.append(box("Not the paper's parameters", text, "attention"))
    return notices


def _put_under_title(notebook: NotebookNode, text: str) -> None:
    for cell in notebook.cells:
        if cell.cell_type != "markdown":
            continue
        title = re.search("^# .*$", cell.source, re.MULTILINE)
        if title:
            cell.source = f"{cell.source[: title.end()]}\n\n{text}\n{cell.source[title.end() :]}"
            return
    notebook.cells.insert(0, new_markdown_cell(text))


def _rerun(chapter: Chapter) -> str:
    rows = [
        (code(name), code(repr(chapter.values[name])), parameter.meaning)
        for name, parameter in chapter.parameters.items()
    ]
    text = f"## Rerun this chapter\n\n{fence(chapter.command, 'bash')}"
    if not rows:
        return text
    settings = table(("Parameter", "Value", "Meaning"), rows, "parameters")
    return (
        f"{text}\n\nAdd `-p NAME VALUE` to change any of its parameters ([how](/book/rerunning.md)). The "
        f"notebook has all the code, and the button at the top of this page downloads it.\n\n{settings}"
    )
