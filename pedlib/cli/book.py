"""`pedlib book` and `pedlib init`: the compendium as a whole."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from pedlib.compendium.outputs import Result


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where to write the book.  [default: _build/html]",
)
@click.option(
    "--parameters",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A YAML file of other values, by notebook. The pages then say that they are not the paper's.",
)
@click.option("--force", is_flag=True, help="Rerun every notebook, changed or not.")
@click.option("--no-run", is_flag=True, help="Run nothing, and show the committed outputs.")
@click.option(
    "--strict", is_flag=True, help="Fail if a recording is missing, other than the paper's own two."
)
def book(out: Path | None, parameters: Path | None, force: bool, no_run: bool, strict: bool) -> None:
    """Run the notebooks and build the HTML book.

    A notebook reruns only if its code, its parameters, its data or the library changed. A chapter whose
    recording cannot be had shows its committed outputs, under a notice. The chapter on the paper's own two
    runs has none, so it is left out if they cannot be had, and a page says why.
    """
    if no_run and (force or parameters or strict):
        raise click.UsageError("--no-run cannot be combined with --force, --parameters or --strict.")
    from tqdm import tqdm

    from pedlib.compendium.outputs import committed, compute
    from pedlib.compendium.paper_runs import with_paper_runs
    from pedlib.compendium.site import WORK, build_site, check_folder
    from pedlib.compendium.sources import (
        all_chapters,
        check_settings,
        find_root,
        is_installed,
        with_parameter_file,
    )

    start = time.perf_counter()
    root = find_root()
    check_settings(root)
    chapters = all_chapters(root)
    if parameters:
        chapters = with_parameter_file(chapters, parameters)
    chapters = with_paper_runs(chapters, root)
    if out is None:
        home = Path() if is_installed(root) else root
        out = home / "_build" / "html"
    check_folder(root, out)
    work = out / WORK if is_installed(root) else root / "_build"
    store = work / "last_runs"

    results = {}
    click.echo(f"Building the book from {len(chapters)} notebooks in {root}", err=True)
    ready = [committed(each) for each in chapters] if no_run else compute(chapters, store, force, strict)
    for result in ready:
        results[result.chapter.name] = result
        tqdm.write(f"[{len(results):>2}/{len(chapters)}] {_line(result)}", file=sys.stderr)
    click.echo("Writing the pages", err=True)
    ordered = [results[chapter.name] for chapter in chapters]
    build_site(root, ordered, out)
    click.echo(_summary(ordered))
    click.echo(f"Built in {time.perf_counter() - start:.0f} s. Open {out / 'index.html'}")


def _line(result: "Result") -> str:
    from pedlib.compendium.outputs import Origin

    if result.origin is not Origin.RUN:
        return f"{result.chapter.name}: {result.origin}"
    return f"{result.chapter.name}: ran in {result.seconds:.0f} s\n{result.remark}".rstrip()


def _summary(results: "list[Result]") -> str:
    from pedlib.compendium.outputs import Origin

    left_out = [result for result in results if result.origin is Origin.NONE]
    results = [result for result in results if result.origin is not Origin.NONE]
    origins = (origin for origin in Origin if origin is not Origin.NONE)
    counts = (f"{sum(result.origin is origin for result in results)} {origin}" for origin in origins)
    lines = [f"Notebooks: {', '.join(counts)}."]
    changed = [result.chapter.name for result in results if result.chapter.changes]
    if changed:
        lines.append(f"Not the paper's parameters: {', '.join(changed)}.")
    missing = [result for result in results if result.origin is Origin.COMMITTED and result.remark]
    for remedy in dict.fromkeys(result.remark for result in missing):
        names = ", ".join(result.chapter.name for result in missing if result.remark == remedy)
        lines.append(f"\nNot recomputed, and shown with committed outputs: {names}.\n{remedy}\n")
    lines += [f"Left out: {result.chapter.title}. {result.remark}".rstrip() for result in left_out]
    return "\n".join(lines)


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def init(folder: Path) -> None:
    """Make DIR an editable copy of the book's notebooks and pages."""
    from pedlib.compendium.sources import copy_sources

    copy_sources(folder)
    click.echo(f"Copied the compendium to {folder}. Inside it, `pedlib book` and `pedlib run` use that copy.")
