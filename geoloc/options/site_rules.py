"""The options that say how many sites may open, and what they may hold and cost."""

from typing import Annotated

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Column, Common, Counts, Options
from geoloc.options.effort import EffortOptions
from geoloc.options.study import StudyOptions

_HOW_MANY = "How many sites are open in all, existing ones included."
_HOW_MANY_NEW = "How many new sites to open beside the existing ones, in place of -p."


class CountOptions(Options):
    p: Annotated[int | None, _HOW_MANY, Common("Sites in all")] = None
    add: Annotated[int | None, _HOW_MANY_NEW, Common("Or new sites only")] = None


class CountRangeOptions(Options):
    p: Annotated[
        Counts | None, f"{_HOW_MANY} A range such as 3..12 gives a curve.", Common("Sites in all")
    ] = None
    add: Annotated[Counts | None, _HOW_MANY_NEW, Common("Or new sites only")] = None


class CapacityOptions(StudyOptions, heading="Limits"):
    capacity: Annotated[
        Amount | None, "The sites' column of the most load that each can take, or one number for all."
    ] = None
    load: Annotated[
        str | None,
        "The demand's column of what counts against a capacity. Default: the weight.",
        Column("demand"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_demand_column("--load", self.load)
        if self.load is not None and self.capacity is None:
            raise InputError("--load needs --capacity, a column of the sites.")


class LocationOptions(CapacityOptions, EffortOptions, heading="Limits"):
    """What every command that chooses sites takes."""

    setup_cost: Annotated[
        Amount | None, "The sites' column of what each costs to build. Existing sites cost nothing."
    ] = None
    budget: Annotated[float | None, "The most that the setup costs may add up to."] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.budget is not None and self.setup_cost is None:
            raise InputError("--budget needs --setup-cost, a column of the sites.")
