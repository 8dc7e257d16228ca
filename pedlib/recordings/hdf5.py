"""The HDF5 files of the Pedestrian Dynamics Data Archive."""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pedlib.errors import InputError, positive
from pedlib.recordings.columns import LENGTH, Columns, assign, length_unit
from pedlib.recordings.rows import Rows, check_size, parse_area


def read_hdf5(path: Path, columns: Columns | None) -> Rows:
    """Read the dataset `trajectory`, its rate, and the walkable area."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return _read(file, columns)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"This HDF5 file is damaged or cut short ({error}). Copy or export it again."
        ) from None


def _read(file: h5py.File, columns: Columns | None) -> Rows:
    dataset = file.get("trajectory")
    if not isinstance(dataset, h5py.Dataset) or not dataset.dtype.names or dataset.ndim != 1:
        raise InputError(
            "This HDF5 file has no table named 'trajectory' with the fields id, frame, x and y, as the "
            "archive's have. Load it yourself and use pedlib.from_dataframe, or export it as CSV."
        )
    check_size(len(dataset))
    names = dataset.dtype.names
    found = assign(names, columns)
    if any(dataset.dtype[column].shape for column in found.index.values()):
        raise InputError("A field of its table holds arrays. Export one row for each person and frame.")
    table = dataset.fields([names[column] for column in found.index.values()])[:]
    values = {role: table[names[i]].astype(np.float64) for role, i in found.index.items() if role != "id"}
    ids = table[names[found.index["id"]]]
    values["id"] = ids if ids.dtype.kind in "iuf" else np.array([_text(label) for label in ids], dtype=object)
    # The archive describes each field in an attribute, such as "x-coordinate (meter [m])".
    described = re.search(rf"\[({LENGTH})\]", _text(dataset.attrs.get("x", "")))
    unit = found.unit or (described and length_unit(described[1]))
    fps = dataset.attrs.get("fps", file.attrs.get("fps"))
    geometry = _text(file.attrs.get("wkt_geometry", ""))
    return Rows(
        "archive HDF5",
        values,
        unit=unit or "m",
        seconds=found.seconds,
        fps=None if fps is None else positive("Its fps attribute", float(_text(fps))),
        unit_from="file" if unit else "format",
        fps_from="file",
        order="named" if columns is None else "given",
        walkable_area=parse_area([geometry] if geometry else []),
    )


def _text(attribute: Any) -> str:
    value = np.ravel(attribute)[0] if np.size(attribute) else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
