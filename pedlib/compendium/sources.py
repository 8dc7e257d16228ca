"""Find the compendium's sources and notebooks, and copy them."""

import re
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from pedlib._support.files import shipped_root
from pedlib._support.parsing import parsed
from pedlib.compendium.chapter import Chapter
from pedlib.compendium.notebook_parameters import read_yaml
from pedlib.compendium.stories import sections
from pedlib.errors import InputError

#: What a folder holds if it is a compendium.
SOURCES = ("_config.yml", "_toc.yml", "book", "notebooks")
_LITTER = shutil.ignore_patterns(".*", "__pycache__")


def find_root() -> Path:
    """The compendium that the working folder lies in, or else the one that came with the package."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if all((folder / name).exists() for name in SOURCES):
            return folder
    return shipped_root()


def is_installed(root: Path) -> bool:
    """Whether `root` lies inside an installed package, where nothing may be written."""
    return root.is_relative_to(Path(__file__).parents[1])


def check_settings(root: Path) -> None:
    """Refuse settings that are no sound YAML, before Jupyter Book reads them."""
    for name in ("_config.yml", "_toc.yml"):
        _read(root / name, partial(parsed, partial(yaml.load, Loader=yaml.BaseLoader)))


def all_chapters(root: Path) -> list[Chapter]:
    """The notebooks that the book shows, in its order. A scratch notebook beside them is no chapter."""
    contents = (root / "_toc.yml").read_text(encoding="utf-8")
    names: list[str] = []
    for folder, name in re.findall(r"^[^#\n]*\b(book|notebooks)/([\w-]+)", contents, re.MULTILINE):
        prose = root / folder / f"{name}.md"
        names += sections(prose.read_text(encoding="utf-8")) if prose.exists() else [name]
    paths = [root / "notebooks" / f"{name}.ipynb" for name in names]
    return [Chapter.read(path) for path in paths if path.exists()]


def find_chapter(root: Path, name: str) -> Chapter:
    """The notebook with this path or, failing that, the compendium's notebook of this name."""
    given = Path(name)
    if given.suffix == ".ipynb" and given.is_file():
        return Chapter.read(given.resolve())
    known = {path.stem: path for path in sorted((root / "notebooks").glob("*.ipynb"))}
    stem = given.as_posix().removeprefix("notebooks/").removesuffix(".ipynb")
    if stem not in known:
        raise InputError(f"There is no notebook {name!r}. Give a path, or one of: {', '.join(known)}.")
    return Chapter.read(known[stem])


def source_files(root: Path) -> list[Path]:
    """The files that the book is made from, relative to `root`."""
    found = [path for name in SOURCES for path in (root / name, *sorted((root / name).rglob("*")))]
    relative = [path.relative_to(root) for path in found if path.is_file()]
    return [path for path in relative if not _LITTER("", list(path.parts))]


def copy_sources(target: Path) -> None:
    """Make `target` an editable copy of the compendium that came with the package."""
    is_empty_folder = target.is_dir() and not any(target.iterdir())
    if target.exists() and not is_empty_folder:
        raise InputError(f"{target} exists and is not an empty folder. Choose a new folder.")
    root = shipped_root()
    try:
        for path in source_files(root):
            (target / path).parent.mkdir(parents=True, exist_ok=True)
            # Bytes only: an installed package may be read-only, and the copy must not be.
            shutil.copyfile(root / path, target / path)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Choose another folder.") from error


def with_parameter_file(chapters: list[Chapter], path: Path) -> list[Chapter]:
    """Apply a YAML file of values: `notebook: {name: value}`, or `name: value` for all that have it."""
    given = _read(path, read_yaml)
    if not isinstance(given, dict):
        raise InputError(f"{path} must map notebooks to their values, such as `lanes: {{seeds: 5}}`.")
    names = [chapter.name for chapter in chapters]
    own = {key: values for key, values in given.items() if key in names and isinstance(values, dict)}
    common = {key: value for key, value in given.items() if key not in own}
    for key in common:
        if not any(key in chapter.parameters for chapter in chapters):
            raise InputError(
                f"{key!r} in {path} is neither a parameter nor a notebook followed by its values. The "
                f"notebooks are: {', '.join(names)}. `pedlib run --list` shows their parameters."
            )
    changed = []
    for chapter in chapters:
        shared = {key: value for key, value in common.items() if key in chapter.parameters}
        changed.append(chapter.with_values(shared | own.get(chapter.name, {})))
    return changed


def _read(path: Path, parse: Callable[[bytes], Any]) -> Any:
    try:
        return parse(path.read_bytes())
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise InputError(f"Cannot read {path} as YAML: {error}\nCorrect the file.") from None
