"""Keep text from being read as Markdown."""

import re

# Anywhere in a word. An underscore between letters or digits, as in most names of files, marks nothing.
_MARKUP = re.compile(r"[\\`*<>\[\]{}$&~|#@]|(?<![^\W_])_|_(?![^\W_])|://|www\.", re.IGNORECASE)
_OPENS_A_BLOCK = re.compile(r"[-+=%:(]|\d+[.)]$")


def code(text: object) -> str:
    """Inline code that stays code whatever the text holds."""
    text = " ".join(str(text).split())
    ticks = "`" * (1 + longest_ticks(text))
    return f"{ticks} {text} {ticks}" if len(ticks) > 1 else f"`{text}`"


def inert(text: str) -> str:
    """One line, in which each word that could be markup is code.

    Backslashes would not do: JupyterLab typesets what is between dollar signs after it has dropped them.
    """
    return " ".join(
        code(word) if _MARKUP.search(word) or (place == 0 and _OPENS_A_BLOCK.match(word)) else word
        for place, word in enumerate(text.split())
    )


def longest_ticks(text: str) -> int:
    return max(map(len, re.findall("`+", text)), default=0)
