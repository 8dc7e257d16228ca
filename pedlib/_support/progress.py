"""Progress bars for long work."""

from typing import Any

from tqdm import tqdm


def progress_bar(wanted: bool, **options: Any) -> tqdm:
    """A bar on standard error that vanishes when done. `TQDM_DISABLE=1` hides even one that is wanted."""
    if not wanted:
        options["disable"] = True
    return tqdm(leave=False, **options)
