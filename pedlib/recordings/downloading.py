"""Download one file, or one member of a zip archive."""

import hashlib
import shutil
import time
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

import pooch
from tqdm import tqdm

from pedlib.errors import InputError
from pedlib.files import sha256
from pedlib.recordings.rows import MAX_BYTES

#: Seconds to wait for a server to connect, or to send more.
PATIENCE = 15.0
#: How often a download is tried, and the seconds to wait after its first failure.
ATTEMPTS, PAUSE = 3, 1.0


def fetch(url: str, target: Path, in_archive: bool, checksum: str | None = None) -> None:
    """Save what `url` holds as `target`, or only its member of that name if it is an archive.

    `checksum` is of what the server sends: its SHA-256, or Git's shorter hash. The folder of `target` is
    used as scratch space, and the caller clears it.
    """
    received = target.with_name(f"{target.name}.zip") if in_archive else target
    for attempt in range(1, ATTEMPTS + 1):
        try:
            # Pooch sets the total from the server's answer, but needs a bar that has one to start with.
            with tqdm(total=1, desc=target.name, unit="B", unit_scale=True, leave=False) as progress:
                download = pooch.HTTPDownloader(progressbar=progress, chunk_size=65_536, timeout=PATIENCE)
                download(url, str(received), None)
            break
        except OSError as error:  # the errors of requests are among these
            if attempt == ATTEMPTS or not _may_pass(error):
                raise InputError(_cause(error)) from None
            time.sleep(attempt * PAUSE)
    if checksum and checksum not in (sha256(received), _git_hash(received)):
        raise InputError("What arrived was discarded: its checksum is not the catalogue's.")
    if in_archive:
        _extract(received, target)


def _may_pass(error: OSError) -> bool:
    """Whether a server was there and then faltered. Without a network, more attempts only waste time."""
    if (response := getattr(error, "response", None)) is not None:
        return response.status_code >= 500 or response.status_code == 429
    return any(words in str(error) for words in ("Read timed out", "Connection broken", "Connection aborted"))


def _git_hash(path: Path) -> str:
    with path.open("rb") as file:
        header = f"blob {path.stat().st_size}\0".encode()
        return hashlib.file_digest(file, lambda: hashlib.sha1(header)).hexdigest()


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
