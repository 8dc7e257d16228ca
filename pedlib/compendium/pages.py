"""Turn a notebook with outputs into a page: finding on top, verdicts boxed, parameters at the end."""

import copy
import re
from collections.abc import Iterator
from itertools import count

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from pedlib.compendium.chapter import Chapter
from pedlib.compendium.interval_plots import interval_plots
from pedlib.compendium.markdown import box, code, table
from pedlib.compendium.outputs import Origin, Result
from pedlib.compendium.results import FINDING, VERDICT, Verdict

_HIDING = ("hide-cell", "hide-output", "remove-cell", "remove-output")


def page(result: Result) -> NotebookNode:
    """The notebook as the book shows it."""
    notebook = copy.deepcopy(result.notebook)
    labels = (verdict_label(result.chapter, place) for place in count())
    notebook.cells = [part for cell in notebook.cells for part in _split(cell, result, labels)]
    opening = _notices(result)
    if findings := [finding["text"] for finding in result.data(FINDING)]:
        opening.append(box("Finding", "\n\n".join(findings), "finding"))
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


def assignments(values: dict[str, object]) -> str:
    """Parameter values as a phrase."""
    return ", ".join(code(f"{name} = {value!r}") for name, value in values.items())


def _verdict(verdict: Verdict, result: Result, label: str) -> str:
    parts = [*verdict.paragraphs(), interval_plots(verdict)]
    if result.chapter.changes:
        parts.append(f"**Not the paper's parameters:** {assignments(result.chapter.changes)}.")
    title = f"Claim {verdict.key}: {verdict.outcome}"
    return box(title, "\n\n".join(parts), f"verdict {style(verdict)}", label)


def _split(cell: NotebookNode, result: Result, labels: Iterator[str]) -> list[NotebookNode]:
    """A cell as several: computed Markdown becomes prose, and each image gets a cell for its alt text."""
    if cell.cell_type != "code":
        return [cell]
    hidden = [tag for tag in cell.metadata.get("tags", ()) if tag in _HIDING]
    parts, outputs, cell.outputs = [cell], cell.outputs, []
    for output in outputs:
        data = output.get("data", {})
        if VERDICT in data:
            parts.append(new_markdown_cell(_verdict(Verdict(**data[VERDICT]), result, next(labels))))
        elif FINDING in data:
            continue
        elif "text/markdown" in data and not hidden:
            parts.append(new_markdown_cell(data["text/markdown"]))
        else:
            alt = next((output.metadata[kind].get("alt") for kind in data if kind in output.metadata), None)
            if parts[-1].cell_type != "code" or (alt and _has_image(parts[-1])):
                # A cell without any source would be dropped.
                parts.append(new_code_cell("# continued", metadata={"tags": ["remove-input", *hidden]}))
            if alt:
                # MyST-NB looks for alt text only in the metadata of the cell.
                parts[-1].metadata.setdefault("mystnb", {})
                parts[-1].metadata.mystnb["image"] = {
                    **parts[-1].metadata.mystnb.get("image", {}),
                    "alt": alt,
                }
            parts[-1].outputs.append(output)
    return parts


def _has_image(cell: NotebookNode) -> bool:
    return any(kind.startswith("image/") for output in cell.outputs for kind in output.get("data", {}))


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
            f"This chapter ran with {assignments(result.chapter.changes)}. Its figures, numbers and verdicts "
            "follow these values. Its prose was written for the defaults."
        )
        notices.append(box("Not the paper's parameters", text, "attention"))
    return notices


def _put_under_title(notebook: NotebookNode, text: str) -> None:
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and (title := re.search("^# .*$", cell.source, re.MULTILINE)):
            cell.source = f"{cell.source[: title.end()]}\n\n{text}\n{cell.source[title.end() :]}"
            return
    notebook.cells.insert(0, new_markdown_cell(text))


def _rerun(chapter: Chapter) -> str:
    rows = [
        (code(name), code(repr(chapter.values[name])), parameter.meaning)
        for name, parameter in chapter.parameters.items()
    ]
    text = f"## Rerun this chapter\n\n```bash\n{chapter.command}\n```"
    if not rows:
        return text
    return (
        f"{text}\n\nAdd `-p NAME VALUE` to change any of its parameters ([how](/book/rerunning.md)).\n\n"
        + table(("Parameter", "Value", "Meaning"), rows, "parameters")
    )
