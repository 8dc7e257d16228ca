"""Decide what each column of a table holds, from its name or from the `columns` argument."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from pedlib.errors import InputError
from pedlib.recordings.rows import Unclear

Columns = str | Sequence[str] | Mapping[str, str]

#: How many of each unit make a metre.
PER_METRE = {"m": 1, "cm": 100, "mm": 1000}
_LENGTHS = {
    "m": "m|met(?:er|re)s?|metern",
    "cm": "cm|[cz]entimet(?:er|re)[sn]?",
    "mm": "mm|millimet(?:er|re)[sn]?",
    # Known only so that they are never taken for one of the above.
    "pixels": "px|pix|pixels?",
    "feet": "ft|feet|foot",
    "inches": "inch|inches",
    "dm": "dm",
    "km": "km",
    "degrees": "deg|degrees?",
}
LENGTH = "|".join(_LENGTHS.values())
_SECONDS = {
    1.0: "s|secs?|seconds?",
    1e-3: "ms|msecs?|millis|milliseconds?",
    1e-6: "us|[µμ]s|microseconds?",
    1e-9: "ns|nanoseconds?",
    60.0: "min|minutes?",
}
_WHO = "person|pers|pedestrian|ped|agent|track|tracker|tracking|trajectory|traj|particle|object|obj|subject"
_WHERE = "pos|position|coord|coords|coordinate|coordinates|loc|location|world|cent(?:er|re)|centroid|est|p"
_WHERE += "|coordcent"  # Viswalk's
_LONGITUDE = "lon|lng|long|longitude"
_LATITUDE = "lat|latitude"
# For each role, its usual names and then those that count only if no column has a usual one.
_NAMES = {
    "id": (
        f"id|pid|(?:{_WHO}|participant)(?:id|no|nr|number|index)|id(?:{_WHO})|person|pedestrian|ped|agent",
        f"{_WHO}|participant|walker|individual|number|nr|no|name|uid|uuid|ids",
    ),
    "frame": ("frames?|fr|frm|frame(?:id|no|nr|num|number|idx|index)", "f|step|timestep|tick|iteration|bild"),
    "time": (
        "t|time|simtime|simsec|simulationtime|timesteptime|zeit",
        "timestamp|ts|datetime|elapsed|elapsedtime|seconds|secs?",
    ),
    **{
        axis: (f"(?:{_WHERE})?{axis}|{axis}(?:{_WHERE}|koordinate)", f"person{axis}|{on_the_globe}")
        for axis, on_the_globe in {"x": _LONGITUDE, "y": _LATITUDE, "z": "altitude"}.items()
    },
    "fps": ("fps|framerate", ""),
    "unit": ("units?", ""),
    "synthetic": ("synthetic", ""),
    "guarded ids": ("guardedids", ""),
}
#: Columns that say one thing about the whole table.
CONSTANTS = ("fps", "unit", "synthetic", "guarded ids")
_NEEDED = ("id", "frame", "time", "x", "y")
_HOW = (
    "Say what the columns hold with --columns (columns= in Python): in order, with - for one to skip, "
    "as in frame,id,-,x,y, or by name, as in id=walker,x=east,y=north."
)


@dataclass(frozen=True)
class Name:
    """What a column's name says.

    Attributes:
        role: What the column holds, such as "id" or "x". None for a name that we do not know.
        usual: Whether it is one of the usual names for that role.
        unit: The unit of length that it states.
        seconds: The length, in seconds, of the unit of time that it states.
    """

    role: str | None = None
    usual: bool = False
    unit: str | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class Assignment:
    """The column for each role, and the units that their names state.

    Attributes:
        index: By role, the index of its column.
        unit: The unit of x and y.
        seconds: The length of one unit of the time column, in seconds.
        height_unit: The unit of z.
        given: The roles that the user has settled.
    """

    index: dict[str, int]
    unit: str | None = None
    seconds: float | None = None
    height_unit: str | None = None
    given: frozenset[str] = frozenset()


class WideColumn(NamedTuple):
    """One person's column for one axis: its index, and a name with its unit, such as "x cm"."""

    place: int
    name: str


class _Given(NamedTuple):
    """A column to which the user gives a role: its index, and what their word for it says."""

    place: int
    meaning: Name


def length_unit(word: str) -> str | None:
    """The short name of a unit of length, however it is spelled."""
    return next((unit for unit, names in _LENGTHS.items() if re.fullmatch(names, word.strip().lower())), None)


@lru_cache(maxsize=1024)
def understand(name: str) -> Name:
    """Read a name such as "Track ID", "pos_x", "x/cm", "<x> [in m]" or "time_ms"."""
    name = re.sub(r"-PID\d+$", "", name[:80])  # Vadere appends the number of its processor
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    unit = seconds = None
    if len(words) > 1:
        unit = length_unit(words[-1])
        seconds = next((size for size, names in _SECONDS.items() if re.fullmatch(names, words[-1])), None)
        if unit or seconds:
            words = words[:-2] if words[-2] == "in" else words[:-1]
    word = "".join(words)
    for role, tiers in _NAMES.items():
        unit_fits = unit is None or role in ("x", "y", "z")
        seconds_fit = seconds is None or role == "time"
        if not (word and unit_fits and seconds_fit):
            continue
        for usual, pattern in zip((True, False), tiers, strict=True):
            if re.fullmatch(pattern, word):
                if unit is None and re.fullmatch(f"{_LONGITUDE}|{_LATITUDE}", word):
                    unit = "degrees"
                return Name(role=role, usual=usual, unit=unit, seconds=seconds)
    return Name()


def wide_columns(names: Sequence[str]) -> dict[str, dict[str, WideColumn]]:
    """The columns of a wide table, such as x1, y1, x2, y2, by person and axis. Empty for any other table."""
    meanings = [understand(name) for name in names]
    if any(name.role in ("x", "id") for name in meanings):
        return {}
    people: dict[str, dict[str, WideColumn]] = {}
    for place, name in enumerate(names):
        words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:80]))
        unit = words.pop() if len(words) > 2 and length_unit(words[-1]) else ""
        axes = [word for word in words if word.lower() in ("x", "y", "z")]
        label = [
            word for word in words if word not in axes and not re.fullmatch("pos|position", word.lower())
        ]
        is_motion = any(re.fullmatch("v|vel|velocity|speed|acc|acceleration", word.lower()) for word in label)
        if len(axes) == 1 and label and not is_motion:
            axis = axes[0].lower()
            own = people.setdefault("".join(label), {})
            if axis in own:
                return {}
            own[axis] = WideColumn(place=place, name=f"{axis} {unit}".strip())
    is_whole = all(axes.keys() >= {"x", "y"} for axes in people.values())
    return people if is_whole and len(people) > 1 else {}


def assign(names: Sequence[str], columns: Columns | None = None) -> Assignment:
    """Give each role its column. Without a header every name is empty, and one person needs no id."""
    meanings = [understand(name) for name in names]
    items = None if columns is None else items_of(columns)
    given = _given(items or [], names, meanings)
    index = {role: column.place for role, column in given.items()}
    if items is None or _are_by_name(items):  # a list in order speaks for the whole table
        for role in [role for role in _NAMES if role not in given]:
            claims = [i for i, name in enumerate(meanings) if name.role == role and i not in index.values()]
            claims = [i for i in claims if meanings[i].usual] or claims
            if len(claims) > 1 and role in _NEEDED:
                rivals = " and ".join(repr(names[i]) for i in claims[:4])
                raise Unclear(f"The columns {rivals} could each be the {role}. {_HOW}")
            if claims:
                index[role] = claims[0]
    if "z" not in index and "y" in index:
        index |= _height_column(names, meanings, index)
    index |= {name.role: i for i, name in enumerate(meanings) if name.role in CONSTANTS}
    missing = [role for role in ("x", "y") if role not in index]
    if not index.keys() & {"frame", "time"}:
        missing.append("frame or time")
    if missing:
        if "id" not in index:
            missing.insert(0, "id")
        among = f" among {', '.join(names)[:200]}" if any(names) else ""
        raise Unclear(f"There is no column for {' or for '.join(missing)}{among}. {_HOW}")

    def said(role: str) -> list[Name]:
        by_header = [meanings[index[role]]] if role in index else []
        by_user = [given[role].meaning] if role in given else []
        return by_header + by_user

    units = {name.unit for name in said("x") + said("y") if name.unit}
    seconds = {name.seconds for name in said("time") if name.seconds}
    if len(units) > 1 or len(seconds) > 1:
        both = " and ".join(sorted(units)) if len(units) > 1 else "two units of time"
        raise InputError(f"The column names state {both}. Convert the columns to one unit.")
    height_unit = next((name.unit for name in said("z") if name.unit in PER_METRE), None)
    return Assignment(
        index=index,
        unit=next(iter(units), None),
        seconds=next(iter(seconds), None),
        height_unit=height_unit,
        given=frozenset(given),
    )


def _height_column(names: Sequence[str], meanings: list[Name], index: dict[str, int]) -> dict[str, int]:
    """The axis that is left over or, in a table without a header, the column after x and y."""
    free = [place for place in range(len(names)) if place not in index.values()]
    axes = [place for place in free if meanings[place].role == "z"]
    if any(meanings[place].role == "z" for place in index.values()):
        axes = [place for place in free if meanings[place].role in ("x", "y")]
    elif not any(names):
        axes = [place for place in free if place == index["y"] + 1]
    return {"z": axes[0]} if axes else {}


def items_of(columns: Columns) -> list[str]:
    """What the `columns` argument lists, in whichever form it was given."""
    if isinstance(columns, str):
        separator = "," if "," in columns or "=" in columns else r"[;\s]+"
        return re.split(separator, columns.strip())
    if isinstance(columns, Mapping):
        return [f"{role}={name}" for role, name in columns.items()]
    if isinstance(columns, Sequence):
        return [str(item) for item in columns]
    raise InputError(f"columns must be text, a list or a dict, not {type(columns).__name__}. {_HOW}")


def _are_by_name(items: list[str]) -> bool:
    return all("=" in item for item in items)


def _given(items: list[str], names: Sequence[str], meanings: list[Name]) -> dict[str, _Given]:
    """The column of each role that these items of `columns` speak of."""
    by_name = _are_by_name(items)
    if not by_name and len(items) > len(names):
        raise InputError(f"--columns lists {len(items)} columns, but the table has {len(names)}. {_HOW}")
    plain = [name.strip().casefold() for name in names]
    given: dict[str, _Given] = {}
    for place, item in enumerate(items):
        word, _, name = item.partition("=")
        meaning = understand(word)
        if by_name:
            if meaning.role not in (*_NEEDED, "z") or plain.count(name.strip().casefold()) != 1:
                there = ", ".join(names)[:200] if any(names) else "without names"
                raise InputError(f"{item!r} does not give a role one of the columns ({there}). {_HOW}")
            place = plain.index(name.strip().casefold())
        elif meaning.role not in (*_NEEDED, "z") or not meaning.usual:
            continue
        elif _contradicts(meanings[place], meaning):
            raise InputError(
                f"--columns says that column {place + 1} is the {meaning.role}, but the header calls it "
                f"{names[place]!r}. Leave --columns out, or overrule the header by name: "
                f"{meaning.role}={names[place]}."
            )
        if meaning.role in given or any(place == taken.place for taken in given.values()):
            raise InputError(f"--columns uses {item!r} twice. {_HOW}")
        given[str(meaning.role)] = _Given(place=place, meaning=meaning)
    return given


def _contradicts(by_header: Name, by_user: Name) -> bool:
    """Whether the header plainly gives a column another role than the user does."""
    is_plain = by_header.usual and by_header.role in _NEEDED
    roles = {by_header.role, by_user.role}
    # Exports often call a count of frames "t", so time and frame may stand in for each other.
    differ = len(roles) > 1 and roles != {"frame", "time"}
    return is_plain and differ and by_user.role != "z"
