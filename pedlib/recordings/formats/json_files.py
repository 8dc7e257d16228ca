"""JSON: the lines of TrajNet++, Pathfinder's occupants, and plain records with one sighting each."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import median_low
from typing import Any

from pedlib._support.checks import positive
from pedlib._support.limits import check_memory
from pedlib.errors import InputError
from pedlib.recordings.formats.dataframes import refusing_damage, sheet_of
from pedlib.recordings.sheet import Sheet
from pedlib.trajectories import FROM_FORMAT, FROM_SCENES

_BYTES_A_CHARACTER = 12  # once the text has become Python's dictionaries
_UNKNOWN = (
    "It is JSON, but neither TrajNet++'s nor Pathfinder's, nor a list of records with one sighting each. "
    "Load it yourself and use pedlib.from_dataframe, or export CSV."
)
_NOT_BLANK = re.compile(r"\S")


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(?:\[\s*[\[{\]]|\{\s*["}])', text))


def read_json(text: str) -> Sheet:
    """Read one JSON value, or one on each line."""
    check_memory(_BYTES_A_CHARACTER * len(text), "Reading this JSON", "Split it by time, or export CSV.")
    with refusing_damage("JSON file"):
        values = list(_values(text))
        records = values[0] if isinstance(values[0], list) and len(values) == 1 else values
        if not records or not all(isinstance(record, dict) for record in records):
            raise InputError(_UNKNOWN)
        if any("track" in record and isinstance(record["track"], dict) for record in records):
            return _trajnet(records)
        if len(values) == 1 and isinstance(values[0], dict):
            return _pathfinder(values[0])
        return _sheet(records, "JSON")


def _values(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder()
    end = 0
    while start := _NOT_BLANK.search(text, end):
        value, end = decoder.raw_decode(text, start.start())
        yield value


def _sheet(records: list[dict[str, Any]], format_name: str) -> Sheet:
    import pandas as pd

    is_nested = any(isinstance(value, dict) for value in records[0].values())
    sheet = sheet_of(pd.json_normalize(records) if is_nested else pd.DataFrame(records), format_name)
    sheet.place = lambda row: f"record {row + 1}"
    return sheet


def _trajnet(records: list[dict[str, Any]]) -> Sheet:
    tracks = [record["track"] for record in records if "track" in record]
    recorded = [track for track in tracks if track.get("prediction_number") is None]
    sheet = _sheet(recorded or tracks, "TrajNet++")
    sheet.names = [{"f": "frame", "p": "id"}.get(name, name) for name in sheet.names]
    sheet = replace(sheet, unit="m", unit_from=FROM_FORMAT, synthetic=not recorded)
    # A scene's "fps" counts the rows of a track in a second, and these are several frames apart.
    rates = {record["scene"].get("fps") for record in records if "scene" in record} - {None}
    sightings = sorted({(str(track["p"]), float(track["f"])) for track in tracks})
    steps = [later - frame for (who, frame), (same, later) in pairwise(sightings) if who == same]
    if len(rates) == 1 and steps:
        rows_a_second = positive("The fps of its scenes", float(rates.pop()))
        sheet.fps, sheet.fps_from = rows_a_second * median_low(steps), FROM_SCENES
    return sheet


def _pathfinder(occupants: dict[str, Any]) -> Sheet:
    """Its values are nested: by occupant, then by time."""
    records = [
        {"id": who, "time_s": time} | state["position"]
        for who, history in occupants.items()
        if isinstance(history, dict)
        for time, state in history.items()
        if isinstance(state, dict) and isinstance(state.get("position"), dict)
    ]
    if not records:
        raise InputError(_UNKNOWN)
    sheet = _sheet(records, "Pathfinder JSON")
    return replace(sheet, unit="m", unit_from=FROM_FORMAT, synthetic=True, is_text=True)
