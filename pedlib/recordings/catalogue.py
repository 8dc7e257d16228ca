"""The recordings that pedlib knows by name, read from `data/catalogue.toml`."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from pedlib._support.files import shipped_root


@dataclass(frozen=True)
class Layout:
    """One of the forms in which a recording circulates.

    Attributes:
        name: Whose form it is, as part of a sentence.
        unit: The unit of its positions, used where the file does not state one.
        fps: Its frame rate, used where the file does not state one.
        columns: The number of columns by which it is known. None for any number.
        along: The axis of its corridor, "x" or "y".
    """

    name: str
    unit: str
    fps: float
    columns: int | None = None
    along: str | None = None


@dataclass(frozen=True)
class Entry:
    """What is known of one recording.

    Attributes:
        name: The name of its file.
        title: What it shows.
        credit: Whom to credit, and under which licence.
        url: Where to download it. None for a file that comes with pedlib.
        in_archive: Whether `url` is a zip archive that holds the file.
        sha256: Its checksum, if a trusted one is known. Otherwise `people` is the check.
        people: How many people it holds.
        unit: The unit of its positions, used where the file does not state one.
        fps: Its frame rate, used where the file does not state one.
        columns: The order of its columns, if that is not the usual one.
        walkable_area: The floor as well-known text, in metres, used where the file has none.
        exits: The parts of that floor towards which people walk, each as well-known text.
        start_area: Where people waited before the run, as well-known text.
        geometry_note: Which parts of all that are documented and which are our estimate.
        synthetic: Whether a simulation made it.
        plain_name: What the book calls it.
        archive_sha256: The checksum of the archive at `url`.
        mirror: A second address, of the file itself, to try if the first fails.
        mirror_git_hash: Git's checksum of the file at `mirror`.
        spellings: Other names that its file goes by.
        layouts: In place of `unit` and `fps`, if copies differ in these. The first that fits a copy counts.
    """

    name: str
    title: str
    credit: str
    url: str | None = None
    in_archive: bool = False
    sha256: str | None = None
    people: int | None = None
    unit: str | None = None
    fps: float | None = None
    columns: str | None = None
    walkable_area: str | None = None
    exits: Sequence[str] = ()
    start_area: str | None = None
    geometry_note: str | None = None
    synthetic: bool = False
    plain_name: str | None = None
    archive_sha256: str | None = None
    mirror: str | None = None
    mirror_git_hash: str | None = None
    spellings: Sequence[str] = ()
    layouts: Sequence[Layout] = ()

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


def plain_name(file: str) -> str:
    """What the book calls a catalogued recording.

    Args:
        file: The name of the recording's file.

    Returns:
        A few plain words, such as "dense corridor", or `file` itself if the catalogue has none for it.
    """
    for entry in catalogue().values():
        if entry.is_named(str(file)):
            return entry.plain_name or file
    return file
