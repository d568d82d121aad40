"""The `warehouses` command."""

from dataclasses import replace

from geoloc.commands.location.assigning import assignment_problem, solve_assignment
from geoloc.errors import InfeasibleError, InputError
from geoloc.options.command import command
from geoloc.options.location.warehouses import WarehousesOptions
from geoloc.outputs.result import Result
from geoloc.reports.fronts import choose_objectives
from geoloc.reports.siting import Siting
from geoloc.study.site_limits import (
    read_load,
    read_rules,
)
from geoloc.study.study import open_study

_OBJECTIVES = ("total_cost", "worst_time", "setup_cost")


@command(WarehousesOptions)
def warehouses(options: WarehousesOptions) -> Result:
    names = choose_objectives(options.objectives, _OBJECTIVES, _OBJECTIVES[:2])
    if options.max_sites == 0:
        raise InputError("--max-sites is 0. At least 1 site must be open.")
    if options.max_sites is None and options.budget is None and "setup_cost" not in names:
        raise InputError("Nothing limits the warehouses. Give --max-sites, or --setup-cost with --budget.")
    if options.method == "heuristic" and options.capacity is not None:
        raise InputError("The warehouse heuristic knows no capacities. Leave out --capacity or --method.")
    study = open_study(options, time=options.time or True)
    existing, total = int(study.sites.existing.sum()), len(study.sites.places)
    if (most := min(options.max_sites or total, total)) < existing:
        raise InfeasibleError(
            f"--max-sites is {most}, but {existing} existing sites stay open: {existing - most} too many. "
            f"Give {existing} or more."
        )
    rules = replace(read_rules(study, options), fewest=max(existing, 1), most=most)
    load = read_load(study, options)
    problem = assignment_problem(study, rules, load)
    siting = Siting(study, "warehouse", load=None if rules.capacity is None else load, lead="worst")
    heuristic = "tabu" if options.method == "heuristic" else None
    return solve_assignment("warehouses", siting, problem, names, heuristic, options)
