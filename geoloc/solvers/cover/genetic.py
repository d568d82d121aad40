"""The genetic algorithms of Silav's thesis, on one engine: they differ only in who survives and who breeds.

A member is a list of sites. Parents are picked by binary tournament, children take their genes from each
parent in turn, one gene mutates with some probability, and a repeated site is replaced at random.

- NSGA-II: Deb, Pratap, Agarwal and Meyarivan, "A fast and elitist multiobjective genetic algorithm".
- SPEA-II: Zitzler, Laumanns and Thiele, "Improving the strength Pareto evolutionary algorithm".
- mSPEA-II: SPEA-II with the density replaced by the best rank in any objective (the thesis's equation 8), or
  by the crowding distance when the archive overflows (equation 9).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.problem import Problem, Reach
from geoloc.solvers.cover.tabu import Archive
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point
from geoloc.solvers.sites import Plan

Genetic = Literal["mspea2", "spea2", "nsga2"]

# The thesis's Table 16, by the number of candidates, and carried on at its last rate.
_GENERATIONS = {25: 100, 50: 200, 75: 500, 100: 1000, 150: 1500, 200: 2000, 1000: 10_000}


@dataclass(frozen=True)
class Breeding:
    """The defaults are those of the thesis's Table 16."""

    population: int = 50  # And the size of the archive.
    generations: int | None = None  # By the number of candidates.
    mutation_rate: float = 0.3  # The chance that a child has one gene replaced.


def evolve(
    problem: Problem,
    reach: Reach,
    is_total: bool,
    method: Genetic,
    effort: Effort,
    *,
    step: float = 0.0,
    breeding: Breeding | None = None,
) -> Front[Plan]:
    """The efficient members of the last archive. It takes one number of sites, with no capacities or moves."""
    choice = Choice.for_problem(problem)
    if not choice.is_possible:
        return Front([], True)
    random, candidates = np.random.default_rng(effort.seed), len(choice.setup)
    score, breeding = _scorer(choice, reach, is_total), breeding or Breeding()
    children = np.array([random.permutation(candidates)[: choice.most] for _ in range(breeding.population)])
    if choice.budget < math.inf:
        children[0] = np.argsort(choice.setup)[: choice.most]
    members, values = children[:0], np.zeros((0, 3))
    generations = breeding.generations or round(
        np.interp(candidates, list(_GENERATIONS), list(_GENERATIONS.values()))
    )
    for generation in range(generations):
        members = np.vstack([members, children])
        distinct = _distinct(members)
        members, known = members[distinct], len(values)
        values = np.vstack([values, score(members[known:])])
        survivors, fitness = SELECTIONS[method](
            _scaled(values[:, :2]), _dominance(values), breeding.population
        )
        members, values = members[survivors], values[survivors]
        if effort.expired or choice.most in (0, candidates):
            break
        if generation % 100 == 0:
            effort.report(f"generation {generation:,} of {generations:,}")
        children = _breed(members, fitness, candidates, breeding, random)
    archive = Archive(choice, reach, is_total)
    for sites in members[values[:, 2] == 0]:
        archive.add(sites)
    points: list[Point[Plan]] = []
    for point in archive.points:
        if not points or point.values[1] <= points[-1].values[1] - step:
            points.append(Point(point.values, choice.plan(point.plan)))
    return Front(points, False)


def _scorer(choice: Choice, reach: Reach, is_total: bool) -> Callable[[Ints], Floats]:
    """Scores rows of sites: minus the coverage, the uncovered cost, and how far each is from feasible."""
    by_site = np.ascontiguousarray(choice.cost.T)
    radii = float(reach.full), float(reach.partial), reach.full_edge, reach.edge

    def score(members: Ints) -> Floats:
        values = _evaluate(members, by_site, choice.baseline, choice.weight, radii)
        overspend = np.maximum(choice.setup[members].sum(axis=1) - choice.budget, 0)
        return np.column_stack([-values[:, 0], values[:, 1 + is_total], values[:, 3] + overspend])

    return score


@kernel
def _evaluate(
    members: Ints, by_site: Floats, baseline: Floats, weight: Floats, radii: tuple[float, float, float, float]
) -> Floats:
    """For each member: coverage, worst and total uncovered, and the number of points not reached."""
    full, partial, full_edge, edge = radii
    values, nearest = np.zeros((len(members), 4)), np.empty(len(weight))
    for member in range(len(members)):
        for point in range(len(weight)):
            nearest[point] = baseline[point]
        for site in members[member]:
            for point in range(len(weight)):
                nearest[point] = min(nearest[point], by_site[site, point])
        coverage = worst = total = unreached = 0.0
        for point in range(len(weight)):
            cost = nearest[point]
            if cost == math.inf:
                unreached += 1
            elif cost > edge:
                worst, total = max(worst, cost), total + weight[point] * cost
            elif cost <= full_edge:
                coverage += weight[point]
            else:
                coverage += weight[point] * max(partial - cost, 0.0) / (partial - full)
        values[member, 0], values[member, 1] = coverage, worst
        values[member, 2], values[member, 3] = total, unreached
    return values


def _distinct(members: Ints) -> Ints:
    first: dict[bytes, int] = {}
    for index, sites in enumerate(np.sort(members, axis=1)):
        first.setdefault(sites.tobytes(), index)
    return np.array(list(first.values()))


def _scaled(values: Floats) -> Floats:
    largest = np.abs(values).max(axis=0)
    return values / np.where(largest > 0, largest, 1)


def _dominance(values: Floats) -> Bools:
    """Whether the row's member beats the column's. One that is nearer to feasible always does."""
    first, second, breach = values.T
    as_good = (first[:, None] <= first) & (second[:, None] <= second)
    return np.asarray((breach[:, None] < breach) | ((breach[:, None] == breach) & as_good & ~as_good.T))


def raw_fitness(beats: Bools) -> Floats:
    """The summed strengths of those who beat a member, a strength being the number that one beats."""
    return beats.sum(axis=1).astype(np.float64) @ beats


def best_rank(values: Floats) -> Ints:
    """A member's best place, from 1, in the order of any objective."""
    ranks = [np.searchsorted(np.sort(column), column) for column in values.T]
    return np.min(ranks, axis=0) + 1


def _crowding(values: Floats) -> Floats:
    crowding = np.zeros(len(values))
    for column in values.T:
        order = np.argsort(column, kind="stable")
        crowding[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        crowding[order[[0, -1]]] = math.inf
    return crowding


def _fittest(fitness: Floats, size: int) -> tuple[Ints, Floats]:
    survivors = np.argsort(fitness, kind="stable")[:size]
    return survivors, fitness[survivors]


def _nsga2(values: Floats, beats: Bools, size: int) -> tuple[Ints, Floats]:
    fitness, rivals, rank = np.full(len(values), math.inf), beats.sum(axis=0), 0
    while (rivals < 0).sum() < min(size, len(values)):
        front = np.flatnonzero(rivals == 0)
        fitness[front] = rank + (1 / (_crowding(values[front]) + 2) if len(front) > 2 else 0)
        rivals -= beats[front].sum(axis=0)
        rivals[front], rank = -1, rank + 1
    return _fittest(fitness, size)


def _spea2(values: Floats, beats: Bools, size: int) -> tuple[Ints, Floats]:
    distance = scipy.spatial.distance.cdist(values, values)
    neighbour = min(math.isqrt(2 * size), len(values) - 1)
    fitness = raw_fitness(beats) + 1 / (np.partition(distance, neighbour, axis=1)[:, neighbour] + 2)
    unbeaten = np.flatnonzero(fitness < 1)
    if len(unbeaten) <= size:
        return _fittest(fitness, size)
    while len(unbeaten) > size:
        nearest = np.sort(distance[np.ix_(unbeaten, unbeaten)], axis=1)
        unbeaten = np.delete(unbeaten, np.lexsort(nearest.T[::-1])[0])
    return unbeaten, fitness[unbeaten]


def _mspea2(values: Floats, beats: Bools, size: int) -> tuple[Ints, Floats]:
    raw = raw_fitness(beats)
    unbeaten = np.flatnonzero(raw == 0)
    if len(unbeaten) <= size:
        return _fittest(raw + best_rank(values) / (len(values) + 1), size)
    survivors, fitness = _fittest(1 / (_crowding(values[unbeaten]) + 1), size)
    return unbeaten[survivors], fitness


# Each gives the survivors and their fitness, of which less is better.
SELECTIONS = {"mspea2": _mspea2, "spea2": _spea2, "nsga2": _nsga2}


def _breed(
    members: Ints, fitness: Floats, candidates: int, breeding: Breeding, random: np.random.Generator
) -> Ints:
    size = breeding.population
    one, other = random.integers(len(members), size=(2, size))
    children = members[np.where(fitness[one] <= fitness[other], one, other)]
    mates = (np.arange(size) ^ 1) % size  # Neighbours pair off, and an odd last one takes the first.
    children[:, 1::2] = children[mates, 1::2]
    mutants = np.flatnonzero(random.random(size) < breeding.mutation_rate)
    genes = random.integers(members.shape[1], size=len(mutants))
    children[mutants, genes] = random.integers(candidates, size=len(mutants))
    _repair(children, candidates, random.random(children.shape))
    return children


@kernel
def _repair(children: Ints, candidates: int, draws: Floats) -> None:
    """Replace each repeated site by a random one that the child lacks."""
    for child in range(len(children)):
        genes, copies = children[child], np.zeros(candidates, dtype=np.int64)
        for site in genes:
            copies[site] += 1
        for gene in range(len(genes) - 1, 0, -1):
            if copies[genes[gene]] > 1:
                copies[genes[gene]] -= 1
                site = int(draws[child, gene] * candidates)
                while copies[site]:
                    site = (site + 1) % candidates
                genes[gene], copies[site] = site, 1
