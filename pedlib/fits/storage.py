"""The file of a saved fit: its format versions, and the migrations from earlier ones.

Any change to what is stored raises `FORMAT_VERSION`, and adds a step to `_migrated` if a key at the top
is new. A field that is new inside a record needs only a default.

1. One recording, and three baselines.
2. Series, the tuned baseline, the gain, the crowd and warnings. Later files of this format also have written
   laws and ``error_by_sample``.
3. The baselines that copy, the counts of placebos, and the chance level of the passing side.
4. ``warning_codes``.
5. Floors with exits: ``rooms``, ``wall_strength`` and ``flow_stage``.
"""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from pedlib._support.files import PathLike
from pedlib._support.parsing import parsed
from pedlib.errors import UNKNOWN_CODE, Caveat, InputError, code_of
from pedlib.law_interface import AnyParameters
from pedlib.laws.law import ForceLaw, LawParameters
from pedlib.model import PAPER_LAW, Parameters
from pedlib.validation.baselines import faced_copying

FORMAT_VERSION = 5
REMEDY = "Give a file written by Fit.save or `pedlib calibrate --out`."


def encode(attributes: Mapping[str, Any], beats_baselines: bool) -> str:
    """A fit's attributes as JSON."""
    # What format 3 added cannot be made up. A fit that lacks it is saved in format 2 again, so that its
    # weaker verdict never passes for today's.
    version = FORMAT_VERSION if faced_copying(attributes["held_out_error"]) else 2
    stored = {"format_version": version, "beats_baselines": beats_baselines, **attributes}

    parameters = attributes["parameters"]
    law = parameters.law
    stored["parameters"] = law.stored(parameters)
    if definition := law.definition():
        stored["formula"] = definition
    if version == FORMAT_VERSION:
        stored["warning_codes"] = [code_of(warning) for warning in attributes["warnings"]]
    return json.dumps(stored, indent=1, allow_nan=False)


def read(path: PathLike) -> dict[str, Any]:
    """The JSON of a fit in a format that this release knows."""
    try:
        stored = parsed(json.loads, Path(path).read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read a fit from {path}: {error}. {REMEDY}") from None
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path} has no format_version, so it is no saved fit. {REMEDY}")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, from a newer pedlib. Upgrade pedlib.")
    return stored


def decode(stored: dict[str, Any]) -> dict[str, Any]:
    """A fit's attributes, from its JSON."""
    stored = _migrated(stored)
    warnings = zip(stored["warning_codes"], stored["warnings"], strict=True)
    return stored | {
        "parameters": _parameters(stored),
        "warnings": [Caveat(code, text) for code, text in warnings],
    }


def _migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """The keys of today's format. All that the file had is kept."""
    version = stored["format_version"]
    if version < 2:
        tested = {"name": stored["data"]["name"], "held_out_error": stored["held_out_error"], "crowd": None}
        stored = stored | {
            "gain": None,
            "crowd": None,
            "by_recording": [tested],
            "series": [],
            "desired_speed": None,
            "law": PAPER_LAW.name,
            "warnings": [],
        }
    if version < 3:
        stored = {"error_by_sample": None} | stored
    if version < 4:
        stored = stored | {"warning_codes": [UNKNOWN_CODE for _ in stored["warnings"]]}
    if version < 5:
        stored = {"rooms": [], "wall_strength": None, "flow_stage": None} | stored
    return stored


def _parameters(stored: dict[str, Any]) -> AnyParameters:
    """A written law comes back from its formula, which is read as arithmetic and never run as code."""
    values = stored["parameters"]
    if stored["law"] == PAPER_LAW.name and "formula" not in stored:
        return Parameters(**{each.name: values[each.name] for each in fields(Parameters)})
    law = ForceLaw(stored["law"], stored["formula"]["parameters"], stored["formula"]["lines"])
    return LawParameters(law, values)
