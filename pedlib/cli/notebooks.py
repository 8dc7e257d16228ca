"""`pedlib run` and `pedlib refresh`: rerun single notebooks."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from pedlib._support.files import check_writable
from pedlib.errors import InputError

if TYPE_CHECKING:
    from pedlib.compendium.chapter import Chapter


@click.command()
@click.argument("notebook", required=False)
@click.option(
    "-p",
    "--parameter",
    "values",
    type=(str, str),
    multiple=True,
    metavar="NAME VALUE",
    help="Another value for a parameter, or for one entry of a dictionary. Write a list as '[0.4, 0.6]'. "
    "May be repeated.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="_build/runs",
    metavar="DIR",
    show_default=True,
    help="Where to write the page of results, and the notebook with its new outputs.",
)
@click.option("--list", "listing", is_flag=True, help="Show the notebooks and their parameters; run nothing.")
def run(notebook: str | None, values: tuple[tuple[str, str], ...], out: Path, listing: bool) -> None:
    """Rerun one notebook, with other parameters if you like.

    It writes a page that sets your figures and findings beside those of the default values.
    NOTEBOOK is a name from --list, or a path. Names and types are checked before anything runs.
    """
    from pedlib.compendium.sources import all_chapters, find_chapter, find_root

    root = find_root()
    if listing:
        chapters = [find_chapter(root, notebook)] if notebook else all_chapters(root)
        click.echo("\n\n".join(map(_describe, chapters)))
    elif notebook is None:
        raise click.UsageError("Name a notebook. `pedlib run --list` shows them.")
    else:
        _run(find_chapter(root, notebook).with_values(dict(values)), out)


def _describe(chapter: "Chapter") -> str:
    lines = [f"{click.style(chapter.name, bold=True)}: {chapter.title}"]
    for name, parameter in chapter.parameters.items():
        meaning = click.style(f"  # {parameter.meaning}", dim=True) if parameter.meaning else ""
        lines.append(f"  {name}: {parameter.annotation} = {parameter.default!r}{meaning}")
    return "\n".join(lines)


def _run(chapter: "Chapter", out: Path) -> None:
    from pedlib.compendium.execution import execute
    from pedlib.compendium.inputs import Inputs
    from pedlib.compendium.outputs import Origin, Result
    from pedlib.compendium.rerun import notice, write_rerun
    from pedlib.compendium.results import FINDING, VERDICT, Verdict

    target = out / chapter.path.name
    if target.resolve() == chapter.path.resolve():
        raise InputError(f"{target} is the notebook itself. Choose another --out, or use `pedlib refresh`.")
    check_writable(out)
    # A missing recording is refused, or downloaded with its progress in sight, before the kernel starts.
    Inputs().checksums(chapter)
    execution = execute(chapter)
    result = Result(chapter, execution.notebook, Origin.RUN)
    notebook, page = write_rerun(result, out)
    if execution.warnings:
        click.echo(execution.warnings, err=True)
    if chapter.changes:
        click.echo(f"{notice(chapter)}\n")
    for finding in result.data(FINDING):
        click.echo(f"{finding['text'].replace('**', '')}\n")
    for verdict in result.data(VERDICT):
        click.echo(f"{Verdict(**verdict)}\n")
    click.echo(f"Ran in {execution.seconds:.0f} s. Wrote {notebook}\nOpen {page} in a browser.")


@click.command()
@click.argument("notebooks", nargs=-1)
def refresh(notebooks: tuple[str, ...]) -> None:
    """Rerun NOTEBOOKS, or all, and rewrite their committed outputs.

    These are what the tests validate against. They are kept small, and free of timings, progress bars
    and warnings.
    """
    from pedlib.compendium.execution import execute, save, shrink_images
    from pedlib.compendium.sources import all_chapters, find_chapter, find_root, is_installed

    root = find_root()
    chapters = [find_chapter(root, name) for name in notebooks] or all_chapters(root)
    if is_installed(root) and any(chapter.path.is_relative_to(root) for chapter in chapters):
        raise InputError("The installed notebooks are not for editing. Make a copy with `pedlib init DIR`.")
    for chapter in chapters:
        execution = execute(chapter)
        shrink_images(execution.notebook)
        save(execution.notebook, chapter.path)
        click.echo(f"{chapter.name}: {execution.seconds:.0f} s, {chapter.path.stat().st_size / 1000:.0f} kB")
        if execution.warnings:
            click.echo(execution.warnings, err=True)
