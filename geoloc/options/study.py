"""The options of every command that assigns demand to sites."""

from typing import Annotated

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Common, Options
from geoloc.options.output import MeasureOptions, OutputOptions
from geoloc.options.places import ExistingOptions, WeightOptions
from geoloc.options.timing import TurnoutOptions
from geoloc.options.travel import TravelOptions


class AllocationOptions(TravelOptions, WeightOptions, ExistingOptions, MeasureOptions, OutputOptions):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_demand_column("--weight", self.weight)
        self.check_demand_column("--by", self.by)

    def check_demand_column(self, flag: str, column: str | None) -> None:
        if column is not None and self.matrix is not None and self.demand is None:
            raise InputError(f"{flag} names a column of --demand. Give that table too, beside the --matrix.")


class StudyOptions(AllocationOptions, TurnoutOptions):
    """What a command takes whose trips are responses from a site."""


class UnitOptions(Options):
    units: Annotated[
        Amount | None,
        "The sites' column of how many units stand at each, or one number for all. Default: 1 at each site.",
        Common("Units at each site: a column or a number"),
    ] = None
