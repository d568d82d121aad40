"""Which points the open stops cover, and what opening or closing one changes, for the local searches."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, bare_kernel
from geoloc.solvers.tour.problem import TourProblem

_LEAST_TOUR_PRICE = 1e-4  # Of the other objectives' whole range: a shorter tour still breaks their ties.
_TOTALS = np.dtype([("price", "f8"), ("covered_weight", "f8")])


class SparseRows(NamedTuple):
    """Row `r` has the entries from `starts[r]` up to `starts[r + 1]`."""

    starts: Ints
    columns: Ints
    prices: Floats


class Prices(NamedTuple):
    """A weighted sum of the objectives, in units of tour cost."""

    cost: Floats  # Finite: a missing leg costs the penalty.
    must_visit: Bools
    setup: Floats
    points_of: SparseRows  # The points that each stop covers, and the price of allocating each to it.
    stops_of: SparseRows  # The stops that cover each point: cheapest first, and then nearest first.
    backed_by: SparseRows  # The points within each stop's backup radius, and what their backup is worth.
    weight: Floats
    needed_weight: float
    is_partial: bool
    penalty: float  # More than any tour costs.
    tolerance: float


class Coverage(NamedTuple):
    """The open stops, with the counts that price a change quickly."""

    is_open: Bools
    cover_count: Ints
    backup_count: Ints
    paid: Floats  # For each point's cheapest allocation.
    totals: Any  # One record: the price of all but the legs, and the covered weight.

    @classmethod
    def empty(cls, prices: Prices) -> "Coverage":
        point_count = len(prices.weight)
        return cls(
            is_open=np.zeros(len(prices.setup), dtype=bool),
            cover_count=np.zeros(point_count, dtype=np.int64),
            backup_count=np.zeros(prices.backed_by.columns.max(initial=0) + 1, dtype=np.int64),
            paid=np.zeros(point_count),
            totals=np.zeros(1, dtype=_TOTALS),
        )


def weighted_prices(problem: TourProblem, price: Mapping[str, float]) -> Prices:
    """`price` has the weight of each of the problem's objectives."""
    building = price.get("building_cost", 0.0)
    tracked, weight = problem.cover_groups
    stops, points = np.nonzero(problem.covers[:, tracked])
    access = problem.access[stops, tracked[points]]
    offers = price.get("allocation_cost", 0.0) * access + building * problem.unit_cost[stops]
    backing, backed = np.nonzero(problem.backs_up[:, problem.backup_groups.points])
    setup, gain = building * problem.setup_cost, price.get("backup", 0.0) * problem.backup_groups.weight

    has_leg = np.isfinite(problem.cost)
    longest_tour = problem.stop_count * float(problem.cost.max(where=has_leg, initial=0)) or 1.0
    others = float(setup.sum() + gain.sum() + len(tracked) * offers.max(initial=0))
    tour_price = price.get("tour_cost") or _LEAST_TOUR_PRICE * others / longest_tour or 1.0
    penalty = 2 * (longest_tour + others / tour_price)
    offers, by_point = offers / tour_price, np.lexsort((access, offers, points))
    is_partial = problem.needed_weight is not None
    return Prices(
        cost=np.ascontiguousarray(np.where(has_leg, problem.cost, penalty)),
        must_visit=problem.must_visit,
        setup=setup / tour_price,
        points_of=_sparse_rows(problem.stop_count, stops, points, offers),
        stops_of=_sparse_rows(len(tracked), points[by_point], stops[by_point], offers[by_point]),
        backed_by=_sparse_rows(problem.stop_count, backing, backed, gain[backed] / tour_price),
        weight=np.array(weight, dtype=np.float64) if is_partial else np.ones(len(tracked)),
        needed_weight=problem.least_weight if is_partial else float(len(tracked)),
        is_partial=is_partial,
        penalty=penalty,
        tolerance=1e-13 * penalty,
    )


def _sparse_rows(row_count: int, sorted_rows: Ints, columns: Ints, prices: Floats) -> SparseRows:
    starts = np.searchsorted(sorted_rows, np.arange(row_count + 1))
    return SparseRows(starts, np.ascontiguousarray(columns), prices)


@bare_kernel
def toggle(prices: Prices, coverage: Coverage, stop: int, commit: bool) -> tuple[float, float]:
    """What opening a closed stop, or closing an open one, adds to the price and to the covered weight."""
    points_of, stops_of, backed_by = prices.points_of, prices.stops_of, prices.backed_by
    sign = -1 if coverage.is_open[stop] else 1
    price, covered = sign * prices.setup[stop], 0.0
    for entry in range(points_of.starts[stop], points_of.starts[stop + 1]):
        point, offer = points_of.columns[entry], points_of.prices[entry]
        count, paid = coverage.cover_count[point], coverage.paid[point]
        if count == 0 or count + sign == 0:
            covered += sign * prices.weight[point]
            paid = offer if sign > 0 else 0.0
        elif sign > 0:
            paid = min(paid, offer)
        elif paid == offer and paid < stops_of.prices[stops_of.starts[point + 1] - 1]:
            option = stops_of.starts[point]
            while stops_of.columns[option] == stop or not coverage.is_open[stops_of.columns[option]]:
                option += 1
            paid = stops_of.prices[option]
        price += paid - coverage.paid[point]
        if commit:
            coverage.cover_count[point], coverage.paid[point] = count + sign, paid
    for entry in range(backed_by.starts[stop], backed_by.starts[stop + 1]):
        point = backed_by.columns[entry]
        if 2 * coverage.backup_count[point] + sign == 3:  # From one stop to two, or back.
            price -= sign * backed_by.prices[entry]
        if commit:
            coverage.backup_count[point] += sign
    if commit:
        coverage.is_open[stop] = sign > 0
        coverage.totals[0].price += price
        coverage.totals[0].covered_weight += covered
    return price, covered


@bare_kernel
def shortfall(prices: Prices, coverage: Coverage) -> float:
    """The weight that is still to be covered. It is negative if there is some to spare."""
    return prices.needed_weight - float(coverage.totals[0].covered_weight)


@bare_kernel
def may_close(prices: Prices, coverage: Coverage, stop: int) -> bool:
    """Whether enough stays covered without this stop."""
    if prices.must_visit[stop]:
        return False
    spare = -shortfall(prices, coverage)
    for entry in range(prices.points_of.starts[stop], prices.points_of.starts[stop + 1]):
        point = prices.points_of.columns[entry]
        if coverage.cover_count[point] == 1:
            spare -= prices.weight[point]
            if spare < 0:
                break
    return spare >= 0


@bare_kernel
def list_uncovered(prices: Prices, coverage: Coverage, stop: int, lost: Ints, count: int) -> int:
    """Append a stop's uncovered points to the first `count` lost ones, and return the new count."""
    for entry in range(prices.points_of.starts[stop], prices.points_of.starts[stop + 1]):
        point = prices.points_of.columns[entry]
        if coverage.cover_count[point] == 0:
            lost[count] = point
            count += 1
    return count


@bare_kernel
def random_below(random: np.random.Generator, count: int) -> int:
    return int(random.random() * count)


@bare_kernel
def random_stop_near(prices: Prices, centre: int, random: np.random.Generator) -> int:
    """The nearest to the centre of a random sample, whose size is random too."""
    stop_count = len(prices.setup)
    stop = random_below(random, stop_count)
    for _ in range(int(random.random() * stop_count / 4)):
        other = random_below(random, stop_count)
        if prices.cost[centre, other] < prices.cost[centre, stop]:
            stop = other
    return stop


@bare_kernel
def is_accepted(
    progress: Any, worse: float, temperature: float, tolerance: float, random: np.random.Generator
) -> bool:
    """The annealing's rule. The temperature is a share of the median loss of a step, so it needs no unit."""
    if worse > tolerance:
        if progress.median_loss == 0:
            progress.median_loss = worse
        else:
            progress.median_loss *= 1.02 if worse > progress.median_loss else 0.98
    return bool(worse <= -temperature * progress.median_loss * np.log(random.random()) + tolerance)
