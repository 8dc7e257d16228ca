"""Two names that users' copies of the released notebooks import from here. Nothing in pedlib does."""

from pedlib.fits.fit import Fit
from pedlib.validation.baselines import LABELS

__all__ = ["LABELS", "headline"]


def headline(fit: Fit) -> str:
    return fit.headline
