"""The recordings that pedlib knows by name, read from `data/catalogue.toml`."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from pedlib._support.files import shipped_root


@dataclass(frozen=True)
class Layout:
    """One of the forms in which a recording circulates."""

    name: str  # whose form it is, as part of a sentence
    unit: str
    fps: float
    columns: int | None = None  # the number of columns by which it is known; None for any
    along: str | None = None  # the axis of its corridor, "x" or "y"


@dataclass(frozen=True)
class Entry:
    """What is known of one recording. Its unit, rate and floor count only where the file states none."""

    name: str  # of its file
    title: str  # what it shows
    credit: str  # whom to credit, and under which licence
    url: str | None = None  # None for a file that comes with pedlib
    in_archive: bool = False  # whether `url` is a zip archive that holds the file
    sha256: str | None = None  # if a trusted one is known; otherwise `people` is the check
    people: int | None = None
    unit: str | None = None
    fps: float | None = None
    columns: str | None = None  # their order, if that is not the usual one
    walkable_area: str | None = None  # as well-known text in metres, like the next two
    exits: Sequence[str] = ()
    start_area: str | None = None  # where people waited before the run
    geometry_note: str | None = None  # which parts of those are documented, and which are our estimate
    synthetic: bool = False
    plain_name: str | None = None  # what the book calls it
    archive_sha256: str | None = None
    mirror: str | None = None  # a second address, of the file itself, to try if the first fails
    mirror_git_hash: str | None = None
    spellings: Sequence[str] = ()  # other names that its file goes by
    layouts: Sequence[Layout] = ()  # for `unit` and `fps`, if copies differ; the first that fits counts

    def is_named(self, name: str) -> bool:
        """Whether this is one of its names. Case is ignored, as the archive has changed it over time."""
        return name.lower() in (known.lower() for known in (self.name, *self.spellings))


@cache
def catalogue() -> dict[str, Entry]:
    """Every catalogued recording, by the name of its file."""
    entries = tomllib.loads((shipped_root() / "data" / "catalogue.toml").read_text(encoding="utf-8"))
    for facts in entries.values():
        facts["layouts"] = [Layout(**layout) for layout in facts.get("layouts", ())]
    return {name: Entry(name=name, **facts) for name, facts in entries.items()}


def entry_named(name: str) -> Entry | None:
    return next((entry for entry in catalogue().values() if entry.is_named(str(name))), None)


def plain_name(file: str) -> str:
    """What the book calls a catalogued recording.

    Args:
        file: The name of the recording's file.

    Returns:
        A few plain words, such as "dense corridor", or `file` itself if the catalogue has none for it.
    """
    entry = entry_named(file)
    return (entry and entry.plain_name) or file
