"""Solving one model for several scenarios, such as a range of p or a table of preferences, within one time limit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from geoloc.options.effort import ClusterOptions
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Compromise, Front, Point, efficient
from geoloc.solvers.pareto.points import Plan, better_front
from geoloc.solvers.sites import SiteRules
from geoloc.study.site_counts import Scenarios

_Scenario = TypeVar("_Scenario", bound=float)


def sweep(
    solve: Callable[[_Scenario, Effort], Front[Plan]],
    scenarios: Sequence[_Scenario],
    effort: Effort,
    scheduler: str | None,
    notes: list[str],
    label: str = "-p",
) -> Front[Plan]:
    """Solve a single-objective model for each scenario. One scenario gives its own front.

    Several give a curve, in which each point's values begin with its scenario. With `--scheduler`,
    `solve` runs in other processes, so it must hold nothing but arrays: a `functools.partial` will do.
    """
    if scheduler is not None:
        from geoloc.solving.cluster import solve_scenarios

        fronts = solve_scenarios(scheduler, solve, scenarios, effort)
    else:
        fronts = _solve_in_turn(solve, scenarios, effort, label)
    if len(scenarios) == 1:
        return fronts[0]
    points: list[Point[Plan]] = []
    for scenario, front in zip(scenarios, fronts, strict=True):
        if front.points:
            points.append(replace(front.points[0], values=(scenario, *front.points[0].values)))
        else:
            notes.append(
                f"{label} {scenario:g} {'is infeasible' if front.complete else 'found no plan in time'}."
            )
    return Front(points, all(front.complete for front in fronts))


def sweep_rules(
    solve: Callable[..., Front[Plan]],
    problem: Any,
    scenarios: Scenarios,
    effort: Effort,
    scheduler: str | None,
    notes: list[str],
) -> Front[Plan]:
    """Call `solve(problem, effort=...)` with the site rules of each scenario in place of the problem's."""
    solve_one = partial(_solve_under_rules, solve, problem, scenarios.rules)
    label = "--move" if scenarios.varies_moves else "-p"
    return sweep(solve_one, list(scenarios.rules), effort, scheduler, notes, label)


def _solve_under_rules(
    solve: Callable[..., Front[Plan]],
    problem: Any,
    rules: Mapping[int, SiteRules],
    scenario: int,
    effort: Effort,
) -> Front[Plan]:
    return solve(replace(problem, rules=rules[scenario]), effort=effort)


def search_front(
    solve: Callable[..., Front[Plan]],
    compromise: Compromise | None,
    effort: Effort,
    options: ClusterOptions,
) -> Front[Plan]:
    """Call `solve(effort, compromise=...)`: with `--scheduler`, on each worker for a part of the preferences."""
    if compromise is None or options.scheduler is None:
        return solve(effort, compromise=compromise)
    from geoloc.solving.cluster import solve_scenarios

    fronts = solve_scenarios(options.scheduler, partial(_solve_part, solve), compromise.split, effort)
    points = efficient(point for front in fronts for point in front.points)
    return Front(points, all(front.complete for front in fronts))


def _solve_part(solve: Callable[..., Front[Plan]], part: Compromise, effort: Effort) -> Front[Plan]:
    return solve(effort, compromise=part)


def _solve_in_turn(
    solve: Callable[[_Scenario, Effort], Front[Plan]],
    scenarios: Sequence[_Scenario],
    effort: Effort,
    label: str,
) -> list[Front[Plan]]:
    """Give each an even share of the time that is left. Then retry the unproved, if they can have more."""
    fronts, allowed = [], []
    for done, scenario in enumerate(scenarios):
        if len(scenarios) > 1:
            effort.report(f"{label} {scenario:g}, {done + 1} of {len(scenarios)}")
        share = effort.share(1 / (len(scenarios) - done))
        allowed.append(share.remaining)
        fronts.append(solve(scenario, share))
        allowed[-1] = allowed[-1] if share.expired else float("inf")
    unproved = [index for index, front in enumerate(fronts) if not front.complete]
    for done, index in enumerate(unproved):
        share = effort.share(1 / (len(unproved) - done))
        if share.remaining > 1.5 * allowed[index]:
            fronts[index] = better_front(solve(scenarios[index], share), fronts[index])
    return fronts
