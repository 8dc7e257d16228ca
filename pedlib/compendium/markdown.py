"""The few pieces of MyST Markdown that generated pages are made of."""

from collections.abc import Iterable, Mapping, Sequence

from pedlib._support.markup import code, longest_ticks


def fence(text: str, opening: str) -> str:
    """A fenced block, or a directive, that nothing in the text can close."""
    ticks = "`" * max(3, 1 + longest_ticks(text))
    return f"{ticks}{opening}\n{text}\n{ticks}"


def assignments(values: Mapping[str, object]) -> str:
    """Parameter values as a phrase."""
    return ", ".join(code(f"{name} = {value!r}") for name, value in values.items())


def table(header: Sequence[str], rows: Iterable[Sequence[str]], style: str = "") -> str:
    """A table whose cells may hold any inline Markdown, vertical bars included."""
    cells = [[" ".join(cell.split()) for cell in row] for row in (header, *rows)]
    if len(cells) == 1:
        return "None in this build."
    items = "\n".join("* - " + "\n  - ".join(row) for row in cells)
    return fence(f":header-rows: 1\n:class: generated {style}\n\n{items}", "{list-table}")


def box(title: str, body: str, style: str, label: str = "") -> str:
    """An admonition. With a label, other pages can link to it."""
    name = f":name: {label}\n" if label else ""
    return fence(f":class: {style}\n{name}\n{body}", f"{{admonition}} {title}")


def notice(text: str) -> str:
    """One quiet line about this copy of the book."""
    return f"[{text}]{{.notice}}"
