"""The parts of a :class:`pedlib.Fit`. All but `Interval` are dictionaries whose keys are also attributes.

So ``fit.gain.low`` is ``fit.gain["low"]``, and both are ``gain.low`` in the saved file. Where a fit from an
earlier release lacks a key, the attribute is None unless another default is given.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
