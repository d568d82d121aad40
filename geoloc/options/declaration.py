"""How an option is declared. Checks, flags, help, the reference and the QGIS dialogs all follow from this.

An option is a field of an `Options` class. Its annotation holds its type, its help, and any marks:

    class AreaOptions(Options, heading="Places"):
        area: Annotated[Layer | None, "Serve only the streets in this layer.", InputFile("areas")] = None

A command may declare a shared option again, to give it other help. It then keeps its heading and its marks.

The docstring of a command's own class describes the command. So that help is instant, these classes import no heavy
library until a run needs it.
"""

import dataclasses
import inspect
import types
import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias, TypeVar, Union, dataclass_transform

if TYPE_CHECKING:
    import pandas as pd

Layer: TypeAlias = Union[str, Path, "pd.DataFrame"]  # A GeoDataFrame is a DataFrame.
Amount: TypeAlias = str | float
Names: TypeAlias = str | Sequence[str]
Amounts: TypeAlias = Amount | Sequence[Amount]
Counts: TypeAlias = int | str | Sequence[int]

REQUIRED = inspect.Parameter.empty
_Mark = TypeVar("_Mark")


@dataclass(frozen=True)
class InputFile:
    """The option names a file or folder that the run reads, and that its output must never replace."""

    holds: Literal["lines", "places", "areas", "table", "folder"]
    or_text: bool = False  # Whether the value may also be typed out, as a point or a list of speeds can.


@dataclass(frozen=True)
class Column:
    """The option names a column of the layer that another option gives."""

    of: str


@dataclass(frozen=True)
class Common:
    """Most runs need the option, so a dialog shows it at once, under this label."""

    label: str
    prefill: str | None = None


class Advanced:
    """Few runs of this command need the option, although its group marks it as `Common`."""


@dataclass(frozen=True)
class RecordedIn:
    """The parts of `summary.json` that list the option. Otherwise an input file is in `inputs` alone."""

    parts: tuple[Literal["inputs", "options"], ...]


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(dataclasses.field,))
class Options:
    """A group of frozen options. A group checks what it can at once, in `__post_init__`."""

    heading: ClassVar[str]

    def __init_subclass__(cls, heading: str = "Model") -> None:
        cls.heading = heading
        dataclass(frozen=True, kw_only=True, eq=False)(cls)

    def __post_init__(self) -> None:
        """Refuse now what would otherwise be refused after reading a city or solving."""

    def given(self, group: "type[Options] | None" = None) -> dict[str, Any]:
        """The values that are not the default, of all the options or of those in a group."""
        values = {option: getattr(self, option.name) for option in options_of(group or type(self))}
        return {option.name: value for option, value in values.items() if not option.is_default(value)}


@dataclass(frozen=True, eq=False)
class Option:
    """One option of one command."""

    name: str
    annotation: Any
    default: Any  # Or `REQUIRED`.
    help: str
    heading: str
    is_positional: bool
    marks: tuple[object, ...]

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    @property
    def is_argument(self) -> bool:
        """Whether the command line takes it without a flag."""
        return self.is_positional and self.default is REQUIRED

    @property
    def kinds(self) -> tuple[Any, ...]:
        """The types that the annotation allows, but for None."""
        is_union = typing.get_origin(self.annotation) in (typing.Union, types.UnionType)
        kinds = typing.get_args(self.annotation) if is_union else (self.annotation,)
        return tuple(kind for kind in kinds if kind is not type(None))

    @property
    def choices(self) -> tuple[str, ...]:
        literals = (kind for kind in self.kinds if typing.get_origin(kind) is Literal)
        return tuple(choice for literal in literals for choice in typing.get_args(literal))

    @property
    def common(self) -> Common | None:
        return None if self.mark(Advanced) else self.mark(Common)

    def mark(self, kind: type[_Mark]) -> _Mark | None:
        """The mark of this kind that was declared last."""
        return next((mark for mark in reversed(self.marks) if isinstance(mark, kind)), None)

    def is_default(self, value: object) -> bool:
        return type(value) is type(self.default) and value == self.default


def flag_of(name: str) -> str:
    return f"-{name}" if len(name) == 1 else "--" + name.replace("_", "-")


def options_of(group: type[Options]) -> tuple[Option, ...]:
    """A group's options: those of its bases from left to right, and then its own."""
    fields = {field.name: field for field in dataclasses.fields(group)}  # type: ignore[arg-type]
    found: dict[str, Option] = {}
    for owner in dict.fromkeys(_bases_first(group)):
        for name, declared in inspect.get_annotations(owner).items():
            annotation, help, *marks = typing.get_args(declared)
            field, earlier = fields[name], found.get(name)
            found[name] = Option(
                name,
                annotation,
                default=REQUIRED if field.default is dataclasses.MISSING else field.default,
                help=help,
                heading=earlier.heading if earlier else owner.heading,
                is_positional=not field.kw_only,
                marks=(*(earlier.marks if earlier else ()), *marks),
            )
    return tuple(found.values())


def _bases_first(group: type[Options]) -> Iterator[type[Options]]:
    if group is not Options:
        for base in group.__bases__:
            yield from _bases_first(base)
        yield group


def split_list(given: Any) -> list[Any]:
    """`a,b` or `["a", "b"]` or a lone number, as a list."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",") if part.strip()]
    return list(given) if hasattr(given, "__iter__") else [given]
