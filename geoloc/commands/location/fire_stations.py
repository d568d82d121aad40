"""The `fire-stations` command."""

from dataclasses import replace
from typing import Any, Literal, Unpack

from geoloc.commands.location.assigning import assignment_problem, solve_assignment
from geoloc.errors import InfeasibleError, counted
from geoloc.options.command import command
from geoloc.options.groups import ClusterOptions, FrontOptions, LocationOptions, Names
from geoloc.outputs.result import Result
from geoloc.reports.fronts import choose_objectives
from geoloc.reports.siting import Siting
from geoloc.study.site_limits import read_limits, site_count
from geoloc.study.study import open_study

_OBJECTIVES = ("total_cost", "worst_time", "setup_cost")


class _Options(LocationOptions, FrontOptions, ClusterOptions):
    pass


@command
def fire_stations(
    roads: Any = None,
    *,
    p: int | None = None,
    add: int | None = None,
    time: str | None = None,
    max_areas: int | None = None,
    objectives: Names | None = None,
    method: Literal["exact", "heuristic"] = "exact",
    **options: Unpack[_Options],
) -> Result:
    """Place stations, trading total cost against the worst response time.

    Exactly p sites open, and each demand point goes whole to one of them. On roads, the front runs from the
    best mean response to the best worst response.

    Args:
        time: The column that worst_time is measured in. Default: time where there is one, else --cost.
        max_areas: The most demand points that one station may serve.
        objectives: Any of total_cost, worst_time and setup_cost. Default: the first two.
        method: The exact search, or the quick heuristic of Singh's thesis, which proves nothing.
    """
    names = choose_objectives(objectives, _OBJECTIVES, _OBJECTIVES[:2])
    study = open_study(roads, options, time=time or True)
    count, limits = site_count(study, p, add), read_limits(study)
    areas = int(study.reachable.sum())
    if max_areas is not None and count * max_areas < areas:
        raise InfeasibleError(
            f"{counted(count, 'station')} with --max-areas {max_areas} can serve {count * max_areas:,} of the "
            f"{areas:,} areas: {areas - count * max_areas:,} short. Raise it to {-(-areas // count):,}, or open more."
        )
    problem = replace(assignment_problem(study, limits, count, count), max_points=max_areas)
    siting = Siting(study, "station", load=None if limits.capacity is None else limits.load)
    return solve_assignment(
        "fire-stations", siting, problem, names, "penalty" if method == "heuristic" else None
    )
