"""The covering models when sites have capacities, so that the nearest site may be full.

Where every point must be served, these are assignment problems. Max cover and set cover may leave points out,
and have a heuristic and a MILP of their own.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers import assignment
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.packing import Packer
from geoloc.solvers.cover.problem import Problem, Reach, least_coverage, measure
from geoloc.solvers.cover.proof import LARGEST_MILP, Subproblem, cutoff_below, single_answer, wants_milp
from geoloc.solvers.cover.rows import coverage_rows, no_rows
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Front, Point, sum_grain, trace_front
from geoloc.solvers.sites import UNSERVED, Plan, SiteRules
from geoloc.solvers.sites.models import PairModel
from geoloc.solvers.sites.moves import with_fewest_moves
from geoloc.solvers.sites.selection import Selection
from geoloc.tolerance import loosened

_TIE_SECONDS, _MILP_MARGIN = 3.0, 1e-7


def capacitated_center(problem: Problem, effort: Effort) -> Front[Plan]:
    front = _assign(problem, problem.cost, problem.cost, ["worst_time"], effort)
    return Front(
        [replace(point, plan=settled(problem, point.plan)) for point in front.points], front.complete
    )


def capacitated_partial_cover(
    problem: Problem, reach: Reach, is_total: bool, effort: Effort, step: float
) -> Front[Plan]:
    """A point's level and uncovered cost are those from the site that takes it."""
    name = "total_uncovered" if is_total else "worst_uncovered"
    lost = np.where(np.isfinite(problem.cost), 1 - reach.level(problem.cost), math.inf)
    beyond = reach.beyond(problem.cost)

    def scored(plan: Plan) -> Point[Plan]:
        plan = settled(problem, plan)
        values = measure(problem, plan, reach)
        return Point((-values["coverage"], values[name]), plan)

    if not is_total:
        front = _assign(problem, lost, beyond, ["total_cost", "worst_time"], effort, step)
        points = []
        for found in front.points:
            point = scored(found.plan)
            points.append(replace(point, proved=found.proved, gap=coverage_gap(found, -point.values[0])))
        return Front(points, front.complete)

    def most_coverage(
        rules: SiteRules, limit: float, effort: Effort, *, inclusive: bool = False
    ) -> Found[Plan]:
        usable, selection = np.isfinite(problem.cost) & problem.required, Selection.of(rules)
        if not selection.is_possible:
            return Found((), math.inf)
        if usable.sum() > LARGEST_MILP / 4:
            return Found()
        model = _pair_model(problem, selection, usable, problem.required)
        cost, weight = problem.cost[model.site, model.point], problem.weight[model.point]
        model.minimise(model.serves, -weight * reach.level(cost))
        if limit < math.inf:
            terms = weight * reach.beyond(cost)
            model.limit(model.serves, terms, loosened(limit) if inclusive else _safely_within(limit, terms))
        plan, bound = _solved(model, effort)
        points = [scored(plan)] if plan else []
        return Found(points, min([bound, *(point.values[0] for point in points)]))

    def trace(rules: SiteRules, effort: Effort) -> Front[Plan]:
        starts = []
        for cost in (lost, beyond):
            end = _assign(problem, cost, beyond, ["total_cost"], replace(effort.share(0.2), model_path=None))
            starts += [scored(point.plan) for point in end.points]

        def oracle(limits: Floats, best: Point[Plan] | None, effort: Effort) -> Found[Plan]:
            return most_coverage(rules, limits[0], effort)

        return trace_front(oracle, 2, effort, starts=starts, steps=[step], floors=[0.0])

    def rivals(rules: SiteRules, point: Point[Plan], effort: Effort) -> Sequence[Point[Plan]]:
        return most_coverage(rules, point.values[1], effort, inclusive=True).points

    return with_fewest_moves(problem.rules, trace, effort, rivals)


def coverage_gap(found: Point[Plan], coverage: float) -> float | None:
    """The gap of a plan's coverage, from that of the coverage that it misses."""
    if not found.gap:
        return found.gap
    return found.gap * found.values[0] / coverage if coverage else None


def _safely_within(limit: float, terms: Floats) -> float:
    """A limit on a sum, far enough below a known total that the solver's tolerance cannot bring that back."""
    if limit < 0:
        return -1.0
    if grain := sum_grain(terms):
        return (limit // grain + 0.5) * grain
    return max(limit - _MILP_MARGIN * terms.max(initial=0), 0)


def capacitated_max_cover(choice: Choice, reach: Reach, effort: Effort) -> Front[Plan]:
    packer, allowed = Packer(choice, reach, effort.seed), effort.share(0.9)
    is_small = _fits_milp(packer, effort)
    most = packer.most_coverage(choice.most)
    sites = packer.improve(
        packer.greedy(math.inf, allowed),
        most,
        _patience(choice, is_small),
        allowed.share(0.3 if is_small else 0.8),
    )
    best = packer.plan(sites)
    grain = sum_grain(choice.weight)
    cutoff = cutoff_below(-packer.coverage(best), grain)
    rows = coverage_rows(choice, reach)
    uncapacitated = Subproblem(choice, rows, no_rows(choice), cutoff, lambda sites: cutoff)
    bound = max(-most, uncapacitated.by_branching(allowed.share(0.3), work=0) if choice.most else -math.inf)
    if (is_small and bound < cutoff) or effort.model_path:
        model = _pair_model(choice.problem, choice, packer.usable, np.zeros_like(choice.problem.counted))
        model.minimise(model.serves, -packer.weight[model.point])
        plan, milp_bound = _solved(model, allowed, cutoff)
        best, bound = max(best, plan or best, key=packer.coverage), max(bound, milp_bound)
    value = -packer.coverage(best)
    bound = math.inf if bound >= cutoff_below(value, grain) else bound
    return single_answer(_shortened(choice.problem, best, reach.edge, effort), value, bound)


def capacitated_set_cover(choice: Choice, reach: Reach, amount: float, effort: Effort) -> Front[Plan]:
    packer, allowed, problem = Packer(choice, reach, effort.seed), effort.share(0.9), choice.problem
    is_small, kept = _fits_milp(packer, effort), int(problem.rules.kept.sum())
    enough = least_coverage(amount if amount < math.inf else float(choice.weight.sum()))
    floor = bisect_left(range(choice.most + 1), enough, key=packer.most_coverage)
    if floor > choice.most:
        return Front([], True)
    best, sites, allowed_here = None, packer.greedy(enough, allowed), allowed.share(0.3 if is_small else 1.0)
    while len(sites) >= floor:
        sites = packer.improve(sites, enough, _patience(choice, is_small), allowed_here)
        if packer.coverage(plan := packer.plan(sites)) < enough:
            break
        best, served = plan, np.bincount(plan.assignment + 1, packer.weight, len(problem.rules.kept) + 1)[1:]
        if not len(sites):
            break
        sites = np.delete(sites, served[choice.free[sites]].argmin())
    size = choice.most + 1 if best is None else len(best.open_sites) - kept
    if (is_small and floor < size) or effort.model_path:
        model = _pair_model(problem, choice, packer.usable, problem.counted & (amount == math.inf))
        model.minimise(model.opens, np.ones(len(model.opens)))
        if amount < math.inf:
            model.limit(model.serves, -packer.weight[model.point], -enough)
        found, bound = _solved(model, allowed, size - 0.5)
        if found is None or packer.coverage(found) >= enough:
            best, size = (found, len(found.open_sites) - kept) if found else (best, size)
            floor = math.ceil(min(max(floor, bound - 1e-6), size))
    if best is None:
        return Front([], floor >= size)
    return single_answer(_shortened(problem, best, reach.edge, effort), kept + size, kept + floor)


def _fits_milp(packer: Packer, effort: Effort) -> bool:
    return wants_milp(effort) or bool(packer.usable.sum() <= LARGEST_MILP / 4)


def _patience(choice: Choice, is_small: bool) -> int:
    return len(choice.setup) * (10 if is_small else 100)


def _pair_model(problem: Problem, selection: Selection, usable: Bools, required: Bools) -> PairModel:
    model = PairModel(selection, usable, required)
    model.limit_sites(problem.loads[model.point], loosened(problem.rules.capacities))
    return model


def _solved(model: PairModel, effort: Effort, cutoff: float = math.inf) -> tuple[Plan | None, float]:
    model.export(effort)
    return model.best_plan(effort, cutoff)


def _assign(
    problem: Problem, cost: Floats, time: Floats, objectives: Sequence[str], effort: Effort, step: float = 0.0
) -> Front[Plan]:
    """Serve every required point."""
    points = np.flatnonzero(problem.required)
    part = assignment.Problem(
        cost[:, points], time[:, points], problem.weight[points], problem.rules, load=problem.loads[points]
    )
    front = assignment.solve(part, objectives, effort, step=step)
    whole = [
        replace(point, plan=_widened(point.plan.open_sites, point.plan.assignment, problem.required))
        for point in front.points
    ]
    return Front(whole, front.complete)


def _widened(open_sites: Ints, sites: Ints, points: Bools) -> Plan:
    assigned = np.full(len(points), UNSERVED)
    assigned[points] = sites
    return Plan(open_sites, assigned)


def _shortened(problem: Problem, plan: Plan, radius: float, effort: Effort) -> Plan:
    """Serve the same points from the same sites, at the least total cost that a short search finds."""
    served = plan.assignment != UNSERVED
    if served.any() and problem.rules.capacity is not None:
        cost = problem.cost[plan.open_sites][:, served]
        cost = np.where(cost <= np.float64(radius), cost, math.inf)
        count, capacity = len(plan.open_sites), problem.rules.capacity[plan.open_sites]
        all_open = SiteRules(np.ones(count, dtype=bool), count, count, capacity=capacity)
        part = Problem(cost, problem.weight[served], all_open, problem.loads[served])
        allowed_here = replace(effort.within(_TIE_SECONDS), model_path=None, solver="highs")
        for point in _assign(part, cost, cost, ["total_cost"], allowed_here).points:
            if point.values[0] < part.weight @ plan.take(problem.cost)[served]:
                plan = _widened(plan.open_sites, plan.open_sites[point.plan.assignment], served)
    return settled(problem, plan, radius)


def settled(problem: Problem, plan: Plan, radius: float = math.inf) -> Plan:
    """Move points to nearer sites that have room. Then place the points of weight 0 in the room that is left.

    One that has a load is placed only within the radius, as the other points are.
    """
    sites, loads = plan.assignment.copy(), problem.loads
    if not len(plan.open_sites):
        return plan
    room = loosened(problem.rules.capacities) - np.bincount(sites + 1, loads, len(problem.rules.kept) + 1)[1:]
    cost, current = problem.cost[plan.open_sites].astype(np.float64), plan.take(problem.cost)
    movable = np.flatnonzero((sites != UNSERVED) & (cost.min(axis=0) < current))
    for point in np.concatenate([movable, np.flatnonzero(problem.weight == 0)]):
        offers = np.where(room[plan.open_sites] >= loads[point], cost[:, point], math.inf)
        if offers.min() < current[point] and (offers.min() <= radius or not loads[point]):
            if sites[point] != UNSERVED:
                room[sites[point]] += loads[point]
            sites[point] = plan.open_sites[offers.argmin()]
            room[sites[point]] -= loads[point]
    return Plan(plan.open_sites, sites)
