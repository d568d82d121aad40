"""Which column of a road table plays which role, by the user's options and then by its format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from geoloc.errors import InputError, few
from geoloc.inputs.files.headers import find_column, list_columns, match_column
from geoloc.inputs.streets.codes import Header
from geoloc.inputs.streets.formats import FORMATS, USUAL, RoadFormat, formats_of

_ROLES = ("id", "name", "oneway", "reversed", "class", "speed", "level", "nodes")
_PAIRED_ROLES = ("speed", "level", "cost")
_TIME_UNITS = ("s", "sec", "seconds", "min", "minutes", "h", "hours")


@dataclass(frozen=True)
class Reading:
    """How the user wants a road table read. `columns` has the names that they gave, by role."""

    format: str | None = None
    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    oneway_codes: Mapping[str, str] = field(default_factory=dict)
    speed_unit: str | None = None
    join_crossings: bool = False
    size_flags: Sequence[str] = ()  # The options that were given for the vehicle's size.
    decimal: str | None = None
    folder: Path | None = None  # Of the file, where a format may keep its units.


class Role(NamedTuple):
    """The column, or pair of columns, that plays a role."""

    names: tuple[str, ...]
    format: RoadFormat  # Whose codes and units apply to it.
    is_given: bool = False  # By the user.
    unit: str | None = None  # Of a cost, if the user stated it.


class Schema:
    """A road table with its formats, and the roles that its columns play."""

    def __init__(self, table: pd.DataFrame, source: str, reading: Reading) -> None:
        self.table, self.source, self.reading = table, source, reading
        self.header = Header(table)
        self.formats = formats_of(self.header, reading.format)
        self.roles = {role: found for role in _ROLES if (found := self._find(role))}
        self.costs = self._find_costs()
        if reading.oneway_codes and "oneway" not in self.roles and not self.unpack:
            raise InputError(
                f"{source}: --oneway-codes needs a column. Give --oneway-column one of: {list_columns(table)}."
            )
        if reading.format in FORMATS and not any(map(self.columns_read_as, self.formats[:-1])):
            expected = [names[0] for names in self.formats[0].columns.values()]
            raise InputError(
                f"{source} has no column of --roads-format {reading.format}, such as {few(expected)}. "
                f"Its columns are {list_columns(table)}. Name another format, or leave the option out."
            )

    @property
    def unpack(self) -> str | None:
        return next((entry.unpack for entry in self.formats if entry.unpack), None)

    def column(self, role: str) -> pd.Series:
        """The role's first column, or a nameless blank one."""
        if role in self.roles:
            return self.table[self.roles[role].names[0]]
        return pd.Series(None, index=self.table.index, dtype=object)

    def is_given(self, role: str) -> bool:
        return role in self.reading.columns

    def columns_read_as(self, entry: RoadFormat) -> list[str]:
        """The columns that this format gives a meaning to."""
        roles = [role for role in (*self.roles.values(), *self.costs) if role.format is entry]
        coded = [names for names in (*entry.tags, *entry.uses) if names != "class"]
        if entry.unpack:
            coded += ["other_tags", "all_tags", "tags", "access_restrictions", "speed_limits"]
        names = [*(name for role in roles for name in role.names), *map(self.header.find, coded)]
        return [name for name in dict.fromkeys(names) if name]

    def note_formats(self, notes: list[str]) -> None:
        """Say which formats were recognised, and by which columns."""
        if self.reading.format is not None:
            return
        found = [entry for entry in self.formats[:-1] if self.columns_read_as(entry)]
        bases = [FORMATS[entry.extends] for entry in self.formats if entry.extends]
        if found:
            titles = " and ".join(entry.title for entry in found if entry not in bases) or found[0].title
            columns = dict.fromkeys(name for entry in found for name in self.columns_read_as(entry))
            notes.append(
                f"{self.source} was read as {titles}, with the columns {few(columns, 12)}. "
                "--roads-format names another format, or none."
            )

    def _find(self, role: str) -> Role | None:
        # Ids and names go into the outputs, where those of a usual column are the ones that users expect.
        ranked = [USUAL, *self.formats] if role in ("id", "name") else self.formats
        known = [
            Role(names, entry)
            for entry in ranked
            for listed in entry.columns.get(role, ())
            if (names := self.header.find_all(listed)) and self._can_play(role, names, entry)
        ]
        if not self.is_given(role):
            return next(iter(known), None)
        names = self._given(role, self._typed(role))
        # A format's codes hold for its own columns, and for others only if the user named the format.
        entry = next((one.format for one in known if one.names == names), None)
        return Role(names, entry or FORMATS.get(self.reading.format or "", USUAL), is_given=True)

    def _can_play(self, role: str, names: tuple[str, ...], entry: RoadFormat) -> bool:
        if role == "level" and entry is USUAL:
            # QGIS's merge tool and CAD files put the source's name in `layer`.
            return bool(pd.to_numeric(self.table[names[0]], errors="coerce").notna().any())
        # Cut to 10 letters, Overture's nested `speed_limits` would pass for `speed_limit`.
        return not (role == "speed" and self.unpack and names[0] == self.header.find("speed_limits"))

    def _find_costs(self) -> list[Role]:
        if self.is_given("cost"):
            typed, unit = self._typed("cost"), None
            if len(typed) > 1 and typed[-1] in _TIME_UNITS and not match_column(self.table, typed[-1]):
                *typed, unit = typed
            return [Role(self._given("cost", typed), USUAL, is_given=True, unit=unit)]
        pairs = {
            names[0]: Role(names, entry)
            for entry in self.formats
            for listed in entry.columns.get("costs", ())
            if (names := self.header.find_all(listed)) and not self._is_taken(listed, names, entry)
        }
        return list(pairs.values())

    def _is_taken(self, listed: str, names: tuple[str, ...], entry: RoadFormat) -> bool:
        """Cut to 10 letters, `reverse_cost_s` matches the column of `reverse_cost`, which is listed earlier."""
        costs = entry.columns["costs"]
        earlier = (self.header.find_all(other) for other in costs[: costs.index(listed)])
        return any(names[-1] in other for other in earlier)

    def _typed(self, role: str) -> list[str]:
        given = self.reading.columns[role]
        if not isinstance(given, str):
            return [str(name) for name in given]
        is_one_name = role not in _PAIRED_ROLES or given in self.table.columns
        return [given] if is_one_name else [name.strip() for name in given.split(",")]

    def _given(self, role: str, typed: list[str]) -> tuple[str, ...]:
        option = f"--{role}-column"
        if len(typed) not in (1, 2):
            raise InputError(f'{option} is "{",".join(typed)}". Give one column, or two as FIRST,SECOND.')
        return tuple(find_column(self.table, name, self.source, option) for name in typed)
