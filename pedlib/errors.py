"""The errors that pedlib raises on purpose, and the warnings that it puts in its results."""

from typing import Self

UNKNOWN_CODE = "unknown"  # of a warning that was saved without its code, or that a user added


class InputError(ValueError):
    """Input was refused. The message names the cause and the remedy."""


class UnstableError(InputError):
    """The forces are too stiff for the time step, so no result would mean anything."""


class BuildError(RuntimeError):
    """A notebook or the book failed for a reason other than refused input."""


class Caveat(str):
    """A warning in a result. It is a string like any other, with a code that a program can rely on.

    Args:
        code: The kind of warning, such as "bent_routes". The wording may change, but the code will not.
        text: The warning, in sentences.

    Example:
        >>> caveat = pedlib.Caveat("few_runs", "Only 2 runs are tested.")
        >>> caveat, caveat.code
        ('Only 2 runs are tested.', 'few_runs')
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        caveat = super().__new__(cls, text)
        caveat.code = code
        return caveat

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))


def code_of(warning: str) -> str:
    return warning.code if isinstance(warning, Caveat) else UNKNOWN_CODE
