"""Keep the record of all measurements, and quote it in the book.

The book's text is `template.md`, in which `<group; work; measure>` stands for the figure in the one row of
that group whose two cells have these words. A fourth part may ask for the figure's `inverse`, or for the
`remark` that the measure has in brackets. After a change to the template, `python -m benchmarks.page` writes
the page again without measuring.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pedlib._support.files import atomic

HERE = Path(__file__).parent
RECORD, TEMPLATE = HERE / "results.md", HERE / "template.md"
PAGE = HERE.parent / "book" / "benchmark_results.md"

#: Each group's module and title.
GROUPS = {
    "waiting": "Waiting, beside the first release",
    "book": "Building the book",
    "kernels": "Speed on one thread",
    "peak": "How near to the processor's limit?",
    "laws": "Written force laws",
    "threads": "Two threads",
    "growth": "Growth",
    "evacuation": "Emptying a floor",
    "reading": "Reading",
    "plausibility": "The check on bodies",
    "searching": "With and without the gradient",
    "prediction": "Prediction of real crowds",
    "doors": "Unseen doors, beside JuPedSim",
    "anticipation": "The anticipating law on a series",
    "placebos": "Placebos",
    "strangers": "Strangers who share a pace",
    "power": "Crowds that do interact",
    "series": "A longer series",
    "recovery": "Recovery from synthetic crowds",
}
INTRODUCTION = """# Benchmark results

Written by `make bench`. The targets are our own goals. Each heading names the module whose docstring gives
the method. [The book](../book/benchmarks.md) quotes the main figures."""
QUOTE = re.compile(r"<(\w+); ([^<>;]+); ([^<>;]+)(?:; (inverse|remark))?>")


class Result(NamedTuple):
    """A group's table, and a sentence on the machine that measured it."""

    machine: str
    table: str

    def rows(self, work: str, measure: str) -> Iterator[tuple[str, str]]:
        """The measure and figure of each row with these words. An empty first cell repeats the one above."""
        above = ""
        for line in self.table.splitlines()[2:]:
            first, second, figure = (cell.strip() for cell in line.split("|")[1:4])
            above = first or above
            if work in above and measure in second:
                yield second, figure


def read_record(path: Path = RECORD) -> dict[str, Result]:
    sections = re.findall(r"^## .* \(`(\w+)`\)\n\n(.*)\n\n((?:\|.*\n)+)", path.read_text("utf-8"), re.M)
    return {name: Result(machine, table.strip()) for name, machine, table in sections}


def fill_in_figures(template: str, results: dict[str, Result]) -> str:
    """The template, with its figures and machines taken from the results."""
    machines = []

    def figure(quote: re.Match[str]) -> str:
        found = list(results[quote[1]].rows(quote[2], quote[3])) if quote[1] in results else []
        if len(found) != 1:
            raise LookupError(f"{quote[0]} must match one row of the record, but matches {len(found)}.")
        machines.append(results[quote[1]].machine)
        measure, value = found[0]
        if quote[4] == "remark":
            return measure.partition("(")[2].removesuffix(")")
        return f"{1 / float(value):.3g}" if quote[4] == "inverse" else value

    text = QUOTE.sub(figure, template)
    return text.replace("<machines>", " ".join(dict.fromkeys(machines)))


def record(measured: dict[str, Result], path: Path = RECORD, page: Path = PAGE) -> None:
    """Put some groups' results in the place of their last ones, keep the others, and write the page."""
    results, parts = read_record(path) | measured, [INTRODUCTION]
    for name, title in GROUPS.items():
        if name in results:
            parts += [f"## {title} (`{name}`)", *results[name]]
    with atomic(path) as scratch:
        scratch.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    text = fill_in_figures(TEMPLATE.read_text("utf-8"), results)
    with atomic(page) as scratch:
        scratch.write_text(f"% Written by `make bench`, from benchmarks/template.md.\n\n{text}", "utf-8")


if __name__ == "__main__":
    record({})
