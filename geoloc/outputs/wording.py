"""How results are put to readers: names, column headings, and what is proved."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from geoloc.outputs.solutions import Objective, ResultData, Solution
from geoloc.units import Unit, describe, unit_of_column

Format = Literal["s", "m", "share"] | None

_HEADINGS = {
    "before_cost": "Today",
    "before_site_id": "Site today",
    "backup_site_id": "Backup",
    "distance_m": "Distance",
    "edge_id": "Street id",
    "level": "Cover",
    "mean_cost": "Mean",
    "second_cost": "Second arrival",
    "second_site_id": "Second site",
    "site_id": "Served by",
    "weight": "Demand",
    "worst_cost": "Worst",
}
_WORDS = {"p90": "90% are within", "gain": "better off,", "loss": "worse off,", "second": "second site,"}
_COST_HEADINGS: dict[Unit, str] = {"s": "Travel time", "m": "Distance", None: "Cost"}


@dataclass(frozen=True)
class Units:
    """Of the columns about `cost`, and of those about `time`, which rings and their limits measure."""

    cost: Unit
    time: Unit


def units_of(result: ResultData) -> Units:
    cost = result.details.get("cost_unit")
    return Units(cost, result.details.get("time_unit", cost))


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
    return f"{describe(round(100 * value, 1), None)}%" if format == "share" else describe(value, format)


def heading_of(column: str, units: Units) -> str:
    if column == "cost":
        return _COST_HEADINGS[units.cost]
    if column == "time" and units.time:
        return _COST_HEADINGS[units.time]
    bare = column[:-2] if unit_of_column(column) else column
    return _HEADINGS.get(column) or sentence_case(
        " ".join(_WORDS.get(word, word) for word in bare.split("_"))
    )


def column_format(column: str, units: Units) -> Format:
    words = set(column.split("_"))
    if "share" in words or column == "level":
        return "share"
    if column in ("time", "limit"):
        return units.time
    return unit_of_column(column) or (units.cost if words & {"cost", "change"} else None)


def names_of(places: pd.DataFrame) -> pd.Series:
    """What to call each place: the user's name for it, or else its id."""
    ids = places["id"].astype("str")
    column = next((column for column in places if str(column).lower() == "name"), None)
    if column is None:
        return ids
    names = places[column].astype("str")
    return names.where(names.fillna("").str.strip() != "", ids)


def proof_of(result: ResultData, solution: Solution) -> str:
    """What is known of the solution's quality, in a sentence. Nothing where nothing was optimised."""
    if not result.objectives:
        return ""
    if solution.status == "optimal":
        if len(result.objectives) == 1:
            return "Proved optimal."
        return "Proved: no plan is better on one measure without being worse on another."
    if solution.gap is None:
        return "The best found, but not proved: a better plan may exist."
    if solution.gap == 0:
        return "Proved best on the first measure, but a plan that ties on it may be better on another."
    return f"The best found, and proved within {100 * solution.gap:.2g}% of the best possible."
