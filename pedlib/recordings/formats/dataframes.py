"""Tables that a library opens for us: DataFrames, Parquet files and Excel workbooks."""

import csv
import io
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pedlib.errors import InputError
from pedlib.recordings.sheet import Sheet, check_bytes, check_size

if TYPE_CHECKING:
    import pandas as pd

_LAST_ROW = 2**20  # of a worksheet in Excel
_BYTES_A_CELL = 40


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Libraries meet a damaged file with errors of every type. To the user they all mean the same."""
    try:
        yield
    except (InputError, MemoryError, ImportError, PermissionError):
        raise
    except Exception as error:
        raise InputError(
            f"This {kind} is damaged or cut short ({str(error)[:200]}). Copy or export it again."
        ) from None


def sheet_of(table: "pd.DataFrame", format_name: str) -> Sheet:
    """The columns of a DataFrame, and the named levels of its index."""
    check_size(len(table))
    series = [table.iloc[:, place] for place in range(table.shape[1])]
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    series += [table.index.get_level_values(name).to_series() for name in levels]
    names = [str(column.name) for column in series]
    columns = [_array(column) for column in series]
    return Sheet(names=names, columns=columns, format=format_name, unit_from="column names")


def _array(column: "pd.Series") -> NDArray[Any]:
    if column.dtype.kind in "mM":
        return (column.dt.tz_convert(None) if getattr(column.dt, "tz", None) else column).to_numpy()
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64, na_value=np.nan) if column.hasnans else np.array(column.to_numpy())
    cells = column.astype(object).to_numpy(na_value=None, copy=True)
    try:
        set(cells.tolist())
    except TypeError:  # lists or dictionaries, which can be no position and no id
        cells = np.array([str(cell) for cell in cells], object)
    return cells


def read_parquet(path: Path) -> Sheet:
    from pyarrow import parquet

    with refusing_damage("Parquet file"), parquet.ParquetFile(path) as file:
        check_size(file.metadata.num_rows)
        check_bytes(8 * file.metadata.num_rows * file.metadata.num_columns)
        check_bytes(sum(file.metadata.row_group(k).total_byte_size for k in range(file.num_row_groups)))
        return sheet_of(file.read(use_threads=False).to_pandas(), "Parquet")


def workbook_as_text(path: Path) -> dict[str, str]:
    """Each worksheet as CSV, line for row, so that its titles, units and totals are read as those of CSV."""
    import openpyxl

    with refusing_damage("workbook"), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(book):
            return {worksheet.title: _as_csv(worksheet) for worksheet in book.worksheets}


def _as_csv(worksheet: Any) -> str:
    worksheet.reset_dimensions()  # the size that a sheet declares is often wrong
    rows = []
    width = 0
    for values in worksheet.iter_rows(values_only=True):
        cells = ["" if value is None else " ".join(str(value).split("\n")) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        if len(rows) > _LAST_ROW:
            raise InputError(f"Its rows are numbered beyond the limit of {_LAST_ROW:,}. Save it again.")
        width = max(width, len(cells))
        check_bytes(_BYTES_A_CELL * len(rows) * max(width, len(values)))
    if width == 1:  # a text file that was opened without being split into columns
        return "".join(f"{''.join(cells)}\n" for cells in rows)
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(
        cells + [""] * (width - len(cells)) for cells in rows
    )
    return text.getvalue()
