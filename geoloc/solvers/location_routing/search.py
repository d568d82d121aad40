"""Location-routing from end to end: the race of depot sets, a long search, a bound or a proof, and even rounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.location_routing.bound import lower_bound, shares_at
from geoloc.solvers.location_routing.depot_model import DepotModel
from geoloc.solvers.location_routing.enumeration import all_rounds
from geoloc.solvers.location_routing.mixing import mixed
from geoloc.solvers.location_routing.partition import best_partition
from geoloc.solvers.location_routing.problem import Plan, Problem, cheapest, priced
from geoloc.solvers.location_routing.race import Race, side_by_side
from geoloc.solvers.location_routing.sets import DepotSet, SetSearch
from geoloc.solvers.pareto import Front, Point
from geoloc.solvers.pareto.points import relative_gap
from geoloc.tolerance import within

_EVENING_SHARE = 0.25
_MOST_STOPS_MIXED = 25  # In a mean round.
_MIXES = ((3, 0.3), (6, 0.5), (12, 0.85))  # Rounds for each customer, and a share of the time left.
_LEAST_SECONDS = 5.0  # For the first set of depots, without which there is nothing to return.


@dataclass(frozen=True, eq=False)
class Answer:
    plan: Plan
    cheapest: Plan  # The same plan, unless `max_extra` bought more even rounds.
    bound: float  # No plan costs less.
    siting_first: Plan | None  # From the depots that trips out and back would choose, if they have a plan.


def solve(
    problem: Problem,
    effort: Effort,
    *,
    max_extra: float = 0.0,
    fewest_rounds: bool = False,
    iterations: float | None = None,
) -> Front[Answer]:
    """The best plan found by the deadline, or within `iterations` on each thread, by default enough for the size."""
    main = effort.share(1 - _EVENING_SHARE) if max_extra else effort
    answer, is_settled = (_with_fewest_rounds if fewest_rounds else _cheapest)(problem, main, iterations)
    if answer is None:
        return Front([], is_settled)
    if max_extra and len(answer.plan.rounds) > 1 and not effort.expired:
        keeps_count = fewest_rounds or problem.least_rounds > 1 or math.isfinite(problem.most_rounds)
        answer = _evened(problem, answer, max_extra, keeps_count, effort, iterations)
    gap = relative_gap(answer.plan.cost, answer.bound) if is_settled else None
    return Front([Point((answer.plan.cost,), answer, gap == 0, gap)], gap == 0)


def _with_fewest_rounds(
    problem: Problem, effort: Effort, iterations: float | None
) -> tuple[Answer | None, bool]:
    """Bisect on the most rounds. Also returns whether it is proved that no fewer will do."""
    answer, is_proved = _cheapest(problem, effort.share(0.4), iterations)
    least = proved_least = problem.rounds_needed
    while answer is not None and least < len(answer.plan.rounds) and not effort.expired:
        most = (least + len(answer.plan.rounds) - 1) // 2
        fewer, is_proved = _cheapest(replace(problem, most_rounds=most), effort.share(0.6), iterations)
        if fewer is None:
            least, proved_least = most + 1, most + 1 if is_proved else proved_least
        answer = fewer or answer
    return answer, is_proved if answer is None else len(answer.plan.rounds) == proved_least


def _cheapest(problem: Problem, effort: Effort, iterations: float | None) -> tuple[Answer | None, bool]:
    """An answer and true, or none and whether that is proved."""
    first, is_proved = _first_set(problem, effort)
    if first is None:
        return None, is_proved
    race = Race(problem, first, effort.seed)
    shares_at(problem, first[0], 0.0, np.arange(1))  # Compiles now, and not within the bound's short time.
    sited = next(
        iter(SetSearch(problem, problem.trips, problem.load).ranked([first], effort.share(0.03))), first
    )
    rounds = all_rounds(problem, effort.share(0.25))
    if iterations is None:
        iterations = 2_000 + (40 if rounds is None else 2) * problem.customer_count**3
    budget = fleet.Budget(effort if rounds is None else effort.share(0.3), iterations)
    race.choose([first, sited], budget.share(0.45))
    is_mixable = problem.customer_count <= _MOST_STOPS_MIXED * len(race.leaders[0].trial.plan)
    race.finish(fleet.Budget(budget.effort.share(0.72 if is_mixable else 0.88), 0.5 * iterations))

    effort.report("Looking for a bound")
    found, last = race.best_plan(), budget.rest(0.1)
    recombine = partial(_recombined, problem, race, found if rounds is None else None, last, race.next_run())
    compare = partial(_bound_and_siting_first, problem, race, found, sited, last, race.next_run())
    jobs: list[Callable[[], Any]] = [recombine, compare]
    recombined, (bound, siting_first) = side_by_side(jobs)
    plan = cheapest(found, recombined, siting_first)
    if rounds is not None:
        effort.report("Looking for a proof")
        plan, proved = best_partition(problem, rounds, plan, effort)
        bound = max(bound, proved)
    if plan is None:
        return None, bound == math.inf
    if (tuple(plan.depots) == sited and not effort.stop.is_set()) or (
        siting_first and np.array_equal(plan.depots, siting_first.depots)
    ):
        siting_first = plan  # Nothing was saved by the choice of depots.
    return Answer(plan, plan, min(max(bound, 0.0), plan.cost), siting_first), True


def _recombined(
    problem: Problem, race: Race, plan: Plan | None, budget: fleet.Budget, number: int
) -> Plan | None:
    """The best mix of the rounds that the searches saw. Long rounds seldom fit together, so they are only polished."""
    if plan is None or budget.effort.expired:
        return plan
    count = problem.customer_count
    if count <= _MOST_STOPS_MIXED * len(plan.rounds):
        for per_customer, share in _MIXES:
            plan = mixed(problem, plan, race.best_rounds(per_customer * count), budget.effort.share(share))
    return race.polished(plan, budget, number)


def _bound_and_siting_first(
    problem: Problem, race: Race, plan: Plan | None, sited: DepotSet, budget: fleet.Budget, number: int
) -> tuple[float, Plan | None]:
    siting_first = None
    if plan is None or not budget.effort.expired:  # Rounds that had no search would overstate the saving.
        known = race.entries.get(sited)
        entry = race.route(
            sited,
            known or race.leaders[0],
            fleet.Budget(budget.effort.share(0.65), budget.iterations),
            number,
        )
        siting_first = cheapest(race.plan_of(entry), None if known is None else race.plan_of(known))
    return -math.inf if plan is None else lower_bound(problem, plan, budget.effort), siting_first


def _first_set(problem: Problem, effort: Effort) -> tuple[DepotSet | None, bool]:
    """A set within the site rules that may serve everybody, or none and whether that is proved."""
    if problem.rounds_needed > problem.rounds_allowed:
        return None, True
    depots = DepotModel(problem)
    patient = Effort(seed=effort.seed).within(max(effort.remaining / 4, _LEAST_SECONDS))
    while depots.selection.is_possible:
        solved = depots.model.solve(patient)
        if solved.values is None:
            return None, solved.status == "infeasible"
        if depots.selection.allows(chosen := depots.sites(solved.values)):
            return tuple(depots.depots(solved.values).tolist()), True
        depots.exclude(chosen)
    return None, True


def _evened(
    problem: Problem,
    answer: Answer,
    max_extra: float,
    keeps_count: bool,
    effort: Effort,
    iterations: float | None,
) -> Answer:
    """The same depots with even and compact rounds. The extra is a share of the rounds' cost, without the setup."""
    routing, depots, rounds = problem.routing, answer.plan.depots, answer.plan.rounds
    own = fleet.Depots.at_points(depots, capacity=problem.rules.capacities[depots])
    start = tuple(replace(one, depot=int(np.searchsorted(depots, one.depot))) for one in rounds)
    routing = replace(routing, depots=own, rounds=len(rounds) if keeps_count else None)
    try:
        solved = fleet.solve(
            routing, effort, start=start, iterations=iterations, max_extra=max_extra, heat=0.1
        )
    except fleet.TaskTooLargeError:
        # Some customer can be reached only by way of others, which `solve` refuses.
        return answer
    even, cheap = (
        priced(problem, depots, tuple(replace(one, depot=int(depots[one.depot])) for one in found))
        for found in (solved.plan, solved.cheapest)
    )
    least = cheapest(answer.plan, cheap)
    assert least is not None
    siting_first = least if answer.siting_first is answer.plan else answer.siting_first
    if even is None or not within(even.cost, least.cost * (1 + max_extra)):
        even = least  # The cheaper one may spare a depot.
    return Answer(even, least, answer.bound, siting_first)
