"""Download one file, or one member of a zip archive."""

import shutil
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

import pooch
from tqdm import tqdm

from pedlib.errors import InputError
from pedlib.recordings.rows import MAX_BYTES

#: Seconds to wait for a server to connect, or to send more.
PATIENCE = 15.0


def fetch(url: str, target: Path, in_archive: bool) -> None:
    """Save what `url` holds as `target`, or only its member of that name if it is an archive.

    The folder of `target` is used as scratch space, and the caller clears it.
    """
    received = target.with_name(f"{target.name}.zip") if in_archive else target
    try:
        # Pooch sets the total from the server's answer, but needs a bar that has one to start with.
        with tqdm(total=1, desc=target.name, unit="B", unit_scale=True, leave=False) as progress:
            download = pooch.HTTPDownloader(progressbar=progress, chunk_size=65_536, timeout=PATIENCE)
            download(url, str(received), None)
    except OSError as error:  # the errors of requests are among these
        raise InputError(_cause(error)) from None
    if in_archive:
        _extract(received, target)


def _cause(error: OSError) -> str:
    if (response := getattr(error, "response", None)) is not None:
        return f"The server answered {response.status_code} {response.reason}."
    if "timed out" in str(error):
        return f"The server did not answer for {PATIENCE:g} s."
    if "Connection broken" in str(error) or "Connection aborted" in str(error):
        return "The connection was cut."
    return (
        f"{error.strerror}." if error.strerror else f"The server cannot be reached ({type(error).__name__})."
    )


def _extract(archive: Path, target: Path) -> None:
    """Copy out the member with the target's name, in whatever folder and case. Its path is never used."""
    try:
        with zipfile.ZipFile(archive) as members:
            name = target.name.lower()
            wanted = [m for m in members.infolist() if PureWindowsPath(m.filename).name.lower() == name]
            if not wanted:
                raise InputError(f"The archive has no member named {target.name}.")
            if wanted[0].file_size > MAX_BYTES:
                raise InputError(f"The archive's {target.name} is larger than pedlib reads.")
            with members.open(wanted[0]) as member, target.open("wb") as copy:
                shutil.copyfileobj(member, copy)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"What arrived is not a sound zip archive ({error}).") from None
