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
from geoloc.solvers.assignment.problem import UNSERVED, Plan, padded
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.packing import Packer, PairModel
from geoloc.solvers.cover.problem import Problem, Reach, least_coverage, measure, point_costs
from geoloc.solvers.cover.proof import LARGEST_MILP, Question, cutoff_below, single_answer, wants_milp
from geoloc.solvers.cover.rows import coverage_rows, no_rows
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Front, Point, sum_grain, trace_front

_TIE_SECONDS = 3.0


def capacitated_center(problem: Problem, effort: Effort) -> Front[Plan]:
    front = _assign(problem, problem.cost, problem.cost, ["worst_time"], effort)
    return Front(
        [replace(point, plan=_settled(problem, point.plan)) for point in front.points], front.complete
    )


def capacitated_partial_cover(
    choice: Choice, reach: Reach, is_total: bool, effort: Effort, step: float
) -> Front[Plan]:
    """A point's level and uncovered cost are those from the site that takes it."""
    problem = choice.problem
    name = "total_uncovered" if is_total else "worst_uncovered"
    lost, beyond = (
        np.where(np.isfinite(problem.cost), 1 - reach.level(problem.cost), math.inf),
        reach.beyond(problem.cost),
    )

    def scored(plan: Plan) -> Point[Plan]:
        plan = _settled(problem, plan)
        values = measure(problem, plan, reach)
        return Point((-values["coverage"], values[name]), plan)

    if not is_total:
        front = _assign(problem, lost, beyond, ["total_cost", "worst_time"], effort, step)
        points = []
        for found in front.points:
            point = scored(found.plan)
            gap = found.gap and (found.gap * found.values[0] / -point.values[0] if point.values[0] else None)
            points.append(replace(point, proved=found.proved, gap=gap))
        return Front(points, front.complete)

    def oracle(limits: Floats, best: Point[Plan] | None, effort: Effort) -> Found[Plan]:
        usable = np.isfinite(problem.cost) & problem.counted
        if usable.sum() > LARGEST_MILP / 4:
            return Found()
        model = PairModel(choice, usable, serves_all=True)
        cost, weight = problem.cost[model.site, model.point], problem.weight[model.point]
        model.minimise(model.pairs, -weight * reach.level(cost))
        if limits[0] < math.inf:
            # Far enough below a known total that the solver's tolerance cannot bring it back.
            terms = weight * reach.beyond(cost)
            grain = sum_grain(terms)
            most = (limits[0] // grain + 0.5) * grain if grain else limits[0] - 1e-7 * terms.max(initial=0)
            model.limit(model.pairs, terms, max(most, 0) if limits[0] >= 0 else -1)
        plan, bound = _solved(model, effort)
        points = [scored(plan)] if plan else []
        return Found(points, min([bound, *(point.values[0] for point in points)]))

    spells = (replace(effort.share(0.2), model_path=None) for _ in range(2))
    ends = [_assign(problem, cost, beyond, ["total_cost"], next(spells)) for cost in (lost, beyond)]
    starts = [scored(point.plan) for end in ends for point in end.points]
    return trace_front(oracle, 2, effort, starts=starts, steps=[step], floors=[0.0])


def capacitated_max_cover(choice: Choice, radius: float, effort: Effort) -> Front[Plan]:
    packer, allowed = Packer(choice, radius, effort.seed), effort.share(0.9)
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
    rows = coverage_rows(choice, Reach(radius, radius))
    uncapacitated = Question(choice, rows, no_rows(choice), cutoff, lambda sites: cutoff)
    bound = max(-most, uncapacitated.by_branching(allowed.share(0.3), work=0) if choice.most else -math.inf)
    if (is_small and bound < cutoff) or effort.model_path:
        model = PairModel(choice, packer.usable, serves_all=False)
        model.minimise(model.pairs, -packer.weight[model.point])
        plan, milp_bound = _solved(model, allowed, cutoff)
        best, bound = max(best, plan or best, key=packer.coverage), max(bound, milp_bound)
    value = -packer.coverage(best)
    bound = math.inf if bound >= cutoff_below(value, grain) else bound
    return single_answer(_shortened(choice.problem, best, radius, effort), value, bound)


def capacitated_set_cover(choice: Choice, radius: float, amount: float, effort: Effort) -> Front[Plan]:
    packer, allowed, problem = Packer(choice, radius, effort.seed), effort.share(0.9), choice.problem
    is_small, fixed = _fits_milp(packer, effort), int(problem.fixed.sum())
    enough = least_coverage(amount if amount < math.inf else float(choice.weight.sum()))
    floor = bisect_left(range(choice.most + 1), enough, key=packer.most_coverage)
    if floor > choice.most:
        return Front([], True)
    best, sites, spell = None, packer.greedy(enough, allowed), allowed.share(0.3 if is_small else 1.0)
    while len(sites) >= floor:
        sites = packer.improve(sites, enough, _patience(choice, is_small), spell)
        if packer.coverage(plan := packer.plan(sites)) < enough:
            break
        best, served = plan, np.bincount(plan.assignment + 1, packer.weight, len(problem.fixed) + 1)[1:]
        if not len(sites):
            break
        sites = np.delete(sites, served[choice.candidates[sites]].argmin())
    size = choice.most + 1 if best is None else len(best.open_sites) - fixed
    if (is_small and floor < size) or effort.model_path:
        model = PairModel(choice, packer.usable, serves_all=amount == math.inf)
        model.minimise(model.opens, np.ones(len(model.opens)))
        if amount < math.inf:
            model.limit(model.pairs, -packer.weight[model.point], -enough)
        found, bound = _solved(model, allowed, size - 0.5)
        if found is None or packer.coverage(found) >= enough:
            best, size = (found, len(found.open_sites) - fixed) if found else (best, size)
            floor = math.ceil(min(max(floor, bound - 1e-6), size))
    if best is None:
        return Front([], floor >= size)
    return single_answer(_shortened(problem, best, radius, effort), fixed + size, fixed + floor)


def _fits_milp(packer: Packer, effort: Effort) -> bool:
    return wants_milp(effort) or bool(packer.usable.sum() <= LARGEST_MILP / 4)


def _patience(choice: Choice, is_small: bool) -> int:
    return len(choice.setup) * (10 if is_small else 100)


def _solved(model: PairModel, effort: Effort, cutoff: float = math.inf) -> tuple[Plan | None, float]:
    model.export(effort)
    values, bound = model.solve(effort, cutoff)
    if values is None:
        return None, bound
    plan = model.plan(values)
    return plan, bound if plan else -math.inf


def _assign(
    problem: Problem, cost: Floats, time: Floats, objectives: Sequence[str], effort: Effort, step: float = 0.0
) -> Front[Plan]:
    """Serve every point that counts."""
    points, fixed = np.flatnonzero(problem.counted), int(problem.fixed.sum())
    counts = (max(fixed, 1), len(problem.fixed)) if problem.site_count is None else (problem.site_count,) * 2
    part = assignment.Problem(
        cost[:, points],
        time[:, points],
        problem.weight[points],
        problem.fixed,
        *counts,
        capacity=problem.capacity,
        load=problem.loads[points],
        setup_cost=problem.setup_cost,
        budget=problem.budget,
    )
    front = assignment.solve(part, objectives, effort, step=step)
    whole = [
        replace(point, plan=_widened(point.plan.open_sites, point.plan.assignment, problem.counted))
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
    if served.any() and problem.capacity is not None:
        cost = problem.cost[plan.open_sites][:, served]
        cost = np.where(cost <= np.float64(radius), cost, math.inf)
        part = Problem(cost, problem.weight[served], np.ones(len(cost), dtype=bool))
        part = replace(part, capacity=problem.capacity[plan.open_sites], load=problem.loads[served])
        spell = replace(effort.within(_TIE_SECONDS), model_path=None, solver="highs")
        for point in _assign(part, cost, cost, ["total_cost"], spell).points:
            if point.values[0] < part.weight @ point_costs(problem, plan)[served]:
                plan = _widened(plan.open_sites, plan.open_sites[point.plan.assignment], served)
    return _settled(problem, plan, radius)


def _settled(problem: Problem, plan: Plan, radius: float = math.inf) -> Plan:
    """Move points to nearer sites that have room. Then place the points of weight 0 in the room that is left.

    One that has a load is placed only within the radius, as the other points are.
    """
    sites, loads = plan.assignment.copy(), problem.loads
    if not len(plan.open_sites):
        return plan
    room = padded(problem.capacity) - np.bincount(sites + 1, loads, len(problem.fixed) + 1)[1:]
    cost, current = problem.cost[plan.open_sites].astype(np.float64), point_costs(problem, plan)
    movable = np.flatnonzero((sites != UNSERVED) & (cost.min(axis=0) < current))
    for point in np.concatenate([movable, np.flatnonzero(problem.weight == 0)]):
        offers = np.where(room[plan.open_sites] >= loads[point], cost[:, point], math.inf)
        if offers.min() < current[point] and (offers.min() <= radius or not loads[point]):
            if sites[point] != UNSERVED:
                room[sites[point]] += loads[point]
            sites[point] = plan.open_sites[offers.argmin()]
            room[sites[point]] -= loads[point]
    return Plan(plan.open_sites, sites)
