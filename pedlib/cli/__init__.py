"""The `pedlib` command. Heavy imports wait inside each command, so that `pedlib --help` is quick."""

import atexit
import gc
import io
import sys
from typing import Any

import click

from pedlib.cli import book, calibrate, compare, inspect, notebooks, simulate
from pedlib.errors import BuildError, InputError


class Refusal(click.ClickException):
    """Refused input: a message without a traceback, and status 2."""

    exit_code = 2


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        # Not every terminal or pipe has "λ", and a file's name need not be valid text.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        # Importing the numerical libraries makes a million objects and no garbage. Searching them for some,
        # again and again and once more at the exit, would take a quarter of a short command's time.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise Refusal(str(error)) from error
        except MemoryError as error:
            raise Refusal("The memory ran out. Give fewer or shorter recordings, or a larger dt.") from error
        except BuildError as error:
            raise click.ClickException(str(error)) from error


@click.group(
    cls=_Commands,
    commands=[
        book.book,
        book.init,
        notebooks.run,
        notebooks.refresh,
        inspect.inspect,
        calibrate.calibrate,
        compare.compare,
        simulate.simulate,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="pedlib")
def main() -> None:
    """Simulate and calibrate the anisotropic pedestrian model, and rebuild the book about it."""
