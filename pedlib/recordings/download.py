"""Download one file, or one member of a zip archive."""

import math
import shutil
import time
from collections.abc import Sequence
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path, PureWindowsPath

from tqdm import tqdm

from pedlib._support.files import git_hash, sha256
from pedlib.errors import InputError
from pedlib.recordings.formats.archives import Unpacker

#: Seconds to wait for a server to connect, or to send more.
PATIENCE = 15.0
#: How often a download is tried.
ATTEMPTS = 3
#: The seconds to wait after its first failure.
PAUSE = 1.0
#: The most seconds that we wait when a server asks us to.
LONGEST_WAIT = 120.0


def fetch(
    url: str, target: Path, in_archive: bool, checksum: str | None = None, spellings: Sequence[str] = ()
) -> None:
    """Save what `url` holds as `target` or, of an archive, the member with that name or one of `spellings`.

    `checksum` is of what the server sends: its SHA-256, or Git's shorter hash. The folder of `target` is
    used as scratch space, and the caller clears it.
    """
    import pooch  # here, since most recordings are found without a download

    received = target.with_name(f"{target.name}.zip") if in_archive else target
    for attempt in range(1, ATTEMPTS + 1):
        try:
            # Pooch sets the total from the server's answer, but needs a bar that has one to start with.
            with tqdm(total=1, desc=target.name, unit="B", unit_scale=True, leave=False) as progress:
                download = pooch.HTTPDownloader(progressbar=progress, chunk_size=65_536, timeout=PATIENCE)
                download(url, str(received), None)
            break
        except OSError as error:  # the errors of requests are among these
            asked = _wait_asked_for(error)
            if attempt == ATTEMPTS or asked > LONGEST_WAIT or not _may_pass(error):
                raise InputError(_cause(error) + _when_to_return(asked)) from None
            wait = max(asked, attempt * PAUSE)
            with tqdm(desc=f"{target.name}: trying again in {wait:g} s", bar_format="{desc}", leave=False):
                time.sleep(wait)
    if checksum and checksum not in (sha256(received), git_hash(received)):
        raise InputError("What arrived was discarded: its checksum is not the catalogue's.")
    if in_archive:
        _extract(received, target, {name.lower() for name in (target.name, *spellings)})


def _wait_asked_for(error: OSError) -> float:
    """The seconds in a busy server's Retry-After, which may be a date. 0 if we can read none."""
    response = getattr(error, "response", None)
    if response is None or response.status_code not in (429, 503):
        return 0
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    try:
        then = parsedate_tz(asked)
        if not then:
            return 0
        # By the server's own clock, as ours may be wrong.
        date = parsedate_tz(response.headers.get("Date", ""))
        now = mktime_tz(date) if date else time.time()
        return max(0, math.ceil(mktime_tz(then) - now))
    except (ValueError, OverflowError):
        return 0


def _when_to_return(seconds: float) -> str:
    if seconds > 365 * 86_400:
        return " It asks us to wait for more than a year."
    moment = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(time.time() + seconds))
    return f" It asks us to wait {seconds:,.0f} s, so try again after {moment} UTC." if seconds else ""


def _may_pass(error: OSError) -> bool:
    """Whether a server was there and then faltered. Without a network, more attempts only waste time."""
    response = getattr(error, "response", None)
    if response is not None:
        return response.status_code >= 500 or response.status_code == 429
    return any(words in str(error) for words in ("Read timed out", "Connection broken", "Connection aborted"))


def _cause(error: OSError) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"The server answered {response.status_code} {response.reason}."
    if "timed out" in str(error):
        return f"The server did not answer for {PATIENCE:g} s."
    if "Connection broken" in str(error) or "Connection aborted" in str(error):
        return "The connection was cut."
    if error.strerror:
        return f"{error.strerror}."
    return f"The server cannot be reached ({type(error).__name__})."


def _extract(archive: Path, target: Path, names: set[str]) -> None:
    """Take out the wanted member, from whatever folder but that of a Mac's notes. Its path is never used."""
    unpacker = Unpacker(target.parent)
    members = [member for member in unpacker.members(archive) if "__MACOSX" not in member]
    wanted = [member for member in members if PureWindowsPath(member).name.lower() in names]
    if not wanted:
        raise InputError(f"The archive has no member named {target.name}.")
    shutil.copyfile(unpacker.extract(archive, wanted[:1])[wanted[0]], target)
