"""The `bulk-transport` command."""

from typing import Any, Literal, Unpack

from geoloc.commands.location.assigning import solve_assignment, with_every_site_open
from geoloc.options.command import command
from geoloc.options.groups import Amount, ClusterOptions, EffortOptions, FrontOptions, Names, StudyOptions
from geoloc.outputs.result import Result
from geoloc.reports.fronts import choose_objectives
from geoloc.reports.siting import Siting
from geoloc.study.site_limits import read_limits
from geoloc.study.study import open_study

_OBJECTIVES = ("total_cost", "worst_time")


class _Options(StudyOptions, EffortOptions, FrontOptions, ClusterOptions, total=False):
    capacity: Amount
    load: str


@command
def bulk_transport(
    roads: Any = None,
    *,
    time: str | None = None,
    objectives: Names | None = None,
    method: Literal["exact", "heuristic"] = "exact",
    **options: Unpack[_Options],
) -> Result:
    """Supply each destination whole from one source, trading total cost against the slowest delivery.

    All the sites are open, and each can supply no more than its --capacity.

    Args:
        sites: The sources.
        time: The column that worst_time is measured in. Default: time where there is one, else --cost.
        objectives: One or both of total_cost and worst_time. Default: both.
        method: The exact search, or the extremum difference method of Singh's thesis, which proves nothing.
    """
    names = choose_objectives(objectives, _OBJECTIVES, _OBJECTIVES)
    study = open_study(roads, options, time=time or True, invent_sites=False)
    limits = read_limits(study)
    problem = with_every_site_open(study, limits)
    siting = Siting(study, "source", load=limits.load, lead="worst")
    heuristic = "extremum" if method == "heuristic" else None
    return solve_assignment("bulk-transport", siting, problem, names, heuristic)
