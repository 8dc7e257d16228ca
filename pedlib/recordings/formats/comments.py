"""Find what the comments and titles of a text file state: unit, frame rate, walkable area, origin."""

import re
from collections.abc import Iterable

from pedlib._support.checks import positive
from pedlib.errors import InputError
from pedlib.recordings.columns import LENGTH, length_unit
from pedlib.recordings.sheet import Sheet, parse_area

SYNTHETIC = "synthetic: made by a simulation, not a recording of real people"
PERIODIC = "periodic: x"
AREA = "walkable area:"

_SIMULATED = r"synthetic\b(?!\W*(no|false)\b)|description:\s*(jpscore|jupedsim|simulation\s*$)"

# A unit counts only where the positions are its subject, so "height in cm" and "in May" do not.
_SUBJECT = r"(?<!\d )x|y|xy|xyz|coordinates?|coords|positions?|koordinaten|trajectories|lengths|values|data"
_FILLER = r"[\s,:&<>]|\b(?:[xyz]|and|the|are|is|all|given|measured|of|agents?|pedestrians?)\b"
_UNIT = rf"({LENGTH})(?![\w/^²])"
_UNITS = [
    rf"\b(?:{_SUBJECT})\b(?:{_FILLER}){{0,12}}(?:[\[(/]\s*(?:in\s+)?|\bin\s+|[:=]\s*){_UNIT}",
    rf"(?:^|[,;(]\s*|\b(?:length|position|coordinate|all)[ _])(?:units?|einheit)\b"
    rf"(?: of length)?(?:[\s:=,;\[(]|\b(?:in|is|are)\b){{1,8}}{_UNIT}",
    rf"^(?:all )?[\[(]?in {_UNIT}[\])]?\W*$",
]
# Failing those, "(in metres)" counts wherever it is not about some other length.
_OTHER_SUBJECT = r"height|width|length|size|radius|diameter|dist|gap|error|accura|resol|ax[ei]s|\bz\b|\d"
_NUMBER = r"(-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?(?:/[1-9]\d*)?)"
_RATE_WORDS = "frame[ _-]?rate|fps|frames per second|bildrate|sampl(?:e|ing)[ _]rate"
_RATE = rf"(?:{_RATE_WORDS})(?: ?[\[(]\w+[\])])?(?: is| of)?[\s:=,;]*{_NUMBER}"
# The plainest statement wins, so that "video framerate: 50" does not contradict "framerate: 25".
_RATES = [
    rf"^{_RATE}",
    rf"(?<!\d )\b{_RATE}",
    rf"(?<![\w.,/-]){_NUMBER} ?(?:fps|frames per second|frames/s)\b(?!\.\w)",
]


def apply_comments(sheet: Sheet, comments: Iterable[str]) -> None:
    """Add to `sheet` what the comments state, and refuse statements that contradict each other."""
    whole = [comment.strip().lstrip('"#%/ \t').replace('"', "") for comment in dict.fromkeys(comments)]
    lines = [line[:300].lower() for line in whole]
    words = (word for line in lines for pattern in _UNITS for word in re.findall(pattern, line))
    units = {unit for unit in (sheet.unit, *map(length_unit, words)) if unit}
    if not units:
        loose = (line for line in lines if not re.search(_OTHER_SUBJECT, line))
        words = (word for line in loose for word in re.findall(rf"[\[(]in {_UNIT}[\])]", line))
        units = {unit for unit in map(length_unit, words) if unit}
    if len(units) > 1:
        raise InputError(f"It states two units, {' and '.join(sorted(units))}. Convert it to one of them.")
    sheet.unit = next(iter(units), None)
    for pattern in _RATES:
        rates = {_rate(text) for line in lines for text in re.findall(pattern, line)}
        if len(rates) > 1:
            both = " and ".join(f"{rate:g}" for rate in sorted(rates))
            raise InputError(f"It states two frame rates, {both}. Keep each recording in a file of its own.")
        if rates:
            sheet.fps = positive("The frame rate in its header", rates.pop())
            break
    sheet.synthetic |= any(re.match(_SIMULATED, line) for line in lines)
    sheet.periodic_x = any(line.startswith(PERIODIC) for line in lines)
    areas = [line.removeprefix(AREA).strip(" \t,;") for line in whole if line.startswith(AREA)]
    sheet.walkable_area = parse_area([area for area in areas if "POLYGON" in area])


def _rate(text: str) -> float:
    frames, _, seconds = text.replace(",", ".").partition("/")
    return float(frames) / float(seconds or 1)
