"""The `bulk-transport` command."""

from geoloc.commands.location.assigning import assignment_problem, solve_assignment
from geoloc.options.command import command
from geoloc.options.location.bulk_transport import BulkTransportOptions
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


@command(BulkTransportOptions)
def bulk_transport(options: BulkTransportOptions) -> Result:
    names = choose_objectives(options.objectives, _OBJECTIVES, _OBJECTIVES)
    study = open_study(options, time=options.time or True, invent_sites=False)
    load = read_load(study, options)
    problem = assignment_problem(study, every_site_open(study, read_capacity(study, options)), load)
    siting = Siting(study, "source", load=load, lead="worst")
    heuristic = "extremum" if options.method == "heuristic" else None
    return solve_assignment("bulk-transport", siting, problem, names, heuristic, options)
