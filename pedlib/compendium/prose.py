"""Turn a notebook's prose into the book's.

The notebooks are written in the plain Markdown that JupyterLab shows. The book can do more with it:

- `<!-- book: TEXT -->`, which JupyterLab hides, becomes TEXT, such as the label of an equation.
- A link to `references.md#KEY` becomes a citation.
- A name such as `pedlib.simulate`, in backticks, becomes a link to the API reference.
- A cell that opens with `OF_DEFAULTS` loses those words, or gets a box if the values were changed.
"""

import re

from pedlib.compendium.markdown import box

#: Opens a cell whose sentences describe results, and so hold only for the default values.
OF_DEFAULTS = "*With the default values:*"


def for_book(source: str, has_changes: bool) -> str:
    """A Markdown cell as MyST."""
    source = re.sub(r"<!-- book: (.*?) -->", r"\1", source, flags=re.DOTALL)
    source = re.sub(r"\[[^]]+]\(\.\./book/references\.md#(\w+)\)", r"{cite:t}`\1`", source)
    source = re.sub(r"(?<![}`[])`(pedlib(\.\w+)+)`", r"{py:obj}`\1`", source)
    if not source.startswith(OF_DEFAULTS):
        return source
    source = source.removeprefix(OF_DEFAULTS).strip()
    return box("With the default values, not yours", source, "note") if has_changes else source
