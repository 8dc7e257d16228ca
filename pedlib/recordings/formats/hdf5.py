"""The HDF5 files of the Pedestrian Dynamics Data Archive, and those that JuPedSim writes in their layout."""

import faulthandler
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from pedlib._support.checks import positive
from pedlib.errors import InputError
from pedlib.recordings.columns import LENGTH, length_unit
from pedlib.recordings.formats.dataframes import refusing_damage
from pedlib.recordings.sheet import Sheet, check_bytes, check_size, parse_area
from pedlib.trajectories import FROM_FORMAT


def read_hdf5(path: Path) -> Sheet:
    """Read the dataset `trajectory`, its rate, and the walkable area."""
    # The HDF5 library can crash or loop for ever on a damaged file, so another process tries it first.
    trial = subprocess.run([sys.executable, "-P", "-m", __name__, path], capture_output=True, check=False)
    if trial.returncode and trial.stdout:
        raise InputError("This HDF5 file is damaged: reading it does not end well. Copy or export it again.")
    return _open_and_read(path)


def _open_and_read(path: Path) -> Sheet:
    with refusing_damage("HDF5 file"), path.open("rb") as stream:
        try:
            # By its name, HDF5 shares the file with a caller who has it open, unsaved changes included.
            file = h5py.File(path, "r")
        except OSError:  # it is locked, or open with other settings: a plain stream minds neither
            file = h5py.File(stream, "r")
        with file:
            return _read(file)


def _read(file: h5py.File) -> Sheet:
    dataset = file.get("trajectory")
    if not isinstance(dataset, h5py.Dataset) or not dataset.dtype.names or dataset.ndim != 1:
        raise InputError(
            "This HDF5 file has no table named 'trajectory' with the fields id, frame, x and y, as the "
            "archive's have. Load it yourself and use pedlib.from_dataframe, or export it as CSV."
        )
    check_size(len(dataset))
    check_bytes(len(dataset) * dataset.dtype.itemsize)
    names = [name for name in dataset.dtype.names if dataset.dtype[name].kind in "biufSO"]
    table = dataset.fields(names)[:]
    # The archive describes each field in an attribute, such as "x-coordinate (meter [m])".
    described = re.search(rf"\[({LENGTH})\]", _text(dataset.attrs.get("x", "")))
    fps = dataset.attrs.get("fps", file.attrs.get("fps"))
    floors = [file.attrs.get("wkt_geometry", "")]
    if isinstance(later := file.get("geometry/wkt"), h5py.Dataset):  # JuPedSim's floor may change
        check_size(later.size)
        check_bytes(later.nbytes)
        floors += list(np.ravel(later[()]))
    is_simulated = "jupedsim" in _text(file.attrs.get("producer", "")).lower()
    return Sheet(
        names=names,
        columns=[_column(table[name]) for name in names],
        format="JuPedSim HDF5" if is_simulated else "archive HDF5",
        unit=length_unit(described[1]) if described else "m",
        fps=None if fps is None else positive("Its fps attribute", float(_text(fps))),
        unit_from="file" if described else FROM_FORMAT,
        fps_from="file",
        walkable_area=parse_area([text for text in dict.fromkeys(map(_text, floors)) if text]),
        synthetic=is_simulated,
    )


def _column(values: NDArray[Any]) -> NDArray[Any]:
    return values if values.dtype.kind in "iuf" else np.array([_text(value) for value in values], object)


def _text(attribute: Any) -> str:
    value = np.ravel(attribute)[0] if np.size(attribute) else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


if __name__ == "__main__":
    os.write(1, b"started")
    faulthandler.dump_traceback_later(5 + Path(sys.argv[1]).stat().st_size / 1e6, exit=True)  # seconds
    with suppress(Exception):
        _open_and_read(Path(sys.argv[1]))
