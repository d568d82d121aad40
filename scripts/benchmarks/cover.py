"""Partial cover and the classic covering models, against published optima, the thesis's MILP and spopt."""

import tempfile
import time
import warnings
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from scipy import sparse

import geoloc
from benchmarks import _cover_instances as instances
from benchmarks._measure import data_folder, header, peak_gigabytes, row, timed
from geoloc import quality
from geoloc.arrays import Floats, Ints
from geoloc.solvers import cover
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model
from geoloc.solvers.pareto import Front
from geoloc.solvers.sites import Plan
from geoloc.solving.clock import SOLVED, SOLVING

_DEFAULT_LIMIT, _PEER_LIMIT, _SHORT_LIMIT = 120, 60, 10
_INSTANCES, _SEEDS = range(3), range(3)
_SPOPT_SUBSET = ("pmed1", "pmed7", "pmed13")
_GENETIC = ("mspea2", "spea2", "nsga2")


def _effort(seconds: float = _DEFAULT_LIMIT, seed: int = 0) -> Effort:
    return Effort(seed=seed).within(seconds)


@cache
def _compile() -> None:
    problem, reach = instances.thesis_instance(3, 7, 9)
    cover.partial_cover(problem, reach, False, _effort())
    cover.max_cover(problem, 40, _effort())
    cover.evolve(problem, reach, False, "mspea2", _effort())


@cache
def _exact(number: int, p: int, instance: int, is_total: bool = False) -> tuple[Front[Plan], float]:
    _compile()
    problem, reach = instances.thesis_instance(number, p, instance)
    return timed(lambda: cover.partial_cover(problem, reach, is_total, _effort()))


def _values(front: Front[Plan]) -> Floats:
    return np.array([point.values for point in front.points])


def _front_table(is_total: bool, tried: Sequence[int]) -> None:
    header("Set", "Points x sites", "p", "Proved", "Front points", "Seconds")
    for number, (points, sites, _, counts) in instances.THESIS_SETS.items():
        for p in counts:
            runs = [_exact(number, p, instance, is_total) for instance in tried]
            row(
                number,
                f"{points:,} x {sites}",
                p,
                f"{sum(front.complete for front, _ in runs)} of {len(runs)}",
                ", ".join(str(len(front.points)) for front, _ in runs),
                ", ".join(f"{seconds:.2f}" for _, seconds in runs),
            )


def genetic() -> None:
    header("Set", "p", *(f"{method}: ratio, IGD, found" for method in _GENETIC))
    scores, coverage = [], []
    for number, (*_, counts) in instances.THESIS_SETS.items():
        for p in counts:
            for instance in _INSTANCES:
                exact = _values(_exact(number, p, instance)[0])
                evolve = partial(cover.evolve, *instances.thesis_instance(number, p, instance), False)
                for seed in _SEEDS:
                    found = [_values(evolve(method, _effort(seed=seed))) for method in _GENETIC]  # type: ignore[arg-type]
                    measures = (
                        quality.hypervolume_ratio,
                        quality.inverted_generational_distance,
                        quality.share_found,
                    )
                    scores.append([[measure(front, exact) for measure in measures] for front in found])
                    coverage.append([[quality.set_coverage(one, other) for other in found] for one in found])
            _score_row(number, p, np.mean(scores[-len(_INSTANCES) * len(_SEEDS) :], axis=0))
    _score_row("All", "", np.mean(scores, axis=0))
    print()
    header("Set coverage of", *_GENETIC)
    for method, shares in zip(_GENETIC, np.mean(coverage, axis=0), strict=True):
        row(f"by {method}", *(f"{share:.2f}" for share in shares))


def _score_row(name: object, p: object, means: Floats) -> None:
    row(name, p, *(f"{ratio:.3f}, {distance:.4f}, {found:.0%}" for ratio, distance, found in means))


def _center_table(cases: Sequence[tuple[str, cover.Problem, float]], limit: float) -> None:
    _compile()
    header("Instance", "p", "Published", "Found", "Above", "Status", "Seconds")
    for name, problem, optimum in cases:
        front, seconds = timed(partial(cover.p_center, problem, _effort(limit)))
        radius = front.points[0].values[0]
        above = f"{radius / optimum - 1:.2%}"
        row(name, problem.rules.most, f"{optimum:g}", f"{radius:g}", above, _status(front), f"{seconds:.2f}")


def _status(front: Front[Plan]) -> str:
    return "optimal" if front.complete else f"gap {front.points[0].gap:.1%}"


def max_cover() -> None:
    _compile()
    header("Instance", "p", "Published", "Found", "Below", "Status", "Seconds")
    for entry, problem in instances.cities():
        front, seconds = timed(
            partial(cover.max_cover, problem, float(entry["radius_m"]), _effort(_SHORT_LIMIT))
        )
        found, published = -front.points[0].values[0], float(entry["covered_demand"])
        known = f"{published:,.0f}" + ("" if entry["status"] == "optimal" else " (best known)")
        below = f"{1 - found / published:.3%}"
        row(entry["instance"], entry["p"], known, f"{found:,.0f}", below, _status(front), f"{seconds:.1f}")


def baltimore() -> None:
    _compile()
    city = data_folder() / "cities" / "baltimore"
    times: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        result, seconds = timed(
            lambda: geoloc.partial_cover(
                city / "streets.zip",
                demand=city / "blocks_2020.shp",
                weight="pop20",
                candidates=1000,
                p=20,
                full="4min",
                partial="8min",
                out=Path(folder, "out"),
                progress=lambda line: times.setdefault(line, time.perf_counter()),
            )
        )
    header("Status", "Front points", "Largest gap", "Solve, s", "Whole run, s", "Peak memory, GB")
    gap = max(solution.gap or 0 for solution in result.solutions)
    solve = times[SOLVED] - times[SOLVING]
    row(
        result.status,
        len(result.solutions),
        f"{gap:.2%}",
        f"{solve:.1f}",
        f"{seconds:.1f}",
        f"{peak_gigabytes():.2f}",
    )


def _thesis_point(problem: cover.Problem, reach: cover.Reach, coverage: float) -> str:
    """The least worst cost at this coverage, by the thesis's Model 4: constraints 1 to 7, a binary per pair."""
    model, (sites, points) = Model(), problem.cost.shape
    site, point = np.indices(problem.cost.shape).reshape(2, -1)
    cost = problem.cost.ravel()
    near = cost <= reach.partial
    gain = problem.weight[point] * reach.level(cost)
    opens, missed, pairs = (
        model.add_variables(np.zeros(n), integer=True) for n in (sites, points, len(cost))
    )
    worst = model.add_variables([1], upper=np.inf)

    def terms(rows: Ints, variables: Ints, factors: Floats | float = 1.0) -> sparse.coo_array:
        entries = np.broadcast_to(factors, rows.shape), (rows, variables)
        return sparse.coo_array(
            entries, shape=(len(cost) if len(rows) == len(cost) else points, model.variable_count)
        )

    each_point, each_pair = np.arange(points), np.arange(len(cost))
    model.add_rows(terms(point[near], opens[site[near]]) + terms(each_point, missed), lower=1)
    model.add_rows(terms(point[~near], pairs[~near]) - terms(each_point, missed), 0, 0)
    model.add_rows(terms(each_pair, pairs) - terms(each_pair, opens[site]), upper=0)
    model.add_row(opens, 1, problem.rules.most, problem.rules.most)
    model.add_rows(
        terms(point[~near], pairs[~near], cost[~near]) - terms(each_point, worst.repeat(points)), upper=0
    )
    model.add_rows(terms(point[near], pairs[near]), upper=1)
    model.add_row(pairs[near], gain[near], lower=coverage - 0.01)
    found = model.solve(_effort(_PEER_LIMIT))
    return f"{found.objective:.2f}" + ("" if found.status == "optimal" else " (stopped)")


def _spopt_center(problem: cover.Problem) -> float:
    import pulp
    from spopt.locate import PCenter

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = PCenter.from_cost_matrix(problem.cost.T, problem.rules.most)
        model.problem.solve(pulp.HiGHS(msg=False, timeLimit=_PEER_LIMIT, threads=1, gapRel=0))
    return float(model.problem.objective.value() or np.inf)


def thesis() -> None:
    """A MILP that is stopped counts with the time that it had, so the ratio is then a lower bound."""
    header("Set 3", "Front points", "geoloc, whole front, s", "Worst cost", "Thesis MILP", "s", "Ratio")
    for p in instances.THESIS_SETS[3][3]:
        front, ours = _exact(3, p, 0)
        sample = _values(front)[[len(front.points) * quarter // 4 for quarter in (1, 2, 3)]]
        runs = [
            timed(partial(_thesis_point, *instances.thesis_instance(3, p, 0), -first)) for first, _ in sample
        ]
        ratio = np.mean([seconds for _, seconds in runs]) * len(front.points) / ours
        row(
            f"p = {p}",
            len(front.points),
            f"{ours:.3f}",
            ", ".join(f"{worst:.2f}" for _, worst in sample),
            ", ".join(answer for answer, _ in runs),
            ", ".join(f"{seconds:.0f}" for _, seconds in runs),
            f"{ratio:,.0f}",
        )


def speed() -> None:
    header("p-center", "Published", "geoloc", "s", "spopt", "s", "Ratio")
    ratios = []
    for name, problem, optimum in instances.pmed():
        if name in _SPOPT_SUBSET:
            front, ours = timed(partial(cover.p_center, problem, _effort()))
            radius, theirs = timed(partial(_spopt_center, problem))
            ratios.append(theirs / ours)
            found = f"{front.points[0].values[0]:g}, {_status(front)}"
            row(
                name,
                f"{optimum:g}",
                found,
                f"{ours:.3f}",
                f"{radius:g}",
                f"{theirs:.1f}",
                f"{ratios[-1]:,.0f}",
            )
    row("Geometric mean", *[""] * 5, f"{geometric_mean(ratios):,.0f}")


PARTS = {
    "thesis": thesis,
    "speed": speed,
    "fronts": lambda: _front_table(False, _INSTANCES),
    "total": lambda: _front_table(True, _INSTANCES[:1]),
    "genetic": genetic,
    "pmed": lambda: _center_table(list(instances.pmed()), _DEFAULT_LIMIT),
    "tsplib": lambda: _center_table(list(instances.tsplib()), _DEFAULT_LIMIT),
    "max-cover": max_cover,
    "baltimore": baltimore,
}
