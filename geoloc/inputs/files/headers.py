"""Finding the header among a sheet's first rows, and a column among its names."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from geoloc.errors import InputError, counted, few
from geoloc.units import unit_of_column

_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)*")
# A number, with any unit, a coordinate or WKT. "2020 population" is a label.
_FIGURE = re.compile(r"(?!(?:19|20)[0-9]{2} \w{4})(?:[A-Z=;0-9 ]+\(+|[NSEW] ?|[^\w#]{0,3})-?[0-9]")
_LABEL_MARK = re.compile(r"!!|^#[a-z]|^[(\[].*[)\]]$")
_NO_VALUE = {"", "na", "nan", "null", "none", "inf", "infinity", "x", "unknown"}
_MOST_TITLE_ROWS = 20
_MOST_LABEL_ROWS = 3


def find_header(rows: Sequence[Sequence[str]], source: str, notes: list[str]) -> int:
    """The position of the header, below any titles, comments and empty rows."""
    filled = [position for position, row in enumerate(rows) if any(row)]
    if not filled:
        raise InputError(f"{source} is empty. It needs a header row and a row per item.")
    top = [rows[position] for position in filled[:_MOST_TITLE_ROWS]]
    titles = next((n for n, row in enumerate(top) if not _is_title(row, top[n + 1 :])), 0)
    header = top[titles]
    if all(_NUMBER.fullmatch(cell) for cell in header):
        raise InputError(
            f"{source} starts with numbers ({few(header)}). Add a first row that names the columns."
        )
    if titles:
        notes.append(
            f'{source}: skipped {counted(titles, "title row")} above the header ("{top[0][0][:40]}").'
        )
    return filled[titles]


def count_label_rows(rows: Sequence[Sequence[str]], source: str, notes: list[str]) -> int:
    """How many of the rows just below the header are more header: descriptions, units or HXL tags."""
    filled = [position for position, row in enumerate(rows) if any(row)]
    wordy = list(itertools.takewhile(lambda position: _has_no_figure(rows[position]), filled))
    body = [rows[position] for position in filled[len(wordy) :]]
    if not wordy or len(wordy) > _MOST_LABEL_ROWS or not all(_labels(rows[n], body) for n in wordy):
        return 0
    example = next(filter(None, rows[wordy[0]]))
    notes.append(
        f'{source}: skipped {counted(len(wordy), "row")} of labels below the header ("{example[:40]}").'
    )
    return wordy[-1] + 1


def _has_no_figure(row: Sequence[str]) -> bool:
    return not any(_FIGURE.match(cell) for cell in row)


def _labels(row: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    """Whether a row has words where the others have figures. One such word could be a slip in a row of data."""
    over_figures, over_codes = set(), set()
    for position, cell in enumerate(row):
        below = [other[position] for other in body if position < len(other) and other[position]]
        if below and plain(cell) not in _NO_VALUE:
            if 2 * sum(bool(_FIGURE.match(value)) for value in below) > len(below):
                over_figures.add(cell)
            elif not re.search("[0-9]", cell) and all(re.search("[0-9]", value) for value in below):
                over_codes.add(cell)
    is_marked = not row[0] or any(_LABEL_MARK.search(cell) for cell in over_figures)
    return bool(over_figures) and (is_marked or len(over_figures | over_codes) > 1)


def width(row: Sequence[object]) -> int:
    """The length of a row without its trailing blanks."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1] != ""), 0)


def _is_title(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    if not below or plain(row[0]) in {"id", "fromid"}:
        return False
    named = next((other for other in below if plain(other[0]) in {"id", "fromid"}), None)
    if named and not any(map(_NUMBER.fullmatch, named)):  # With numbers, ID may be Idaho.
        return width(row) < width(named) or " " in "".join(row) or row[0].startswith("#")
    wider = next((other for other in below if width(other) > width(row)), None)
    if wider is None:
        return row[0].startswith("#") and width(row) != width(below[-1])
    return width(row) == 1 or not any(_NUMBER.fullmatch(cell) for cell in wider)


def column_names(header: Iterable[object], source: str, notes: list[str]) -> list[str]:
    """Distinct names. A blank one becomes `Unnamed: 3`, as in pandas."""
    names: dict[str, None] = {}
    for position, cell in enumerate(header):
        name = typed = str(cell).strip() or f"Unnamed: {position}"
        copy = 1
        while name in names:
            copy += 1
            name = f"{typed}_{copy}"
        if copy > 1:
            notes.append(f'{source}: two columns are named "{typed}"; the later one is read as "{name}".')
        names[name] = None
    return list(names)


def header_facts(header: Iterable[object]) -> dict[str, object]:
    """For a table's `attrs`: the names that `column_names` has to tell apart, if there are any."""
    counts = Counter(str(cell).strip() for cell in header)
    repeated = [name for name, count in counts.items() if name and count > 1]
    return {"repeated": repeated} if repeated else {}


def is_unnamed(name: str) -> bool:
    return name.startswith("Unnamed: ")


def names_a_total(name: object) -> bool:
    return plain(name) in {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totaal", "totale"}


def names_a_cost(name: str) -> bool:
    """Such a column must hold numbers: were it left out, another would quietly become the cost."""
    return plain(name) in {"cost", "time", "traveltime", "distance", "length"} or bool(unit_of_column(name))


def plain(name: object) -> str:
    """A name without its case, spaces and punctuation: `From ID` matches `from_id`."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def words(name: object) -> list[str]:
    """The words and numbers of a name, in lower case and without accents: `UTM32_OstWert` has four."""
    letters = unicodedata.normalize("NFD", str(name))
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def match_column(frame: pd.DataFrame, *names: str) -> str | None:
    """The column with the first of these names that the table has, in any letter case."""
    for name in names:
        for spell in (str, str.casefold, plain):
            for column in frame.columns:
                if spell(str(column)) == spell(name) != "":
                    return str(column)
    return None


def find_column(frame: pd.DataFrame, name: str, source_name: str, option: str) -> str:
    """The column that the user named with `option`, in any letter case."""
    column = match_column(frame, name)
    if column is None:
        raise InputError(
            f'{source_name} has no column "{name}". Give {option} one of: {list_columns(frame)}.'
        )
    return column


def list_columns(frame: pd.DataFrame) -> str:
    return (
        few((name for name in frame.columns if frame[name].dtype.name != "geometry"), 30) or "(it has none)"
    )
