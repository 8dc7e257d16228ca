"""The few pieces of MyST Markdown that generated pages are made of."""

import re
from collections.abc import Iterable, Sequence


def code(text: object) -> str:
    """Inline code that stays code whatever the text holds."""
    text = " ".join(str(text).split())
    ticks = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{ticks} {text} {ticks}" if len(ticks) > 1 else f"`{text}`"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], style: str = "") -> str:
    """A table whose cells may hold any inline Markdown, vertical bars included."""
    cells = [[" ".join(cell.split()) for cell in row] for row in (header, *rows)]
    if len(cells) == 1:
        return "None in this build."
    items = "\n".join("* - " + "\n  - ".join(row) for row in cells)
    return f"```{{list-table}}\n:header-rows: 1\n:class: generated {style}\n\n{items}\n```"


def box(title: str, body: str, style: str, label: str = "") -> str:
    """An admonition. With a label, other pages can link to it."""
    name = f":name: {label}\n" if label else ""
    return f"`````{{admonition}} {title}\n:class: {style}\n{name}\n{body}\n`````"
