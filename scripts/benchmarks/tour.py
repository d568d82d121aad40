"""Covering tours on TSPLIB points, beside the circuit model of CP-SAT (`pip install ortools`)."""

import csv
import json
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import geoloc
from benchmarks._measure import data_folder, header, row, timed
from geoloc.solvers.effort import Effort
from geoloc.solvers.tour import OBJECTIVES, TourProblem, solve

_CAP = 60.0


def _instance(name: str, must_visit: int, stops: int, radius: float) -> TourProblem:
    """The first points are the stops, the first of those must be visited, and the rest are demand."""
    text = (data_folder() / "benchmarks" / "tsplib" / f"{name}.tsp").read_text("latin-1")
    xy = np.array(text.split("NODE_COORD_SECTION")[1].replace("EOF", "").split(), float).reshape(-1, 3)[:, 1:]
    distance = np.floor(cdist(xy[:stops], xy) + 0.5)
    return TourProblem(
        cost=distance[:, :stops],
        access=distance[:, stops:],
        weight=np.ones(len(xy) - stops),
        depot=0,
        must_visit=np.arange(stops) < must_visit,
        radius=radius,
        backup_radius=radius,
        setup_cost=np.zeros(stops),
        unit_cost=np.zeros(stops),
    )


def _cases() -> Iterator[tuple[str, Callable[[], TourProblem], int]]:
    """A label, a maker of the problem (so that no run reuses another's preparation), and the optimum."""
    folder = data_folder() / "benchmarks" / "tsplib"
    for case in csv.DictReader((folder / "covering_tour_optima.csv").read_text("latin-1").splitlines()):
        sizes = (int(case[column]) for column in ("must_visit", "stops", "radius"))
        label = f"{case['instance']}, {case['stops']} stops, {case['must_visit']} fixed"
        yield label, partial(_instance, case["instance"], *sizes), int(case["optimum"])
    optima = dict(csv.reader((folder / "tsp_optima.csv").read_text("latin-1").splitlines()))
    for name, count in (("berlin52", 52), ("kroA100", 100)):
        yield f"{name}, TSP", partial(_instance, name, count, count, 0), int(optima[name])


def _cp_sat(problem: TourProblem) -> tuple[float, bool]:
    from ortools.sat.python import cp_model

    model, stops = cp_model.CpModel(), range(problem.stop_count)
    legs = {(one, other): model.new_bool_var("") for one in stops for other in stops}
    model.add_circuit([(*leg, taken) for leg, taken in legs.items()])
    for stop in np.flatnonzero(problem.must_visit).tolist():
        model.add(legs[stop, stop] == 0)
    for covering in problem.covers.T:
        model.add_bool_or([~legs[stop, stop] for stop in np.flatnonzero(covering).tolist()])
    model.minimize(sum(int(problem.cost[leg]) * taken for leg, taken in legs.items()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = _CAP
    # Its best setting on two cores. The default leaves out the circuit's cuts, and more workers slow it down.
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    is_proved = solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value, is_proved


def _compile() -> None:
    solve(_instance("kroB100", 30, 30, 2000), Effort())


def speed() -> None:
    """Time to a proof, with model building. Ours is the median of three seeds."""
    _compile()
    header("Instance", "Optimum", "geoloc", "Seconds", "CP-SAT", "Seconds", "Ratio")
    ratios = []
    for label, make, optimum in _cases():
        runs = [timed(partial(solve, make(), Effort(seed=seed).within(_CAP))) for seed in range(3)]
        ours = max(front.points[0].values[0] for front, _ in runs), all(front.complete for front, _ in runs)
        seconds = statistics.median(seconds for _, seconds in runs)
        theirs, peer_seconds = timed(partial(_cp_sat, make()))
        ratios.append(min(peer_seconds, _CAP) / seconds)
        answers = [
            f"{value:.0f} {'proved' if is_proved else 'unproved'}" for value, is_proved in (ours, theirs)
        ]
        row(
            label,
            optimum,
            answers[0],
            f"{seconds:.3f}",
            answers[1],
            f"{peer_seconds:.2f}",
            f"{ratios[-1]:.0f}",
        )
    print(f"\nGeometric mean of the ratios: {statistics.geometric_mean(ratios):.0f}")


def search() -> None:
    """The local search alone, over five seeds."""
    _compile()
    header("Instance", "Optimum", "Worst of 5 seeds", "Above the optimum", "Mean seconds")
    for label, make, optimum in _cases():
        runs = [timed(partial(solve, make(), Effort(seed=seed), exact=False)) for seed in range(5)]
        worst = max(front.points[0].values[0] for front, _ in runs)
        row(
            label,
            optimum,
            f"{worst:.0f}",
            f"{worst / optimum - 1:.2%}",
            f"{statistics.mean(run[1] for run in runs):.2f}",
        )


def _random_case(stops: int, points: int, objectives: int) -> TourProblem:
    random = np.random.default_rng(stops)
    xy = random.random((stops + points, 2)) * 100
    distance = cdist(xy[:stops], xy).round()
    radius = np.sort(distance[:, stops:], axis=0)[1].max()
    return TourProblem(
        cost=(distance[:, :stops] * random.uniform(1, 1.3, (stops, stops))).round(),
        access=distance[:, stops:],
        weight=random.integers(1, 10, points).astype(float),
        depot=0,
        must_visit=np.arange(stops) == 0,
        radius=radius,
        backup_radius=1.2 * radius,
        setup_cost=random.integers(50, 150, stops).astype(float),
        unit_cost=random.integers(10, 40, stops).astype(float),
        objectives=OBJECTIVES[:objectives],
    )


def fronts() -> None:
    """Seeded cases with asymmetric costs, 20 s each. The first has the size of the four-objective paper's example."""
    _compile()
    header("Stops", "Points", "Objectives", "Solutions", "Proved complete", "Seconds")
    for size in ((10, 22, 4), (16, 40, 4), (25, 75, 2), (50, 100, 2), (20, 40, 3)):
        front, seconds = timed(partial(solve, _random_case(*size), Effort().within(20)))
        row(*size, f"{len(front.points):,}", "yes" if front.complete else "no", f"{seconds:.1f}")


def vehicles() -> None:
    """The published instances with several vehicles, through the command."""
    header("Instance", "Most stops", "Longest round", "Optimum", "geoloc", "Rounds", "Proved gap", "Seconds")
    folders = sorted((data_folder() / "benchmarks" / "fleets" / "covering-tours").iterdir())
    _with_vehicles(folders[0], method="heuristic")  # Compiles.
    for folder in folders:
        case = json.loads((folder / "instance.json").read_text("utf-8"))
        result, seconds = timed(partial(_with_vehicles, folder, time_limit="20s"))
        plan = result.chosen
        limits = case["max_stops"], case["max_route_length"] or "none"
        found = f"{plan.objectives['tour_cost']:.0f}", plan.details["round_count"], _gap(plan.gap)
        row(folder.name, *limits, case["best_known"], *found, f"{seconds:.1f}")


def _with_vehicles(folder: Path, **options: Any) -> geoloc.Result:
    case = json.loads((folder / "instance.json").read_text("utf-8"))
    return geoloc.covering_tour(
        matrix=folder / "matrix.csv",
        sites=folder / "sites.csv",
        demand=folder / "demand.csv",
        must_visit="must_visit",
        depot=case["depot"],
        radius=case["radius"],
        max_stops=case["max_stops"],
        max_round=case["max_route_length"],
        **options,
    )


def _gap(gap: float | None) -> str:
    return "none" if gap is None else f"{gap:.1%}"


def _in_porto_alegre(**options: Any) -> tuple[geoloc.Solution, float]:
    """A van that drives, and people who walk 800 m."""
    folder = data_folder() / "cities" / "porto-alegre"
    places: dict[str, Any] = {"demand": folder / "hexgrid.csv", "weight": "population", "candidates": 500}
    cover: dict[str, Any] = {"radius": "800m", "access_profile": "walk", "share": 0.99}
    result, seconds = timed(
        partial(geoloc.covering_tour, folder / "roads.osm.pbf", **places, **cover, **options)
    )
    return result.chosen, seconds


def city() -> None:
    """One tour of Porto Alegre, in the default time limit."""
    _compile()
    tour, seconds = _in_porto_alegre()
    header("Stops", "Tour, seconds", "Proved gap", "Seconds in all")
    row(len(tour.site_ids), f"{tour.objectives['tour_cost']:,.0f}", _gap(tour.gap), f"{seconds:.0f}")


def city_rounds() -> None:
    """The same in working days, with a minute's limit."""
    plan, seconds = _in_porto_alegre(stop_time="2min", max_round="6h", time_limit="1min")
    header("Stops", "Rounds", "Driving, seconds", "Longest over shortest", "Proved gap", "Seconds in all")
    row(
        len(plan.site_ids),
        plan.details["round_count"],
        f"{plan.objectives['tour_cost']:,.0f}",
        f"{plan.details['longest_over_shortest']:.2f}",
        _gap(plan.gap),
        f"{seconds:.0f}",
    )


PARTS: dict[str, Callable[[], None]] = {
    "speed": speed,
    "search": search,
    "fronts": fronts,
    "vehicles": vehicles,
    "city": city,
    "city_rounds": city_rounds,
}
