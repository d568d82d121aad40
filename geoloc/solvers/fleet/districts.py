"""Dividing the tasks into compact districts of equal work."""

import numpy as np
from scipy.spatial import KDTree

from geoloc.arrays import Floats, Ints
from geoloc.solvers.fleet.construct import cut, depot_legs, regrouped
from geoloc.solvers.fleet.limits import least_rounds, shares_needed
from geoloc.solvers.fleet.measures import leg_places, totals
from geoloc.solvers.fleet.problem import Plan, Problem, Round

_SWEEPS, _NEAR_DISTRICTS = 12, 5


def work_of(problem: Problem, plan: Plan, count: int) -> Floats:
    """Each task's share of a round: its serving, the driving to it, and more if it is far from a depot."""
    tasks, work, trips = problem.tasks, np.zeros(len(problem.tasks)), np.zeros(len(problem.tasks))
    for one in plan:
        plain = Round(one.depot, one.tasks, one.ways, np.full(len(one.tasks), -1))
        driving = problem.legs.between(*leg_places(problem, plain))[1:-1, 1]
        work[one.tasks] = tasks.duration[one.tasks, one.ways] + np.append(0, np.nan_to_num(driving, posinf=0))
        out, home = depot_legs(problem, one.tasks, one.ways)
        trips[one.tasks] = (out + home)[..., 1].min(axis=0)
    if len(problem.tips):
        work += tasks.load / problem.vehicle_capacity * (problem.tips.duration + trips.mean())
    duration = work.sum() / count + trips.mean()
    return work / np.maximum(1 - trips / max(duration, 1e-12), 0.2) + 1e-9


def districts(problem: Problem, plan: Plan, count: int, random: np.random.Generator) -> Plan:
    """A round for each of `count` districts. Without coordinates, a district is a stretch of the plan."""
    tasks = problem.tasks
    leaders, unit = np.unique(tasks.leader, return_inverse=True)
    work = np.bincount(unit, work_of(problem, plan, count)).astype(np.float64)
    if tasks.xy is None:
        place = np.argsort(np.concatenate([one.tasks for one in plan]))[leaders]
        points = np.column_stack([place, np.zeros(len(place))])
    else:
        points = tasks.xy[leaders]
    members = _bisected(np.arange(len(leaders)), points, work, min(count, len(leaders)), random)
    _round_off(members, points, work)
    group = np.zeros(len(leaders), dtype=np.int64)
    for index, district in enumerate(members):
        group[district] = index
    return regrouped(problem, plan, group[unit])


def _split(members: Ints, along: Floats, work: Floats, counts: tuple[int, int]) -> tuple[Ints, Ints]:
    """The two sides of a line, with work for these counts of districts."""
    order = members[np.argsort(along, kind="stable")]
    done = np.cumsum(work[order])
    middle = np.abs(done - done[-1] * counts[0] / sum(counts)).argmin() + 1
    middle = np.clip(middle, counts[0], len(order) - counts[1])
    return order[:middle], order[middle:]


def _bisected(
    members: Ints, points: Floats, work: Floats, count: int, random: np.random.Generator
) -> list[Ints]:
    if count == 1:
        return [members]
    centred = points[members] - points[members].mean(axis=0)
    longest = np.linalg.eigh(centred.T @ centred)[1][:, -1] + random.normal(0, 0.2, 2)
    counts = (count // 2, count - count // 2) if random.random() < 0.5 else (count - count // 2, count // 2)
    sides = _split(members, centred @ longest, work, counts)
    return [
        part
        for side, parts in zip(sides, counts, strict=True)
        for part in _bisected(side, points, work, parts, random)
    ]


def _round_off(members: list[Ints], points: Floats, work: Floats) -> None:
    """Redraw the border of each two neighbours across the line between their centres, as k-means would."""
    for _ in range(_SWEEPS if len(members) > 1 else 0):
        centres = np.array([points[district].mean(axis=0) for district in members])
        near = KDTree(centres).query(centres, min(_NEAR_DISTRICTS + 1, len(members)))[1]
        pairs = {
            (min(one, other), max(one, other))
            for one, row in enumerate(near.tolist())
            for other in row
            if one != other
        }
        for one, other in sorted(pairs):
            both = np.append(members[one], members[other])
            across = points[members[other]].mean(axis=0) - points[members[one]].mean(axis=0)
            members[one], members[other] = _split(both, points[both] @ across, work, (1, 1))


def plan_from_tour(problem: Problem, tour: Round, seed: int = 0) -> Plan:
    """A plan to start from, out of one good tour of all the tasks. It may still break limits."""
    if problem.tasks.partner is None and problem.tasks.priority is None:
        return cut(problem, tour)
    count = problem.rounds if isinstance(problem.rounds, int) else len(cut(problem, tour))
    plan = districts(problem, (tour,), max(count, least_rounds(problem)), np.random.default_rng(seed))
    duration = totals(problem, plan).durations.sum()
    if isinstance(problem.rounds, int) or not np.isfinite(duration):
        return plan
    count = shares_needed(duration, problem.max_duration)
    return plan if count <= len(plan) else districts(problem, (tour,), count, np.random.default_rng(seed))
