"""Cells as people type them become numbers, ids and yes-or-no flags."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from geoloc.arrays import Bools, Floats
from geoloc.errors import InputError, counted, few
from geoloc.text import TEXT

YES = frozenset({"1", "yes", "y", "true", "t", "x", "ja", "oui", "si", "sí", "sim", "wahr", "vrai"})
NO = frozenset({"0", "no", "n", "false", "f", "", "nein", "non", "não", "falsch", "faux", "falso"})
BLANKS = ["", "na", "n/a", "#n/a", "nan", "null", "none", "<null>", "<na>", "-"]

_GAPS = " \u00a0\u202f\u2009'\u2019"  # Thousands separators that are never a decimal mark.
_INFINITE = r"[+-]?inf(?:inity)?"


def _number_pattern(decimal: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group}{_GAPS}][0-9]{{2,3}})*[{group}{_GAPS}][0-9]{{3}}"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return rf"(?:[+-]?{digits}(?:e[+-]?[0-9]+)?|{_INFINITE})"


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def as_text(values: pd.Series) -> pd.Series:
    """Trimmed text, empty where missing. A whole number has no `.0`, so that ids match across formats."""
    if isinstance(values.dtype, pd.StringDtype) or pd.api.types.is_integer_dtype(values):
        return values.astype(TEXT).fillna("").str.strip()
    cells = [_cell_text(cell) for cell in values.astype(object).where(values.notna(), "")]
    return pd.Series(cells, index=values.index, name=values.name, dtype=TEXT)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return cell.hex() if isinstance(cell, bytes) else str(cell).strip()


def first_cells(values: pd.Series, most: int = 100) -> pd.Series:
    """The first cells that are not blank, as text: enough to tell what a column holds."""
    for rows in (most, 1000 * most):
        text = as_text(values.iloc[:rows].dropna())
        text = text[~text.str.lower().isin(BLANKS)]
        if len(text):
            break
    return text.iloc[:most]


def to_numbers(
    values: pd.Series,
    source: str,
    *,
    decimal: str | None = None,
    ids: Sequence[Any] | np.ndarray | None = None,
) -> Floats:
    """Read a column as numbers, with NaN for blanks. Errors name `source`, the column and some `ids`.

    The decimal mark is `decimal`, or the one that the column proves, or the one that the rest of its file
    proves (`read_table` leaves that in `attrs`). Otherwise `1,234` is an error, since it could be either.
    """
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    if values.dtype == object:  # A spreadsheet column may mix real numbers with text.
        real = np.array([isinstance(cell, int | float | np.number) for cell in values], dtype=bool)
        numbers = to_numbers(as_text(values.mask(real)).pipe(_like, values), source, decimal=decimal, ids=ids)
        numbers[real] = values[real].to_numpy(dtype=np.float64)
        return numbers
    likely = decimal or values.attrs.get("decimal", ".")
    if likely == "." and isinstance(values.dtype, pd.StringDtype):
        with suppress(pa.ArrowInvalid):  # Most columns need no tidying, which takes longer than reading them.
            return np.array(pa.array(values).cast(pa.float64()), dtype=np.float64)
    text = as_text(values)
    try:
        if likely == ".":
            return _cast(text)
        if likely == "," and not text.str.contains(".", regex=False).any():
            return _cast(text.str.replace(",", ".", regex=False))
    except pa.ArrowInvalid:
        pass
    return _read_with_care(_like(text, values), source, decimal, ids)


def _like(text: pd.Series, values: pd.Series) -> pd.Series:
    text.attrs = values.attrs
    return text


def _cast(text: pd.Series) -> Floats:
    return np.array(pa.array(text.mask(text == "")).cast(pa.float64()), dtype=np.float64)


def _tidy(text: pd.Series) -> pd.Series:
    text = text.str.lower().str.replace("\u2212", "-", regex=False)
    text = text.str.replace("^'|^[$€£][ \u00a0]?|[ \u00a0]?[$€£°]$", "", regex=True)
    return text.mask(text.isin(BLANKS), "")


def _fits(text: pd.Series) -> dict[str, Bools]:
    """For each decimal mark, the cells that are numbers when read with it."""
    return {mark: text.str.fullmatch(pattern).to_numpy(dtype=bool) for mark, pattern in _NUMBER.items()}


def _proved_marks(fits: dict[str, Bools]) -> set[str]:
    return {mark for mark, other in (".,", ",.") if (fits[mark] & ~fits[other]).any()}


def _read_with_care(
    typed: pd.Series, source: str, decimal: str | None, ids: Sequence[Any] | np.ndarray | None
) -> Floats:
    text = _tidy(typed)
    fits = _fits(text)
    filled = (text != "").to_numpy(dtype=bool)
    wrong = filled & ~(fits[decimal] if decimal else fits["."] | fits[","])
    if wrong.any():
        where = f"ids {few(np.asarray(ids)[wrong])}: " if ids is not None else ""
        remedy = f'With --decimal "{decimal}", write' if decimal else "Write"
        raise InputError(
            f'{source}: "{typed.name}" is not a number in {counted(int(wrong.sum()), "row")} '
            f"({where}{quoted(typed[wrong].unique())}). {remedy} plain numbers there, without units."
        )
    mark = decimal or _choose_mark(text, fits, typed, source)
    group = "," if mark == "." else "."
    return _cast(text.str.replace(f"[{group}{_GAPS}]", "", regex=True).str.replace(",", ".", regex=False))


def _choose_mark(text: pd.Series, fits: dict[str, Bools], typed: pd.Series, source: str) -> str:
    proved = _proved_marks(fits)
    if len(proved) == 2:
        examples = [typed[fits[mark] & ~fits[other]].iloc[0] for mark, other in (".,", ",.")]
        raise InputError(
            f'{source}: "{typed.name}" mixes decimal points and decimal commas ({quoted(examples)}). '
            "Write them all in one way."
        )
    if proved:
        return proved.pop()
    if typed.attrs.get("decimal_proved"):
        return str(typed.attrs["decimal"])
    doubtful = text[text.str.contains("[.,]" if typed.attrs.get("decimal", ".") != "." else ",")]
    if len(doubtful):
        example = doubtful.iloc[0]
        mark, other = ("comma", "point") if "," in example else ("point", "comma")
        raise InputError(
            f'{source}: "{example}" in "{typed.name}" could be a decimal or a number of thousands. '
            f"Give --decimal {mark} if the {mark} marks decimals, or --decimal {other} if it marks thousands."
        )
    return "."


def proved_decimal(columns: Iterable[pd.Series]) -> str | None:
    """The decimal mark that these columns prove, if they prove just one."""
    proved: set[str] = set()
    for column in columns:
        text = _tidy(column)
        fits = _fits(text)
        if (fits["."] | fits[","] | (text == "")).all() and not _has_leading_zeros(text):
            proved |= _proved_marks(fits)
    return proved.pop() if len(proved) == 1 else None


def _has_leading_zeros(text: pd.Series) -> bool:
    return bool(text.str.match("0[0-9]").any())


def number_share(values: pd.Series) -> float:
    """The share of a column's filled cells that are numbers; 1 when all are blank."""
    if pd.api.types.is_numeric_dtype(values):
        return 1.0
    text = _tidy(as_text(values))
    fits = _fits(text[text != ""])
    return float((fits["."] | fits[","]).mean()) if len(fits["."]) else 1.0


def with_numbers(frame: pd.DataFrame, decimal: str | None, keep: Iterable[str] = ()) -> pd.DataFrame:
    """Turn text columns that are plainly numbers into numbers. Codes such as `007` and `keep` stay text."""
    typed = frame.copy()
    for name in frame.columns.difference(list(keep), sort=False):
        if not (isinstance(frame[name].dtype, pd.StringDtype) or frame[name].dtype == object):
            continue
        if _is_nested(frame[name]):
            continue
        text = as_text(frame[name])
        typed[name] = text.mask(text == "")
        # Past 15 digits a float changes the code; a leading + is a phone number's.
        if _has_leading_zeros(text) or text.str.match(r"\+|[0-9]{16}").any() or number_share(text[:100]) < 1:
            continue
        try:
            numbers = to_numbers(frame[name], "", decimal=decimal)
        except InputError:
            continue  # Reported only if the column is used as numbers.
        if np.isfinite(numbers).any():
            whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
            typed[name] = numbers.astype(np.int64) if whole else numbers
    return typed


def _is_nested(values: pd.Series) -> bool:
    return values.dtype == object and any(isinstance(cell, list | dict | np.ndarray) for cell in values)


def to_flags(values: pd.Series, source: str) -> Bools:
    """Read a yes-or-no column, in which blank means no."""
    words = as_text(values).str.lower().str.replace(r"^([01])[.,]0+$", r"\1", regex=True)
    unknown = ~words.isin([*YES, *NO, *BLANKS])
    if unknown.any():
        raise InputError(
            f'{source}: "{values.name}" holds {quoted(as_text(values)[unknown].unique())}. '
            "Use 1 and 0, yes and no, or true and false."
        )
    return words.isin(YES).to_numpy(dtype=bool, copy=True)


def to_ids(values: pd.Series, source: str, remedy: str, *, unique: bool = True) -> np.ndarray:
    """Read a column of ids as typed. Blanks are an error, and so are repeats if `unique`."""
    text = as_text(values)
    if len(blank := np.flatnonzero(text == "")):
        raise InputError(
            f'{source}: "{values.name}" is blank in {counted(len(blank), "row")} '
            f"(data rows {few(blank + 1)}). {remedy}"
        )
    if unique and len(repeats := text[text.duplicated()].unique()):
        raise InputError(f'{source}: "{values.name}" has duplicate ids ({few(repeats)}). {remedy}')
    return text.to_numpy(dtype=object)


def to_amounts(
    values: pd.Series, source: str, ids: np.ndarray, *, decimal: str | None = None, user: str = "It"
) -> Floats:
    """Read a column that needs a finite number of 0 or more in every row. `user` says what needs it."""
    numbers = to_numbers(values, source, decimal=decimal, ids=ids)
    for fault, wrong in (
        ("a blank", np.isnan(numbers)),
        ("a negative", numbers < 0),
        ("an infinite", np.isinf(numbers)),
    ):
        if count := int(wrong.sum()):
            raise InputError(
                f'{source}: {counted(count, "row has", "rows have")} {fault} "{values.name}" '
                f"({'id' if count == 1 else 'ids'} {few(ids[wrong])}). "
                f"{user} needs a number of 0 or more in every row."
            )
    return numbers


def quoted(cells: Iterable[object], most: int = 5) -> str:
    """List some cells for a message, each in quotes and cut short."""
    return few((f'"{str(cell)[:40]}"' for cell in cells), most)
