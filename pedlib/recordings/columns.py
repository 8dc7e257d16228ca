"""Decide what each column of a table holds, from its name or from the `columns` argument."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from pedlib.errors import InputError
from pedlib.recordings.sheet import Unclear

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
_WHERE += "|coordcent(?:er)?"  # Viswalk's
_LONGITUDE = "lon|lng|long|longitude"
_LATITUDE = "lat|latitude"
_IN_PIXELS = "(?:pixels?|pix|px|im(?:g|age))[{0}]|[{0}](?:pixels?|pix|px|im(?:g|age))"
# For each role, its usual names, and then those that count only if no column has an earlier one.
_NAMES = {
    "id": (
        f"id|pid|(?:{_WHO}|participant)(?:id|no|nr|number|index)|id(?:{_WHO})|person|pedestrian|ped|agent",
        f"{_WHO}|participant|walker|individual|number|nr|no|name|uid|uuid|ids",
        "vehicleid",  # SUMO's name for people too
    ),
    "frame": ("frames?|fr|frm|frame(?:id|no|nr|num|number|idx|index)", "f|step|timestep|tick|iteration|bild"),
    "time": (
        "t|time|simtime|simsec|simulationtime|timesteptime|zeit",
        "timestamp|ts|datetime|elapsed|elapsedtime|seconds|secs?",
    ),
    **{
        axis: (
            f"(?:{_WHERE})?{axis}|{axis}(?:{_WHERE}|koordinate)",
            f"person{axis}|{on_the_globe}",
            f"(?:vehicle|coordfront){axis}|{on_a_map}",
            _IN_PIXELS.format(in_a_picture),
        )
        for axis, on_the_globe, on_a_map, in_a_picture in [
            ("x", _LONGITUDE, "east(?:ing)?", "xu"),
            ("y", _LATITUDE, "north(?:ing)?", "yv"),
        ]
    },
    "z": (f"(?:{_WHERE})?z|z(?:{_WHERE}|koordinate)", "(?:person|coordfront)z|altitude"),
    "fps": ("fps|framerate",),
    "unit": ("units?",),
    "synthetic": ("synthetic",),
    "guarded ids": ("guardedids",),
}
#: Columns that say one thing about the whole table.
CONSTANTS = ("fps", "unit", "synthetic", "guarded ids")
_NEEDED = ("id", "frame", "time", "x", "y")
HOW = (
    "Say what the columns hold with --columns (columns= in Python): in order, with - for one to skip, "
    "as in frame,id,-,x,y, or by name, as in id=NAME,x=NAME,y=NAME. A frame is a count, and a time is in "
    "seconds."
)


class Name(NamedTuple):
    """What a column's name says."""

    role: str | None = None  # such as "id" or "x"; None for a name that we do not know
    rank: int = 0  # 0 for the role's usual names
    unit: str | None = None  # of length
    seconds: float | None = None  # in the unit of time that it states


class Column(NamedTuple):
    """The column that has a role, with the unit that its header or the user states."""

    place: int
    unit: str | None = None
    seconds: float | None = None
    is_given: bool = False  # whether the user gave it that role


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
    if word in ("u", "v") and unit == "pixels":
        word += "px"
    for role, patterns in _NAMES.items():
        rank = next((rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, word)), None)
        if rank is not None and (not unit or role in ("x", "y", "z")) and (not seconds or role == "time"):
            if re.fullmatch(f"{_LONGITUDE}|{_LATITUDE}", word):
                unit = unit or "degrees"
            elif re.fullmatch(_IN_PIXELS.format("xuyv"), word):
                unit = unit or "pixels"
            return Name(role, rank, unit, seconds)
    return Name()


def roles_in(names: Sequence[str]) -> list[str | None]:
    return [understand(name).role for name in names]


def is_usual(name: str) -> bool:
    """Whether this is one of the usual names of a role."""
    return understand(name).role is not None and not understand(name).rank


def wide_columns(names: Sequence[str]) -> dict[str, dict[str, Column]]:
    """The columns of a wide table, such as x1, y1, x2, y2, by person and axis. Empty for any other table."""
    if any(name.role in ("x", "id") and name.rank < 2 for name in map(understand, names)):
        return {}
    people: dict[str, dict[str, Column]] = {}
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
            own[axis] = Column(place, length_unit(unit))
    is_whole = all(axes.keys() >= {"x", "y"} for axes in people.values())
    return people if is_whole and len(people) > 1 else {}


def assign(names: Sequence[str], columns: Columns | None = None) -> dict[str, Column]:
    """Give each role its column, if it has one. Without a header every name is empty."""
    meanings = [understand(name) for name in names]
    items = [] if columns is None else _items(columns)
    by_name = all("=" in item for item in items)
    index, said = _given(items, by_name, names, meanings)
    if by_name:  # a list in order speaks for the whole table
        for role in [role for role in _NAMES if role not in index]:
            claims = [i for i, name in enumerate(meanings) if name.role == role and i not in index.values()]
            best = min((meanings[i].rank for i in claims), default=None)
            claims = [i for i in claims if meanings[i].rank == best]
            if len(claims) > 1 and role in _NEEDED:
                rivals = " and ".join(repr(names[i]) for i in claims[:4])
                raise Unclear(f"The columns {rivals} could each be the {role}. {HOW}")
            if claims:
                index[role] = claims[0]
    if not index.keys() >= {"x", "y"}:
        missing = [role for role in ("id", "x", "y") if role not in index]
        raise Unclear(f"There is no column for {' or for '.join(missing)}. {HOW}")
    if "z" not in index:
        index |= _height_column(names, meanings, index)
    index |= {name.role: i for i, name in enumerate(meanings) if name.role in CONSTANTS}

    roles = {}
    for role, place in index.items():
        header, user = meanings[place], said.get(role, Name())
        unit, seconds = header.unit or user.unit, header.seconds or user.seconds
        if user.unit not in (None, unit) or user.seconds not in (None, seconds):
            raise InputError(f"The header and --columns state two units for the {role}. Keep to one.")
        roles[role] = Column(place, unit, seconds, is_given=role in said)
    return roles


def _height_column(names: Sequence[str], meanings: list[Name], index: dict[str, int]) -> dict[str, int]:
    """The axis that is left over or, in a table without a header, the column after x and y."""
    free = [place for place in range(len(names)) if place not in index.values()]
    axes = [place for place in free if meanings[place].role == "z"]
    if any(meanings[place].role == "z" for place in index.values()):
        axes = [place for place in free if meanings[place].role in ("x", "y")]
    elif not any(names):
        axes = [place for place in free if place == index["y"] + 1]
    return {"z": axes[0]} if axes else {}


def _items(columns: Columns) -> list[str]:
    """What the `columns` argument lists, in whichever form it was given."""
    if isinstance(columns, str):
        return re.split("," if "," in columns or "=" in columns else r"[;\s]+", columns.strip())
    if isinstance(columns, Mapping):
        return [f"{role}={name}" for role, name in columns.items()]
    if isinstance(columns, Sequence):
        return [str(item) for item in columns]
    raise InputError(f"columns must be text, a list or a dict, not {type(columns).__name__}. {HOW}")


def _given(
    items: list[str], by_name: bool, names: Sequence[str], meanings: list[Name]
) -> tuple[dict[str, int], dict[str, Name]]:
    """For each role that these items of `columns` speak of, its column, and what the user's word says."""
    if not by_name and len(items) > len(names):
        raise Unclear(f"--columns lists {len(items)} columns, but the table has {len(names)}. {HOW}")
    plain = [name.strip().casefold() for name in names]
    index: dict[str, int] = {}
    said = {}
    for place, item in enumerate(items):
        word, _, name = item.partition("=")
        meaning = understand(word)
        role = meaning.role if meaning.role in (*_NEEDED, "z") else None
        if by_name:
            if not role or plain.count(name.strip().casefold()) != 1:
                raise Unclear(f"{item!r} does not give a role one of the columns. {HOW}")
            place = plain.index(name.strip().casefold())
        elif not role or meaning.rank:
            continue
        elif _contradicts(meanings[place], meaning):
            raise InputError(
                f"--columns says that column {place + 1} is the {role}, but the header calls it "
                f"{names[place]!r}. Leave --columns out, or overrule the header by name: "
                f"{role}={names[place]}."
            )
        if role in index or place in index.values():
            raise InputError(f"--columns uses {item!r} twice. {HOW}")
        index[role] = place
        said[role] = meaning
    return index, said


def _contradicts(by_header: Name, by_user: Name) -> bool:
    """Whether the header plainly gives a column another role than the user does."""
    is_plain = not by_header.rank and by_header.role in _NEEDED
    roles = {by_header.role, by_user.role}
    # Exports often call a count of frames "t", so time and frame may stand in for each other.
    differ = len(roles) > 1 and roles != {"frame", "time"}
    return is_plain and differ and by_user.role != "z"
