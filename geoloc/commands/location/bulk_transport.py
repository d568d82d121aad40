"""The `bulk-transport` command."""

from typing import Annotated, Literal

from geoloc.commands.location.assigning import assignment_problem, solve_assignment
from geoloc.options.command import command
from geoloc.options.declaration import Common, Layer, Names
from geoloc.options.site_rules import CapacityOptions
from geoloc.options.trade_off import SearchOptions
from geoloc.outputs.result import Result
from geoloc.reports.fronts import choose_objectives
from geoloc.reports.siting import Siting
from geoloc.study.site_limits import (
    every_site_open,
    read_capacity,
    read_load,
)
from geoloc.study.study import open_study

_OBJECTIVES = ("total_cost", "worst_time")


class BulkTransportOptions(CapacityOptions, SearchOptions):
    time: Annotated[
        str | None,
        "The column that worst_time is measured in. Default: time where there is one, else --cost.",
    ] = None
    objectives: Annotated[Names | None, "One or both of total_cost and worst_time. Default: both."] = None
    method: Annotated[
        Literal["exact", "heuristic"],
        "The exact search, or the extremum difference method of Singh's thesis, which proves nothing.",
    ] = "exact"
    sites: Annotated[Layer | None, "The sources.", Common("Sources")] = None


@command(BulkTransportOptions)
def bulk_transport(options: BulkTransportOptions) -> Result:
    """Supply each destination whole from one source, trading total cost against the slowest delivery.

    All the sites are open, and each can supply no more than its --capacity.
    """
    names = choose_objectives(options.objectives, _OBJECTIVES, _OBJECTIVES)
    study = open_study(options, time=options.time or True, invent_sites=False)
    load = read_load(study, options)
    problem = assignment_problem(study, every_site_open(study, read_capacity(study, options)), load)
    siting = Siting(study, "source", load=load, lead="worst")
    heuristic = "extremum" if options.method == "heuristic" else None
    return solve_assignment("bulk-transport", siting, problem, names, heuristic, options)
