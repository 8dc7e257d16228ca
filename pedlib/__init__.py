"""Simulate, measure and calibrate the anisotropic pedestrian model of Turarov and Totzeck."""

from importlib.metadata import version

import lazy_loader

__version__ = version("pedlib")

# The public names are listed in __init__.pyi and load on first use, so that `pedlib --help`
# and `pedlib inspect` pay for neither Numba nor Matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
