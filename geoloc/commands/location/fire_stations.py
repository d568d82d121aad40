"""The `fire-stations` command."""

import math
from dataclasses import replace

from geoloc import limits
from geoloc.commands.location.assigning import problem_of_any_size, solve_assignment
from geoloc.commands.location.scenarios import (
    refuse_relocation,
)
from geoloc.errors import InfeasibleError, counted
from geoloc.options.command import command
from geoloc.options.location.fire_stations import FireStationsOptions
from geoloc.options.site_rules import needs_candidates
from geoloc.outputs.result import Result
from geoloc.reports.fronts import choose_objectives
from geoloc.reports.siting import Siting
from geoloc.solvers import assignment
from geoloc.study.site_counts import read_scenarios
from geoloc.study.site_limits import (
    read_load,
    read_rules,
)
from geoloc.study.study import open_study

_OBJECTIVES = ("total_cost", "worst_time", "setup_cost")


@command(FireStationsOptions)
def fire_stations(options: FireStationsOptions) -> Result:
    names = choose_objectives(options.objectives, _OBJECTIVES, _OBJECTIVES[:2])
    refuse_relocation(options.method, options)
    study = open_study(
        options,
        time=options.time or True,
        invent_sites=needs_candidates(options),
        large_from=limits.LARGE_STUDY_VALUES,
    )
    rules, load = read_scenarios(study, read_rules(study, options), options).first, read_load(study, options)
    if options.max_areas is not None:
        _check_max_areas(options.max_areas, rules.most, int(study.reachable.sum()))
    problem = problem_of_any_size(study, rules, load)
    if isinstance(problem, assignment.Problem):
        problem = replace(problem, max_points=options.max_areas)
    siting = Siting(study, "station", load=None if rules.capacity is None else load)
    heuristic = "penalty" if options.method == "heuristic" else None
    return solve_assignment("fire-stations", siting, problem, names, heuristic, options)


def _check_max_areas(max_areas: int, count: int, areas: int) -> None:
    if count * max_areas < areas:
        raise InfeasibleError(
            f"{counted(count, 'station')} with --max-areas {max_areas} can serve {count * max_areas:,} of the "
            f"{areas:,} areas: {areas - count * max_areas:,} short. Raise it to {math.ceil(areas / count):,}, "
            "or open more."
        )
