"""Unpack compressed files and zip archives, within the limit on size."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from pedlib.errors import InputError
from pedlib.recordings.formats.dataframes import refusing_damage
from pedlib.recordings.sheet import check_bytes

ZIP = b"PK\3\4"
_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
COMPRESSED = tuple(_OPENERS)
_MOST_FILES = 100_000
_MOST_SWELLING = 200  # a table of positions packs to about a fifth
_TRIFLE = 2**26  # bytes, which may swell as much as they like


class Unpacker:
    """Writes what it unpacks into a scratch folder, and counts all of it against one limit."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._bytes = 0

    def count(self, size: int) -> None:
        self._bytes += size
        check_bytes(self._bytes)

    def decompress(self, path: Path, start: bytes) -> Path:
        opener = next(opener for mark, opener in _OPENERS.items() if start.startswith(mark))
        with refusing_damage("compressed file"), path.open("rb") as packed, opener(packed) as stream:
            return self._copy(stream, packed.tell)

    def members(self, path: Path) -> dict[str, int]:
        """The size of each file in a zip archive, once it is unpacked."""
        with refusing_damage("zip archive or workbook"), zipfile.ZipFile(path) as archive:
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise InputError("It is locked with a password. Unpack it first.")
            if len(archive.infolist()) > _MOST_FILES:
                raise InputError(f"It holds more files than the limit of {_MOST_FILES:,}. Join them.")
            return {each.filename: each.file_size for each in archive.infolist() if not each.is_dir()}

    def extract(self, path: Path, names: list[str]) -> dict[str, Path]:
        size = path.stat().st_size
        with refusing_damage("zip archive"), zipfile.ZipFile(path) as archive:
            check_bytes(self._bytes + sum(archive.getinfo(name).file_size for name in names))
            files = {}
            for name in names:
                with archive.open(name) as stream:
                    files[name] = self._copy(stream, lambda: size)
            return files

    def _copy(self, stream: IO[bytes], packed_so_far: Callable[[], int]) -> Path:
        # Under a name of our own: one from an archive could lead out of the folder.
        with tempfile.NamedTemporaryFile(dir=self._scratch, delete=False) as target:
            while block := stream.read(2**22):
                self.count(len(block))
                if target.tell() > max(_TRIFLE, _MOST_SWELLING * packed_so_far()):
                    raise InputError(
                        f"Unpacked, it is too large for what it holds: the limit is {_MOST_SWELLING} times "
                        "its packed size. If it is a table all the same, unpack it first."
                    )
                target.write(block)
        return Path(target.name)
