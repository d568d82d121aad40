"""One thread's search: a problem laid out for the kernels, a plan in it, and the prices of broken limits."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from geoloc.arrays import Floats, Ints
from geoloc.solvers.fleet import state as fields
from geoloc.solvers.fleet.anneal import anneal
from geoloc.solvers.fleet.construct import with_tips
from geoloc.solvers.fleet.legs import Legs
from geoloc.solvers.fleet.neighbours import nearest_tasks
from geoloc.solvers.fleet.problem import Plan, Problem
from geoloc.solvers.fleet.records import Records, records
from geoloc.solvers.fleet.state import NOWHERE, ROUND_COUNT, Scratch, State
from geoloc.tolerance import loosened, slack

_MOST_MATRIX_LEGS = 1_500_000
_NEIGHBOURS = 48
_MOST_REMOVED = 128
_PRICE_STEP = 1.12
_VALID_SHARE = 0.4  # The prices adapt so that about this share of iterations keeps each limit.
_MEAN_REMOVED, _LONGEST_STRING = 10.0, 10
_NEIGHBOURS_TRIED = 16  # A task is inserted beside one of so many nearest tasks.
_MOST_SCANNED = 60  # With so few tasks, every place is tried.


def with_matrix(problem: Problem) -> Problem:
    """The same problem with its legs in a matrix, if that is small, which is faster to read than labels."""
    stops = problem.tasks, problem.depots, problem.tips
    exits, entries = (
        np.unique(np.concatenate([getattr(one, side).ravel() for one in stops])) for side in ("exit", "entry")
    )
    if problem.legs.graph is None or len(exits) * len(entries) > _MOST_MATRIX_LEGS:
        return problem
    cost, duration = np.moveaxis(problem.legs.between(exits[:, None], entries), 2, 0)
    tasks, depots, tips = (
        replace(one, entry=np.searchsorted(entries, one.entry), exit=np.searchsorted(exits, one.exit))
        for one in stops
    )
    legs = Legs.of_matrix(cost, None if np.array_equal(cost, duration) else duration)
    return replace(problem, legs=legs, tasks=tasks, depots=depots, tips=tips)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Layout:
    """What the searches of one problem share."""

    problem: Problem
    tasks: Records
    neighbours: Ints
    leg_cost: float  # From a task to one near it, which sets the temperature.
    leg_duration: float
    prices: Floats  # For a unit beyond each limit, to begin with.
    no_way: float


def lay_out(given: Problem) -> Layout:
    problem = with_matrix(given)
    tasks, depots, legs = problem.tasks, problem.depots, problem.legs
    rows, table = np.arange(len(tasks)), records(len(tasks), fields.TASK)
    ways = _ways_by_cost(problem)
    for name in ("entry", "exit", "cost", "duration"):
        table[name] = getattr(tasks, name)[rows[:, None], ways]
    table["ways"], table["load"] = np.isfinite(tasks.cost).sum(axis=1), tasks.load
    table["priority"] = 0 if tasks.priority is None else tasks.priority
    table["partner"] = -1 if tasks.partner is None else tasks.partner
    if tasks.xy is not None:
        table["x"], table["y"] = tasks.xy.T
    passing = np.nan_to_num(given.legs.between(given.tasks.entry, given.tasks.exit), posinf=0)
    table["least_cost"], table["least_duration"] = (tasks.serving - passing).min(axis=1).T
    outward = legs.between(depots.exit[:, None], table["entry"][:, 0]).min(axis=0)
    table["remoteness"] = outward[:, 0]
    neighbours = nearest_tasks(legs, tasks, _NEIGHBOURS)
    sample = rows[:: 1 + len(rows) // 2_000]
    near = legs.between(table["exit"][sample, :1], table["entry"][neighbours[sample, :8], 0])
    leg_cost, leg_duration = _typical(near[..., 0]), _typical(near[..., 1])
    prices = 3 * leg_cost / np.array([_typical(tasks.load), leg_duration, 1, _typical(tasks.load), math.inf])
    known = legs.matrix[:, :, 0] if legs.graph is None else legs.graph.cost
    longest = known[np.isfinite(known)].max(initial=0) if legs.graph is None else known.sum()
    fixed = problem.round_cost + depots.cost.sum() + problem.tips.cost
    return Layout(
        problem, table, neighbours, leg_cost, leg_duration, prices, 1000 * float(longest + fixed + leg_cost)
    )


def _ways_by_cost(problem: Problem) -> Ints:
    """The kernels' first way is always open."""
    return np.column_stack([problem.tasks.cheaper_way, 1 - problem.tasks.cheaper_way])


def _typical(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.any() else 1.0


def _kept_within(limit: Floats | float) -> Floats:
    """Half the tolerance, so that the rounding of running totals cannot carry a plan beyond it."""
    return limit + slack(limit) / 2


@dataclass(frozen=True, eq=False)
class Shape:
    """The prices of uneven and of sprawling rounds, and the most that a plan may cost to count as the best."""

    evenness: float
    shortest: float
    compactness: float
    stray: float
    ceiling: float
    centres: Floats  # Of the rounds in hand.
    all_centres: Floats  # With those that another thread holds.


class Annealer:
    """Holds a plan, or some of its rounds, and improves it batch by batch."""

    def __init__(self, layout: Layout, seed: int | list[int]) -> None:
        problem = self.problem = layout.problem
        self.layout, self._lookup = layout, problem.legs.lookup(layout.no_way)
        self.tasks = layout.tasks.copy()
        self._rules, self._tally = records(1, fields.RULES), records(1, fields.TALLY)
        self.rules, self.tally = self._rules[0], self._tally[0]
        self.tally["random"] = np.random.default_rng(seed).integers(2**63)
        settings = {
            "capacity": _kept_within(problem.vehicle_capacity),
            "max_duration": _kept_within(problem.max_duration),
            "max_stops": problem.max_stops,
            "round_cost": problem.round_cost,
            "tip_cost": problem.tips.cost,
            "tip_duration": problem.tips.duration,
            "ends_at_tip": problem.tips.is_last_stop,
            "has_priorities": problem.tasks.priority is not None,
            "neighbours": _NEIGHBOURS_TRIED,
            "longest_string": _LONGEST_STRING,
            "mean_removed": _MEAN_REMOVED,
            "price": layout.prices,
            "ceiling": math.inf,
        }
        for name, value in settings.items():
            self.rules[name] = value

    def load(
        self, plan: Plan, least: int, most: int, *, missing: Ints | None = None, shape: Shape | None = None
    ) -> None:
        """Take a plan that is to have `least` to `most` rounds, and insert the `missing` tasks."""
        problem, count = self.problem, len(self.tasks)
        missing = np.zeros(0, dtype=np.int64) if missing is None else missing
        slots = min(most, max(least, 2 * len(plan) + 8 + len(missing)))
        visits = records(count + slots, fields.VISIT)
        visits["round"], visits["trip"] = np.append(np.full(count, NOWHERE), np.arange(slots)), NOWHERE
        visits["next"] = visits["previous"] = np.arange(len(visits))
        depots, tips = records(len(problem.depots), fields.DEPOT), records(len(problem.tips), fields.TIP)
        depots["entry"], depots["exit"] = problem.depots.entry, problem.depots.exit
        depots["capacity"], depots["cost"] = _kept_within(problem.depots.capacity), problem.depots.cost
        tips["entry"], tips["exit"] = problem.tips.entry, problem.tips.exit
        rounds, trips = records(slots, fields.ROUND), records(count + 1, fields.TRIP)
        self.state = State(
            self._lookup, self.tasks, tips, self._rules, visits, rounds, trips, depots, self._tally
        )
        placed = self._placings(plan)
        members = np.append(placed["task"], missing).astype(np.int64)
        removed, inserted = records(_MOST_REMOVED, fields.PLACING), records(_MOST_REMOVED, fields.PLACING)
        gaps = np.zeros(len(visits) + 2 * _NEIGHBOURS + 3 * _MOST_REMOVED, dtype=np.int32)
        self._scratch = Scratch(self.layout.neighbours, members, removed, inserted, gaps, visits.copy())
        for name, value in {
            "rounds": 0,
            "cost": 0,
            "objective": 0,
            "broken": 0,
            "best": np.inf,
            "focus": members[0],
        }.items():
            self.tally[name] = value
        self.rules["least_rounds"], self.rules["most_rounds"] = least, most
        self.rules["price"][ROUND_COUNT] = self.layout.no_way / 100 if least > 1 else 0
        prices, self.rules["scans_all"] = self.rules["price"].copy(), len(missing) > len(placed)
        if len(missing) and least <= 1:  # While rounds can be opened, a first plan keeps the limits.
            self.rules["price"] *= 1e6
        if shape is not None:
            self._take(shape, rounds[: len(plan)], members)
        self.has_best = anneal(self.state, self._scratch, placed, missing, 0)
        self.rules["price"], self.rules["scans_all"] = prices, len(members) <= _MOST_SCANNED

    def _take(self, shape: Shape, rounds: Records, members: Ints) -> None:
        for name in ("evenness", "shortest", "compactness", "stray", "ceiling"):
            self.rules[name] = getattr(shape, name)
        if shape.compactness:
            points = np.column_stack([self.tasks["x"][members], self.tasks["y"][members]])
            rounds["x"], rounds["y"] = shape.centres.T
            self.tasks["nearest"][members] = loosened(KDTree(shape.all_centres).query(points)[0])

    def _placings(self, plan: Plan) -> Records:
        placed, done, trips = records(sum(len(one.tasks) for one in plan), fields.PLACING), 0, 0
        for index, one in enumerate(plan):
            part, done = placed[done : done + len(one.tasks)], done + len(one.tasks)
            part["task"], part["depot"] = one.tasks, one.depot
            part["way"] = one.ways ^ self.problem.tasks.cheaper_way[one.tasks]
            part["previous"] = np.append(len(self.tasks) + index, one.tasks[:-1])
            part["trip"] = trips + np.append(0, np.cumsum(one.tips[:-1] >= 0))
            trips = part["trip"][-1] + 1
        return placed

    def run(self, iterations: int, temperature: float) -> bool:
        """Search on, at a temperature in typical legs. Returns whether the best plan improved."""
        self.rules["temperature"], self.tally["times_broken"] = temperature * self.layout.leg_cost, 0
        scratch = self._scratch
        improved = anneal(self.state, scratch, scratch.removed[:0], scratch.members[:0], iterations)
        self.has_best |= improved
        self.adapt_prices(iterations)
        return improved

    def adapt_prices(self, iterations: int) -> None:
        """Raise the price of each limit that the last iterations broke too often, and lower the others."""
        is_too_often = self.tally["times_broken"] > (1 - _VALID_SHARE) * iterations
        prices, usual = self.rules["price"], self.layout.prices
        adapted = np.clip(
            prices * np.where(is_too_often, _PRICE_STEP, 1 / _PRICE_STEP), usual / 1e3, usual * 1e6
        )
        prices[:ROUND_COUNT] = adapted[:ROUND_COUNT]

    @property
    def best_cost(self) -> float:
        return float(self.tally["best"])

    def best(self) -> Plan:
        return self._plan(self._scratch.best)

    def current(self) -> Plan:
        return self._plan(self.state.visits)

    def _plan(self, visits: Records) -> Plan:
        count, following, plan = len(self.tasks), visits["next"].tolist(), []
        for home in range(count, len(visits)):
            order, at = [], following[home]
            while at != home:
                order.append(at)
                at = following[at]
            if order:
                tasks = np.array(order, dtype=np.int64)
                ways = visits["way"][tasks] ^ self.problem.tasks.cheaper_way[tasks]
                ends_trip = np.append(np.diff(visits["trip"][tasks]) != 0, self.problem.tips.is_last_stop)
                plan.append(with_tips(self.problem, int(visits["way"][home]), tasks, ways, ends_trip))
        return tuple(plan)
