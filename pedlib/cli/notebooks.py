"""`pedlib run` and `pedlib refresh`: rerun single notebooks."""

from pathlib import Path

import click


@click.command()
@click.argument("notebook")
@click.option("-p", "values", type=(str, str), multiple=True, metavar="NAME VALUE")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="_build/runs")
def run(notebook: str, values: tuple[tuple[str, str], ...], out: Path) -> None:
    """Rerun one notebook."""
    from pedlib.compendium.execution import BuildError, execute, save
    from pedlib.compendium.sources import find_chapter, find_root

    chapter = find_chapter(find_root(), notebook).with_values(dict(values))
    try:
        execution = execute(chapter)
    except BuildError as error:
        raise click.ClickException(str(error)) from error
    save(execution.notebook, out / chapter.path.name)
    click.echo(f"{execution.warnings}\nWrote {out / chapter.path.name} in {execution.seconds:.0f} s.")


@click.command()
@click.argument("notebooks", nargs=-1)
def refresh(notebooks: tuple[str, ...]) -> None:
    """Rerun NOTEBOOKS, or all of them, and rewrite their committed outputs."""
    from pedlib.compendium.execution import BuildError, execute, save, shrink_images
    from pedlib.compendium.sources import all_chapters, find_chapter, find_root

    root = find_root()
    for chapter in [find_chapter(root, name) for name in notebooks] or all_chapters(root):
        try:
            execution = execute(chapter)
        except BuildError as error:
            raise click.ClickException(str(error)) from error
        shrink_images(execution.notebook)
        save(execution.notebook, chapter.path)
        click.echo(f"{chapter.name}: {execution.seconds:.0f} s, {chapter.path.stat().st_size / 1000:.0f} kB")
        if execution.warnings:
            click.echo(execution.warnings, err=True)
