"""How results are put to readers: titles, names, amounts and column headings."""

import re
from dataclasses import dataclass

import pandas as pd

from geoloc.outputs.display import Display, Field, Format
from geoloc.outputs.solutions import Objective, ResultData, Solution
from geoloc.text import TEXT
from geoloc.units import Unit, describe, unit_of_column

_HEADINGS = {
    "backup_site_id": "Backup",
    "chance": "Chance in time",
    "cover_lost": "Cover lost if closed",
    "distance_m": "Distance",
    "edge_id": "Street id",
    "expected_p90_s": "90% are expected within",
    "gain_share": "Better off",
    "level": "Cover",
    "loss_share": "Worse off",
    "mean_cost": "Mean",
    "nth_unit_cost": "Last unit needed",
    "second_cost": "Second arrival",
    "second_site_id": "Second site",
    "site_id": "Served by",
    "weight": "Demand",
    "worst_cost": "Worst",
}
_WORDS = {"p90": "90% are within", "second": "second site,"}
_COST_HEADINGS: dict[Unit, str] = {"s": "Travel time", "m": "Distance", None: "Cost"}


@dataclass(frozen=True)
class Units:
    """Of the columns about `cost`, and of those about `time`, which rings and their limits measure."""

    cost: Unit
    time: Unit
    main_limit: str = ""  # The limit that `chance` is about, in words.


def units_of(result: ResultData) -> Units:
    cost = result.details.get("cost_unit")
    return Units(cost, result.details.get("time_unit", cost), result.details.get("main_limit") or "")


def sentence_case(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]


def title_of(result: ResultData) -> str:
    return result.title or sentence_case(result.command.replace("-", " "))


def headline_of(result: ResultData, solution: Solution) -> str:
    return solution.headline or title_of(result)


def label_of(objective: Objective) -> str:
    return objective.label or sentence_case(objective.name)


def format_of(objective: Objective) -> Format:
    return "share" if objective.is_share else objective.unit


def shown_value(objective: Objective, solution: Solution) -> float:
    """The objective as readers see it, such as a mean in place of a weighted total."""
    return solution.objectives[objective.name] / (objective.divisor or 1)


def written(value: float, format: Format) -> str:
    if value < 0:
        return f"\u2212{written(-value, format)}"
    return f"{describe(round(100 * value, 1), None)}%" if format == "share" else describe(value, format)


def heading_of(column: str, units: Units) -> str:
    if column == "cost":
        return _COST_HEADINGS[units.cost]
    if column == "time" and units.time:
        return _COST_HEADINGS[units.time]
    bare = column[:-2] if unit_of_column(column) else column
    bare = re.sub(r"(?<=\d)(?=[a-z])|(?<=min)(?=\d)|(?<=\dh)(?=\d)", " ", bare)  # As in "within_4min30s".
    return _HEADINGS.get(column) or sentence_case(
        " ".join(_WORDS.get(word, word) for word in bare.split("_"))
    )


def column_format(column: str, units: Units) -> Format:
    words = set(column.split("_"))
    if "share" in words or column in ("level", "chance", "cover_lost"):
        return "share"
    if column in ("time", "limit"):
        return units.time
    return unit_of_column(column) or (units.cost if words & {"cost", "change"} else None)


def field_of(layer: str, column: str, units: Units, display: Display) -> Field:
    """A column as the result declares it, or else as its name suggests."""
    heading = sentence_case(display.before_label) if column == "before_cost" else heading_of(column, units)
    return display.fields_of(layer).get(column) or Field(column, heading, column_format(column, units))


def names_of(places: pd.DataFrame) -> pd.Series:
    """What to call each place: the user's name for it, or else its id."""
    ids = places["id"].astype(TEXT)
    column = next((column for column in places if str(column).lower() == "name"), None)
    if column is None:
        return ids
    names = places[column].astype(TEXT)
    return names.where(names.fillna("").str.strip() != "", ids)
