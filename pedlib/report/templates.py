"""What all pages share: templates in which every value stays text, and a file that is written whole."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from pedlib._support.files import atomic


def environment() -> Environment:
    """The templates in this folder."""
    return Environment(loader=PackageLoader("pedlib.report", ""), autoescape=True, undefined=StrictUndefined)


def write_page(page: str, target: Path) -> Path:
    """Write a page whole or not at all, and return its path."""
    with atomic(target) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
    return target
