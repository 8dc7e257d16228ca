"""Results that have named, typed fields, and are still the dictionaries and pairs that programs expect."""

from collections.abc import Mapping
from functools import cache
from types import UnionType
from typing import Any, Self, Union, dataclass_transform, get_args, get_origin, get_type_hints

from yaml.representer import Representer, SafeRepresenter

from pedlib.errors import Caveat


@dataclass_transform(kw_only_default=True, frozen_default=True, eq_default=False)
class Record(dict[str, Any]):
    """A dictionary whose keys are declared like the fields of a dataclass, and are also its attributes.

    ``gain.low`` is ``gain["low"]``, but an editor completes it and mypy checks it. A field with a default may
    be absent, as in a fit that an earlier release saved. Its attribute then gives the default.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name in cls.__annotations__:
            setattr(cls, name, _field(name, vars(cls).get(name, _REQUIRED)))

    def __setitem__(self, name: str, value: Any) -> None:
        super().__setitem__(name, as_declared(field_types(type(self)).get(name), value))

    @classmethod
    def of(cls, entries: Mapping[str, Any]) -> Self:
        """The record with these entries, in which those that are records have become such too.

        :meta private:
        """
        hints = field_types(cls)
        return cls(**{name: as_declared(hints.get(name), value) for name, value in entries.items()})


class Interval(tuple[float, ...]):
    """A 95 % interval: the pair (low, high), in the unit of its parameter."""

    @property
    def low(self) -> float:
        """The lower end."""
        return self[0]

    @property
    def high(self) -> float:
        """The upper end."""
        return self[1]


# PyYAML refuses any subclass of a dictionary, a pair or a string, unless it is told how to write it.
for representer in (SafeRepresenter, Representer):
    representer.add_multi_representer(Record, lambda dumper, record: dumper.represent_data(dict(record)))
    representer.add_representer(Interval, lambda dumper, ends: dumper.represent_data(tuple(ends)))
    representer.add_representer(Caveat, lambda dumper, caveat: dumper.represent_data(str(caveat)))

_REQUIRED = object()


def _field(name: str, default: object) -> property:
    if default is _REQUIRED:
        return property(lambda record: record[name])
    return property(lambda record: record.get(name, default))


@cache
def field_types(owner: type) -> dict[str, Any]:
    return get_type_hints(owner)


def check_complete(value: object) -> None:
    """Raise a KeyError if a record in this value lacks a field that has no default."""
    if isinstance(value, Record):
        for name in field_types(type(value)):
            check_complete(getattr(value, name))
    elif isinstance(value, list):
        for item in value:
            check_complete(item)


def as_declared(declared: Any, value: Any) -> Any:
    """The value, with each dictionary in it turned into the record that its declared type names."""
    container = get_origin(declared)
    inner = get_args(declared)
    if value is None:
        return None
    if container in (Union, UnionType):  # such as Gain | None
        return as_declared(inner[0], value)
    if container is list and isinstance(value, list):
        return [as_declared(inner[0], item) for item in value]
    if container is None and isinstance(declared, type) and issubclass(declared, Record):
        return declared.of(value)
    return value
