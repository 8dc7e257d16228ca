"""Parse a user's JSON, YAML or Python, and refuse what would exhaust the stack or the memory."""

from collections.abc import Callable
from typing import Any, AnyStr

from pedlib.errors import InputError

#: How deep lists and mappings may be nested.
MOST_LEVELS = 100
#: How many characters YAML's aliases may add, if they are written out.
MOST_REPEATED = 100_000

_TOO_DEEP = f"it is nested more than {MOST_LEVELS} levels deep"


def parsed(parse: Callable[[AnyStr], Any], text: AnyStr) -> Any:
    """What `parse` makes of the text. A refusal gives only the cause: the caller knows name and remedy."""
    try:
        value = parse(text)
    except (RecursionError, MemoryError):  # the second is how Python's own parser says it
        raise InputError(_TOO_DEEP) from None
    room = len(text) + MOST_REPEATED
    waiting: list[tuple[object, int]] = [(value, 1)]
    while waiting:
        item, level = waiting.pop()
        if isinstance(item, dict | list | tuple | set):
            if level > MOST_LEVELS:
                raise InputError(_TOO_DEEP)
            members: list[object] = list(item)
            if isinstance(item, dict):
                members += item.values()
            waiting += [(member, level + 1) for member in members]
            room -= len(members)
        elif isinstance(item, str):
            room -= len(item)
        if room < 0:
            raise InputError(f"its aliases repeat more than {MOST_REPEATED:,} characters")
    return value
