"""What a column of labels tells: that a table holds several runs, several storeys, or more than people."""

import re
import shlex
from collections.abc import Iterator

import numpy as np

from pedlib.recordings.cells import NO_ID, distinct_cells
from pedlib.recordings.heights import FLAT
from pedlib.recordings.options import Condition
from pedlib.recordings.sheet import Sheet
from pedlib.trajectories import Concern, Floats, Ints

_NUMBERED = "(?i)(?:{})(?:.?(?:id|no|nr|name|number))?"
_FLOOR = re.compile(_NUMBERED.format("floor|storey|story|etage"))
_RUN = re.compile(
    _NUMBERED.format("run|trial|exp(?:eriment)?|session|recording|rep(?:etition|licate)|seed|scen(?:e|ario)")
)
_KIND = re.compile("(?i)type|class|label|kind|category")
_PEDESTRIANS = re.compile(r"(?i)(?:type.)?(?:peds?|pedestrians?|persons?|people|humans?|default_pedtype)")
_PEOPLE = re.compile(r"(?i)\bpeds?(?![a-z])|pedtype|pedestrian|person|people|human|adult|child|elder|wheelch")
_VEHICLES = re.compile(
    r"(?i)(?:type.)?(?:vehicle\W.*|vehicles?|cars?|trucks?|vans?|bus(?:es)?|trams?|trailer|carts?|skater"
    r"|(?:e.?)?scooter|bicycles?|bikes?|bikers?|(?:bi|motor)?cyclists?|motor(?:cycles?|bikes?)?|tricycle"
    r"|truck.bus|default_(?:veh|bike|taxi|rail)type)"
)
_FEW_KINDS = 30


def judge_labels(sheet: Sheet, without_a_role: list[int]) -> Iterator[Concern]:
    """Look through the columns with these numbers."""
    for place in without_a_role:
        name = sheet.name_of(place)
        column = sheet.columns[place]
        if not (_FLOOR.fullmatch(name) or _RUN.fullmatch(name) or column.dtype.kind == "O"):
            continue
        cells, codes = distinct_cells(column)
        labels = [cell for cell in dict.fromkeys(cells) if cell not in NO_ID]
        if _FLOOR.fullmatch(name) and len(labels) > 1:
            text = f"The column {name} lists {len(labels)} levels. {FLAT} Pick one, as with "
            yield Concern(code="levels_by_column", text=text + _select(name, labels[:1]), prevents="fit")
        elif _RUN.fullmatch(name) and len(labels) > 1:
            if _overlap(codes, sheet.moments):
                text = f"The column {name} has {len(labels)} values on one clock, and all count as one crowd."
                text += f" If they are separate runs, pick one, as with {_select(name, labels[:1])}"
                yield Concern(code="runs_by_column", text=text)
        elif len(labels) <= _FEW_KINDS:
            yield from _of_kinds(name, labels, has_blanks=len(labels) < len(set(cells)))


def _overlap(run: Ints, when: Floats) -> bool:
    """Whether the runs take turns, and do not follow one after the other."""
    switches = np.count_nonzero(np.diff(run[np.lexsort((run, when))]))
    return bool(switches > 2 * run.max())


def _of_kinds(name: str, kinds: list[str], has_blanks: bool) -> Iterator[Concern]:
    """No list of ours holds every vehicle. So beside "pedestrian", only what sounds like people is kept."""
    people = [kind for kind in kinds if not _VEHICLES.fullmatch(kind)]
    has_vehicles = len(people) < len(kinds)
    if any(map(_PEDESTRIANS.fullmatch, people)):
        people = list(filter(_PEOPLE.search, people))
    others = [kind for kind in kinds if kind not in people]
    if others and (_KIND.search(name) or (has_vehicles and (people or has_blanks))):
        remedy = "No row is of a person."
        if people or has_blanks:
            remedy = f"If they are not, keep the people with {_select(name, people or [''])}"
        text = f"The column {name} lists {', '.join(others)[:200]}, which count as people. {remedy}"
        yield Concern(code="vehicles_by_column", text=text)


def _select(name: str, values: list[str]) -> str:
    return f"--select {shlex.quote(str(Condition(name, values)))}."
