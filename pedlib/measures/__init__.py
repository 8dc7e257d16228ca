"""Measures of simulated and recorded crowds alike."""

import lazy_loader

# Loaded on first use, so that `pedlib inspect` does not pay for measures that it never takes.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
