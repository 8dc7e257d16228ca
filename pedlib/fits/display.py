"""How a fit or a comparison is shown: its numbers as text, and its summary in a terminal or a notebook."""

import html
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from pedlib.fits.records import FlowReading
from pedlib.measures.statistics import CrowdStatistics

if TYPE_CHECKING:  # pandas is slow to import, and `pedlib simulate` uses a fit without its tables
    import pandas as pd

UNAVAILABLE = "unavailable"
_READINGS = {  # the label and the format of each measure of the stage on flows
    "flow": ("flow (1/s)", ".2f"),
    "jam": ("jam (1/m²)", ".1f"),
    "close": ("within 0.3 m", ".1%"),
    "speed": ("m/s at {:.1f}/m²", ".2f"),
}


class Overview(NamedTuple):
    """What printing a fit or a comparison shows."""

    headline: str
    warnings: Sequence[str]
    tables: Sequence["pd.DataFrame"]
    notes: Sequence[str]

    def as_text(self) -> str:
        parts = [
            *(textwrap.fill(line, 100, break_on_hyphens=False) for line in self._first_lines()),
            *map(_text_table, self.tables),
            "\n".join(textwrap.fill(note, 100) for note in self.notes),
        ]
        return "\n\n".join(parts)

    def as_html(self) -> str:
        parts = [
            *(f"<p><strong>{html.escape(line)}</strong></p>" for line in self._first_lines()),
            *map(html_table, self.tables),
            f"<p>{html.escape(' '.join(self.notes))}</p>",
        ]
        # A file's name may hold dollar signs, which a notebook would typeset as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"

    def _first_lines(self) -> list[str]:
        return [self.headline, *(f"Warning: {warning}" for warning in self.warnings)]


def html_table(table: "pd.DataFrame") -> str:
    return table.to_html(border=0, float_format="{:.3f}".format, na_rep=UNAVAILABLE)


def _text_table(table: "pd.DataFrame") -> str:
    """A table of errors that is wider than a terminal goes on in a second block."""
    width = 100 if (table.dtypes == "float64").all() else None
    text = table.to_string(float_format="{:.3f}".format, na_rep=UNAVAILABLE, line_width=width)
    return "\n".join(line.removesuffix("\\").rstrip() for line in text.splitlines())


def value_and_interval(value: float, interval: Sequence[float]) -> tuple[str, str]:
    """Both as text: with three decimals, or with three significant digits where those would show too few."""
    all_are_small = is_small([value, *interval])

    def shown(number: float) -> str:
        loses_digits = all_are_small or abs(number) < 0.01
        return f"{number:#.3g}" if number and loses_digits else f"{number:z.3f}"

    return shown(value), " to ".join(map(shown, interval))


def is_small(numbers: Sequence[float]) -> bool:
    """Whether three decimals would show fewer than three digits of every one."""
    return all(abs(number) < 0.1 for number in numbers)


def crowd_column(crowd: CrowdStatistics | None) -> dict[str, str]:
    """A crowd's statistics as text, by their labels."""

    def shown(key: str, factor: float, digits: int) -> str:
        value = crowd.get(key) if crowd else None
        return UNAVAILABLE if value is None else f"{factor * value:.{digits}f}"

    side = chance = UNAVAILABLE
    if crowd and not crowd.encounters:
        side = chance = "no encounters"
    elif crowd:
        share, low, high = (shown(key, 100, 0) for key in ("keep_right", "keep_right_low", "keep_right_high"))
        side = f"{share} ({low} to {high}) of {crowd.encounters}"
        chance = shown("keep_right_chance", 100, 0)
    return {
        "time with someone within 0.3 m (%)": shown("too_close", 100, 1),
        "nearest person, median (m)": shown("nearest", 1, 2),
        "mean speed (m/s)": shown("speed", 1, 2),
        "head-on pairs that keep right (%)": side,
        "the same by chance (%)": chance,
    }


def distinct(names: Sequence[str]) -> list[str]:
    """Row labels for runs: their names, numbered if any two are the same."""
    if len(set(names)) == len(names):
        return list(names)
    return [f"{name} ({number})" for number, name in enumerate(names, start=1)]


def flow_table(readings: Sequence[FlowReading]) -> "pd.DataFrame":
    """The readings of the last stage, with a row of text for each."""
    import pandas as pd

    rows = []
    for reading in readings:
        label, form = _READINGS[reading.measure]
        numbers = reading.recorded, reading.before, reading.after
        shown = ["unstable" if value is None else format(value, form) for value in numbers]
        rows.append([f"{reading.recording}: {label.format(reading.density)}", *shown])
    columns = ["", "recorded", "fitted to paths", "and then to flows"]
    return pd.DataFrame(rows, columns=columns).set_index("").rename_axis(None)
