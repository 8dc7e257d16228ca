"""Find the law that a user means: by its name, or in their own Python file."""

import os
import runpy
import sys
import traceback
from pathlib import Path
from typing import TypeAlias

from pedlib._support.files import PathLike
from pedlib.errors import InputError
from pedlib.law_interface import Law
from pedlib.laws.law import ForceLaw
from pedlib.model import PAPER_LAW

LawOption: TypeAlias = Law | PathLike
SHIPPED = ("paper", "social-force", "anticipating", "crowding")


def find_law(law: LawOption) -> Law:
    """The law with this name, or the one in this file."""
    if isinstance(law, Law):
        return law
    name = str(law).replace("_", "-")
    if name == PAPER_LAW.name:
        return PAPER_LAW
    if name in SHIPPED:
        from pedlib.laws import library  # it needs SymPy, which is slow to import

        return getattr(library, name.replace("-", "_"))
    if isinstance(law, str | os.PathLike) and Path(law).suffix == ".py":
        return _from_file(Path(law))
    raise InputError(
        f"law must be {', '.join(SHIPPED)}, a .py file, or the result of pedlib.force_law, not {law!r}. "
        "A law's values go in start."
    )


def _from_file(path: Path) -> ForceLaw:
    """Run the file, with its folder open to imports, and take the law that it defines."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give one that defines a law with pedlib.force_law.")
    folder = str(path.absolute().parent)
    sys.path.append(folder)
    try:
        namespace = runpy.run_path(str(path))
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        where = f"{path}, line {lines[-1]}" if lines else str(path)
        cause = (
            error if isinstance(error, InputError) else f"{type(error).__name__}: {error}. Correct the file."
        )
        raise InputError(f"{where}: {cause}") from error
    finally:
        sys.path.remove(folder)
    from pedlib.laws import library

    found = {law for law in namespace.values() if isinstance(law, ForceLaw)}
    shipped = {law for law in vars(library).values() if isinstance(law, ForceLaw)}
    own = found if found <= shipped else found - shipped  # ours count only if the file has none of its own
    if len(own) != 1:
        names = f"the laws {', '.join(sorted(law.name for law in own))}" if own else "no law"
        raise InputError(f"{path} defines {names}. It must have exactly one function with @pedlib.force_law.")
    return own.pop()
