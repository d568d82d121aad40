"""The options that say how many sites may open, and what they may hold and cost."""

from typing import Annotated

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Column, Common, Counts, Options
from geoloc.options.effort import EffortOptions
from geoloc.options.study import StudyOptions

_HOW_MANY = "How many sites are open in all, existing ones included."
_HOW_MANY_NEW = "How many new sites to open beside the existing ones, in place of -p."
_MOVE = "Up to this many existing sites may move to candidates. You can combine it with --add."
_CLOSE = "This many existing sites close, with none in their place."
_CURVE = "A range such as 0..4 gives a curve."
_Keep = Annotated[
    str | None,
    "The existing sites' yes-or-no column of those that may neither move nor close.",
    Column("existing"),
]


class CountOptions(Options):
    p: Annotated[int | None, _HOW_MANY, Common("Sites in all")] = None
    add: Annotated[int | None, _HOW_MANY_NEW, Common("Or new sites only")] = None
    move: Annotated[int | None, _MOVE, Common("Existing sites that may move")] = None
    close: Annotated[int | None, _CLOSE] = None
    keep: _Keep = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_keep(self)


class CountRangeOptions(Options):
    p: Annotated[
        Counts | None, f"{_HOW_MANY} A range such as 3..12 gives a curve.", Common("Sites in all")
    ] = None
    add: Annotated[Counts | None, _HOW_MANY_NEW, Common("Or new sites only")] = None
    move: Annotated[Counts | None, f"{_MOVE} {_CURVE}", Common("Existing sites that may move")] = None
    close: Annotated[Counts | None, f"{_CLOSE} {_CURVE}"] = None
    keep: _Keep = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_keep(self)


def _check_keep(options: CountOptions | CountRangeOptions) -> None:
    if options.keep is not None and options.move is None and options.close is None:
        raise InputError("--keep needs --move or --close. Without them, every existing site stays open.")


def needs_candidates(options: CountOptions | CountRangeOptions) -> bool:
    """A run that only closes sites has no use for them."""
    return options.close is None or any(given is not None for given in (options.p, options.add, options.move))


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
