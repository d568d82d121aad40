"""From a job to rounds: one postman's route, a bound for all the rounds, and then the fleet search from that route."""

from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.fleet.limits import durations_alone, shares_needed
from geoloc.solvers.pareto import Front, Point, relative_gap
from geoloc.solvers.postman import Costs, Job, NothingToServeError, Obstacle, Route, Routes, Walk, plan_routes
from geoloc.solvers.postman.graphs import Graph
from geoloc.solvers.postman.routes import central_junction
from geoloc.solvers.postman.scope import find_scope
from geoloc.solvers.postman.turns import Turns
from geoloc.solvers.street_rounds.bound import driving_bound, fixed_bound
from geoloc.solvers.street_rounds.crews import Crews, StreetTooLargeError
from geoloc.solvers.street_rounds.crossings import Work
from geoloc.solvers.street_rounds.straighten import Straightener
from geoloc.solvers.street_rounds.streets import Streets
from geoloc.tolerance import within

# Each is a share of the time that is left when its turn comes.
_ROUTE_SHARE, _BOUND_SHARE, _UNPAIRED_SHARE = 0.12, 0.1, 0.08
_FINISHING_SECONDS_PER_STREET = 1.5e-4


@dataclass(frozen=True)
class Rounds(Routes):
    """The rounds as a front of one route, and what the search knows beside."""

    cheapest_cost: float  # Of the cheapest plan found, however uneven.
    both_sides_cost: float | None  # How much more that costs than the cheapest one found with sides apart.
    parted: Ints  # The streets whose two sides do not fit into one round.
    least_rounds: int
    is_by_duration: (
        bool  # Whether the duration was minimised, as the cheapest ways were too long for the limit.
    )


def plan_rounds(job: Job, crews: Crews, effort: Effort, *, iterations: float | None = None) -> Rounds:
    """Raises what `plan_routes` does, `StreetTooLargeError`, and the fleet's `RoundCountError` and `NoPlanError`."""
    if not len(crews.depots) and job.start is not None:
        crews = replace(crews, depots=np.array([job.start]))
    elif not len(crews.depots) and job.end is None and crews.needs_depot:
        crews = replace(crews, depots=np.array([central_junction(job, find_scope(job))]))
    single, skipped = _as_one_route(job, crews.depots)
    tour = plan_routes(single, effort.share(_ROUTE_SHARE))
    skipped, route = skipped | tour.skipped, tour.front.points[0].plan
    due = job.required.copy()
    due[list(skipped)] = False
    (walk,), nodes = route.rounds, single.ends.ravel()
    if not len(crews.depots):
        crews = replace(crews, depots=nodes[walk.arcs[:1]])
    ends = crews.depots if job.end is None else [job.end]
    planner = _Planner(job, crews, due, np.column_stack([ends, crews.depots]), iterations)
    effort.report("Proving a lower bound")
    bounds = planner.bounds(single, route.bound, effort.share(_BOUND_SHARE))
    spare = min(_FINISHING_SECONDS_PER_STREET * len(walk.arcs), 0.2 * effort.remaining)
    walks, cheapest, unpaired = planner.search(walk, bounds, effort.within(effort.remaining - spare))
    total = planner.total(walks)
    cheapest, bound, plain = min(cheapest, total), min(bounds.cost, total), min(route.plain[0], total)
    gap = relative_gap(total, bound)
    is_proved = gap == 0 and (crews.rounds != "fewest" or len(walks) == bounds.rounds)
    detours = min(route.detours[0], total - plain)
    point = Point((total,), Route(walks, (plain,), (detours,), bound, route.bound), proved=is_proved, gap=gap)
    return Rounds(
        Front([point], complete=is_proved),
        dict(sorted(skipped.items())),
        int(crews.depots[0]),
        cheapest,
        None if unpaired is None else max(cheapest - unpaired, 0.0),
        planner.parted,
        bounds.rounds,
        planner.is_by_duration,
    )


def _as_one_route(job: Job, depots: Ints) -> tuple[Job, dict[int, Obstacle]]:
    """The job for one vehicle that moves between the depots for nothing, less the streets that no depot serves."""
    job = replace(job, start=int(depots[0]) if len(depots) else None)
    if len(depots) < 2:
        return job, {}
    parts = Graph(job.node_count, job.ends, job.criteria[0].transit).strong_parts()
    reasons = []
    for depot in depots[np.unique(parts[depots], return_index=True)[1]]:
        try:
            reasons.append(find_scope(replace(job, start=int(depot))).skipped)
        except NothingToServeError:
            continue
    if not reasons:
        raise NothingToServeError
    skipped = {edge: why for edge, why in reasons[0].items() if all(edge in others for others in reasons)}
    required, links = job.required.copy(), np.column_stack([depots[:-1], depots[1:]])
    required[list(skipped)] = False
    cost, more = job.criteria[0], ((0, len(links)), (0, 0))
    return replace(
        job,
        ends=np.vstack([job.ends, links]),
        criteria=(replace(cost, transit=np.pad(cost.transit, more), serving=np.pad(cost.serving, more)),),
        required=np.pad(required, more[0]),
        bearings=None if job.bearings is None else np.pad(job.bearings, (0, links.size)),
    ), skipped


class _Planner:
    def __init__(self, job: Job, crews: Crews, due: Bools, homes: Ints, iterations: float | None) -> None:
        self._iterations = iterations
        self._job, self._crews, self._cost, self._turns = job, crews, job.criteria[0], Turns(job)
        self._streets, self._homes, self.is_by_duration = Streets(job, crews, due, homes), homes, False
        try:
            self._problem, self.parted = self._checked(self._cost)
        except StreetTooLargeError as error:
            if error.limit != "max_duration" or crews.duration is self._cost:
                raise
            # Legs follow the cheapest ways, and the quickest ones may still keep the limit.
            problem, self.parted = self._checked(crews.duration)
            self._problem, self.is_by_duration = replace(problem, round_cost=0.0), True

    def _checked(self, cost: Costs) -> tuple[fleet.Problem, Ints]:
        """The problem, in which a street's sides part only if one round is too short for both, and those streets."""
        problem, edges = self._streets.problem(cost), self._streets.edges
        is_parted = np.zeros(len(edges), dtype=bool)
        if (partner := problem.tasks.partner) is not None:
            is_parted = (partner >= 0) & ~within(durations_alone(problem), problem.max_duration)
            problem = replace(problem, tasks=replace(problem.tasks, partner=np.where(is_parted, -1, partner)))
        try:
            fleet.check_tasks_fit(problem)
        except fleet.TaskTooLargeError as error:
            worst_first = np.array(list(dict.fromkeys(edges[error.tasks].tolist())))
            raise StreetTooLargeError(error.limit, worst_first, error.least) from None
        return problem, np.unique(edges[is_parted])

    def bounds(self, single: Job, driving: float, effort: Effort) -> fleet.Bounds:
        """From the job as one route, and the bound on that."""
        crews, cost, problem = self._crews, self._cost, self._problem
        least, load = fleet.least_rounds(problem), float(problem.tasks.load.sum())
        turning = cost.u_turn * self._dead_ends()

        def least_for(amount: float) -> int:
            if crews.duration is not cost:
                return least
            tipping = fixed_bound(replace(crews, round_cost=0, rounds=None), cost.tip, load, least)
            return max(least, shares_needed(amount + turning + tipping, crews.max_duration))

        least = least_for(driving)
        count = max(least, crews.rounds) if isinstance(crews.rounds, int) else least
        if (self._homes[:, 0] == self._homes[:, 1]).all() and single.start is not None:
            work = Work.of(self._job, crews, self._streets.edges, count)
            driving = driving_bound(find_scope(single), work, driving, effort)
        if not isinstance(crews.rounds, int):  # A bound for a fixed number says nothing of other numbers.
            count = least = least_for(driving)
        return fleet.Bounds(driving + turning + fixed_bound(crews, cost.tip, load, count), least)

    def _dead_ends(self) -> int:
        """How many there are at which a vehicle has to turn."""
        is_dead_end = self._turns.degree == 1
        is_dead_end[np.append(self._homes, self._crews.tips)] = False
        count = int(is_dead_end[np.unique(self._job.ends[self._streets.edges])].sum())
        return max(count - (self._job.start is None), 0)  # A route with a free start may begin in one.

    def total(self, walks: tuple[Walk, ...]) -> float:
        return sum(self._turns.total(walk, self._cost) for walk in walks) + self._crews.round_cost * len(
            walks
        )

    def search(
        self, tour: Walk, bounds: fleet.Bounds, effort: Effort
    ) -> tuple[tuple[Walk, ...], float, float | None]:
        """The rounds, the cost of the cheapest plan found, and that of the cheapest with a street's sides apart."""
        problem, whole = self._problem, self._streets.as_round(tour.arcs[tour.serves])
        start = fleet.plan_from_tour(problem, whole, effort.seed)
        # The search's own costs include its price for forbidden turns, which is not to be spent on even rounds.
        penalty = self._streets.ban_cost * self._turns.count_banned(tour)
        cost = tour.total(self._cost) if len(self._homes) == 1 else bounds.cost
        max_extra = 0.0 if self.is_by_duration else self._crews.max_extra * cost / (cost + penalty or 1)
        if self.is_by_duration:
            bounds = replace(bounds, cost=-np.inf)
        unpaired = None
        if problem.tasks.partner is not None and problem.rounds != 1:
            unpaired = self._cost_unpaired(whole, bounds, effort.share(_UNPAIRED_SHARE))
        solved = fleet.solve(
            problem, effort, start=start, iterations=self._iterations, max_extra=max_extra, bounds=bounds
        )
        walks = self._walks(solved.plan)
        if solved.cheapest is solved.plan:
            return walks, self.total(walks), unpaired
        cheapest = self._walks(solved.cheapest, straighten=False)
        if not within(self.total(walks), self.total(cheapest) * (1 + self._crews.max_extra)):
            walks = self._walks(solved.cheapest)
        return walks, self.total(cheapest), unpaired

    def _cost_unpaired(self, tour: fleet.Round, bounds: fleet.Bounds, effort: Effort) -> float | None:
        problem = replace(self._problem, tasks=replace(self._problem.tasks, partner=None))
        start = fleet.plan_from_tour(problem, tour, effort.seed)
        iterations = _UNPAIRED_SHARE * (self._iterations or fleet.usual_iterations(problem)) + 2_000
        try:
            solved = fleet.solve(problem, effort, start=start, iterations=iterations, bounds=bounds)
        except (fleet.RoundCountError, fleet.NoPlanError):
            return None
        return self.total(self._walks(solved.plan, straighten=False))

    def _walks(self, plan: fleet.Plan, *, straighten: bool = True) -> tuple[Walk, ...]:
        streets = self._streets
        walks = [streets.walk(self._problem, one) for one in _in_order(plan, self._problem.tasks.xy)]
        if straighten:
            straightener = Straightener(self._job, self._crews)
            walks = [straightener.straightened(walk, streets.stretches(walk)) for walk in walks]
        return tuple(walks)


def _in_order(plan: fleet.Plan, xy: Floats | None) -> list[fleet.Round]:
    """By depot, and then clockwise from the north, so that a round is easy to find by its number."""

    def place(one: fleet.Round) -> tuple[int, float]:
        if xy is None:
            return one.depot, float(one.tasks.min())
        east, north = xy[one.tasks].mean(axis=0) - xy.mean(axis=0)
        return one.depot, float(np.arctan2(east, north) % (2 * np.pi))

    return sorted(plan, key=place)
