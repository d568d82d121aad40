"""`--keep-roads` and `--drop-roads`: rules of the form `COLUMN=value,value`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoloc.arrays import Bools
from geoloc.errors import InputError, counted, few


@dataclass(frozen=True)
class RoadFilter:
    """A road stays if it matches every `keep` rule and no `drop` rule."""

    keep: Sequence[str] = ()
    drop: Sequence[str] = ()

    @property
    def names(self) -> set[str]:
        """The columns or tags that the rules test."""
        return {rule.partition("=")[0].strip() for rule in (*self.keep, *self.drop)}

    def passes(self, count: int, column_of: Callable[[str, str], pd.Series], notes: list[str]) -> Bools:
        """Which of `count` roads stay. `column_of` takes a column's name and the option that named it."""
        stays = np.ones(count, dtype=bool)
        for option, rules in (("--keep-roads", self.keep), ("--drop-roads", self.drop)):
            for rule in rules:
                stays &= matches(rule, column_of, option, notes) == (option == "--keep-roads")
        if not stays.any() and count:
            raise InputError("--keep-roads and --drop-roads leave no road. " + " ".join(notes[-1:]))
        if not stays.all():
            notes.append(f"The road filters left out {counted(int((~stays).sum()), 'line')}.")
        return stays


def matches(
    rule: str, column_of: Callable[[str, str], pd.Series], option: str, notes: list[str], noun: str = "road"
) -> Bools:
    """The rows that have one of a rule's values."""
    name, equals, listed = rule.partition("=")
    if not equals:
        raise InputError(f'{option}: cannot read "{rule}". Write it as COLUMN=value,value.')
    values = _plain(column_of(name.strip(), option))
    wanted = set(_plain(pd.Series(listed.split(","))))
    if unseen := wanted - set(values):
        notes.append(
            f'{option}: no {noun} has {name} "{few(sorted(unseen))}". '
            f"The values are {few(values.value_counts().index, 12)}."
        )
    return values.isin(wanted).to_numpy()


def _plain(values: pd.Series) -> pd.Series:
    text = values.astype("string").fillna("").str.strip().str.lower()
    return text.str.replace(r"^(-?\d+)\.0$", r"\1", regex=True)
