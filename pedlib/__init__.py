"""Simulate, measure and calibrate the anisotropic pedestrian model of Turarov and Totzeck."""

from typing import Any

import lazy_loader

# The public names are listed in __init__.pyi and load on first use, so that `pedlib --help`
# and `pedlib inspect` pay for neither Numba nor Matplotlib.
_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("pedlib")
    return _public(name)
