"""The `warehouses` command."""

from typing import Any, Literal, Unpack

from geoloc.commands.location.assigning import assignment_problem, solve_assignment
from geoloc.errors import InfeasibleError, InputError
from geoloc.options.command import command
from geoloc.options.groups import ClusterOptions, FrontOptions, LocationOptions, Names
from geoloc.outputs.result import Result
from geoloc.reports.fronts import choose_objectives
from geoloc.reports.siting import Siting
from geoloc.study.site_limits import read_limits
from geoloc.study.study import open_study

_OBJECTIVES = ("total_cost", "worst_time", "setup_cost")


class _Options(LocationOptions, FrontOptions, ClusterOptions):
    pass


@command
def warehouses(
    roads: Any = None,
    *,
    max_sites: int | None = None,
    time: str | None = None,
    objectives: Names | None = None,
    method: Literal["exact", "heuristic"] = "exact",
    **options: Unpack[_Options],
) -> Result:
    """Choose warehouses within a budget, trading total cost against the slowest delivery.

    Each demand point goes whole to one warehouse. A site that would serve nobody stays closed.

    Args:
        max_sites: The most sites that may be open, existing ones included. Default: as many as the budget
            pays for.
        time: The column that worst_time is measured in. Default: time where there is one, else --cost.
        objectives: Any of total_cost, worst_time and setup_cost. Default: the first two.
        method: The exact search, or the tabu search of Singh's thesis, which proves nothing.
    """
    names = choose_objectives(objectives, _OBJECTIVES, _OBJECTIVES[:2])
    if max_sites == 0:
        raise InputError("--max-sites is 0. At least 1 site must be open.")
    if max_sites is None and "budget" not in options and "setup_cost" not in names:
        raise InputError("Nothing limits the warehouses. Give --max-sites, or --setup-cost with --budget.")
    if method == "heuristic" and "capacity" in options:
        raise InputError("The warehouse heuristic knows no capacities. Leave out --capacity or --method.")
    study = open_study(roads, options, time=time or True)
    existing, total = int(study.sites.existing.sum()), len(study.sites.places)
    if (most := min(max_sites or total, total)) < existing:
        raise InfeasibleError(
            f"--max-sites is {most}, but {existing} existing sites stay open: {existing - most} too many. "
            f"Give {existing} or more."
        )
    limits = read_limits(study)
    problem = assignment_problem(study, limits, max(existing, 1), most)
    siting = Siting(study, "warehouse", load=None if limits.capacity is None else limits.load, lead="worst")
    return solve_assignment("warehouses", siting, problem, names, "tabu" if method == "heuristic" else None)
