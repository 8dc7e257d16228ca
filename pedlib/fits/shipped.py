"""The fits that come with pedlib, in `data/fits/`. `make fits` makes them again."""

from pedlib._support.files import shipped_root
from pedlib.errors import InputError
from pedlib.fits import storage
from pedlib.fits.fit import Fit


def shipped_fit(law: str = "crowding") -> Fit:
    """A fit to recordings of doors, a corner and one-way corridors, which comes with pedlib.

    Args:
        law: "crowding", with which :func:`pedlib.evacuate` simulates by default. Or one of its rivals,
            "paper" and "social-force", which were fitted in the same way for comparison.

    Returns:
        The :class:`pedlib.Fit`.
    """
    paths = {path.stem: path for path in sorted((shipped_root() / "data" / "fits").glob("*.json"))}
    if law not in paths:
        raise InputError(f"pedlib comes with no fit of {law!r}. Choose from {', '.join(paths)}.")
    # Without the search for damage in `Fit.load`, which builds every table. A test makes that search.
    return Fit._from_stored(storage.read(paths[law]))
