"""The error of a failed notebook or book. It stands alone so that catching it loads no Jupyter."""


class BuildError(RuntimeError):
    """A notebook or the book failed for a reason other than refused input."""
