"""Max cover and set cover when each trip has a chance of being in time.

The expected coverage sums, over the points, weight x the best chance from an open site. The weight that is
missed is then a p-median objective whose costs are one less the chances, so the assignment solver searches.
"""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from geoloc.solvers import assignment
from geoloc.solvers.assignment.plans import Outcome, without_idle_sites
from geoloc.solvers.assignment.problem import Limits, total_cost
from geoloc.solvers.assignment.search import Search
from geoloc.solvers.cover.capacities import coverage_gap, settled
from geoloc.solvers.cover.problem import Problem, least_coverage, likeliest_plan
from geoloc.solvers.cover.proof import single_answer
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point
from geoloc.solvers.sites import UNSERVED, Plan, SiteRules
from geoloc.solvers.sites.selection import Selection

_TIE_SECONDS = 5.0


def max_expected_cover(problem: Problem, effort: Effort) -> Front[Plan]:
    missed, total = _missed_weight(problem), float(problem.weight[problem.counted].sum())
    front, points = assignment.solve(missed, ["total_cost"], effort), []
    for found in front.points:
        plan = _whole_plan(problem, found.plan)
        # Summed afresh: the total less the missed weight would lose the digits of a small coverage.
        coverage = float(problem.weight @ plan.take(problem.chances, unserved=0))
        gap = coverage_gap(found, total - found.values[0])
        points.append(Point((-coverage,), plan, found.proved, gap))
    return Front(points, front.complete)


def expected_set_cover(problem: Problem, amount: float, effort: Effort) -> Front[Plan]:
    """Bisect on the number of sites by local search, and then ask for a plan with one site less."""
    missed = _missed_weight(problem)
    most_missed = float(missed.weight.sum()) - least_coverage(amount)
    search, rules = Search(missed, effort.seed, limits_makespan=False), missed.rules
    floor, most = max(rules.fewest, 1), int(rules.kept.sum()) + Selection.of(rules).most
    best: Plan | None = None

    def size() -> int:
        return most + 1 if best is None else len(best.open_sites)

    def take(outcome: Outcome) -> bool:
        nonlocal best
        enough = [plan for plan in outcome.plans if total_cost(missed, plan) <= most_missed]
        if enough:
            best = without_idle_sites(missed, enough[-1])
        return bool(enough)

    def ask(count: int, effort: Effort) -> Outcome:
        return search.any_plan(Limits(total_cost=most_missed, site_count=count), effort)

    # Steps that double come first, because local search takes longer with more sites.
    failed, step, allowed = floor - 1, 1, effort.share(0.4)
    while failed + 1 < size() and not (best and allowed.expired):
        count = min(failed + step, most) if best is None else (failed + size()) // 2
        effort.report(f"trying {count:,} sites")
        if not take(search.good_plan(Limits(site_count=count), allowed)):
            failed, step = count, 2 * step
    allowed = effort.share(0.8)
    while floor < size() and not allowed.expired:
        outcome = ask(size() - 1, allowed)
        if not take(outcome):
            floor = size() if outcome.bound == math.inf else floor
            break

    def is_not_ruled_out(count: int) -> bool:
        return effort.expired or ask(count, effort.share(0.2)).bound < math.inf

    floor += bisect_left(range(floor, size() - 1), True, key=is_not_ruled_out)
    if best is None:
        return Front([], floor > most)
    take(search.cheapest(Limits(site_count=size()), best, effort.within(_TIE_SECONDS)))
    plan = _whole_plan(problem, best)
    return single_answer(plan, len(plan.open_sites), floor - (size() - len(plan.open_sites)))


def _missed_weight(problem: Problem) -> assignment.Problem:
    """Under capacities there is one more site, which has room for all the points that are left out."""
    points, rules = problem.counted, problem.rules
    cost = 1 - problem.chances[:, points]
    if rules.capacity is not None:
        cost = np.vstack([np.where(cost < 1, cost, math.inf), np.ones(cost.shape[1])])
        relocation = rules.relocation and replace(rules.relocation, movable=np.append(rules.movable, False))
        rules = SiteRules(
            kept=np.append(rules.kept, True),
            fewest=max(rules.fewest, 1) + 1,
            most=rules.most + 1,
            setup_cost=np.append(rules.setups, 0),
            budget=rules.budget,
            capacity=np.append(rules.capacity, math.inf),
            relocation=relocation,
        )
    return assignment.Problem(cost, cost, problem.weight[points], rules, load=problem.loads[points])


def _whole_plan(problem: Problem, plan: Plan) -> Plan:
    if problem.rules.capacity is None:
        return likeliest_plan(problem, plan.open_sites)
    left_out, sites = len(problem.cost), np.full(len(problem.weight), UNSERVED)
    sites[problem.counted] = np.where(plan.assignment == left_out, UNSERVED, plan.assignment)
    by_chance = replace(problem, cost=np.where(np.isfinite(problem.cost), 1 - problem.chances, math.inf))
    return settled(by_chance, Plan(plan.open_sites[:-1], sites))
