"""`location-routing` on published instances, given as a matrix, and on a real city."""

import json
import math
from itertools import pairwise
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import pandas as pd

import geoloc
from benchmarks._measure import data_folder, header, row, timed

_SECONDS = 60


def _solve(folder: Path, seconds: float) -> tuple[geoloc.Result, float]:
    """The result, and the best known value."""
    facts = json.loads((folder / "instance.json").read_text(encoding="utf-8"))
    places = pd.concat([pd.read_csv(folder / f"{name}.csv") for name in ("sites", "demand")])
    xy, ids = places[["x", "y"]].to_numpy(dtype=float), places["id"].to_numpy()
    legs = np.linalg.norm(xy[:, None] - xy, axis=2)
    if facts["leg_cost"] != "euclid":
        legs = np.ceil(np.round(100 * legs, 9))
    result = geoloc.location_routing(
        matrix=pd.DataFrame(
            {"from_id": ids.repeat(len(ids)), "to_id": np.tile(ids, len(ids)), "cost": legs.ravel()}
        ),
        sites=folder / "sites.csv",
        demand=folder / "demand.csv",
        load="load",
        capacity="capacity",
        setup_cost="setup_cost",
        vehicle_capacity=facts["vehicle_capacity"],
        round_cost=facts["route_cost"],
        time_limit=seconds,
    )
    _check(result.chosen, folder, facts, pd.DataFrame(legs, ids.astype(str), ids.astype(str)))
    return result, facts["best_known"]


def _check(plan: geoloc.Solution, folder: Path, facts: dict[str, Any], legs: pd.DataFrame) -> None:
    """Some plans beat the best known value, so each is costed again from the instance's own files."""
    sites, demand = (pd.read_csv(folder / f"{name}.csv", dtype={"id": str}) for name in ("sites", "demand"))
    sites, visits = sites.set_index("id"), plan.layers["assignments"][["id", "site_id", "round", "order"]]
    visits = demand.merge(visits, on="id", validate="1:1").dropna().sort_values(["round", "order"])
    depot_loads = visits.groupby("site_id")["load"].sum()
    assert len(visits) == len(demand)
    assert (depot_loads <= sites["capacity"][depot_loads.index]).all()
    cost = sites["setup_cost"][depot_loads.index].sum()
    for _, stops in visits.groupby("round"):
        (depot,) = set(stops["site_id"])
        assert stops["load"].sum() <= facts["vehicle_capacity"]
        cost += facts["route_cost"] + sum(legs.at[leg] for leg in pairwise([depot, *stops["id"], depot]))
    assert math.isclose(cost, plan.objectives["total_cost"])


def _published(*patterns: str) -> None:
    instances = data_folder() / "benchmarks" / "fleets" / "location-routing"
    _solve(instances / "prins-20-5-1", _SECONDS)  # Compiles.
    header("Instance", "Best known", "geoloc", "Gap", "Proved", "Seconds", "Saving on siting first")
    gaps = []
    for folder in (folder for pattern in patterns for folder in sorted(instances.glob(pattern))):
        (result, best), seconds = timed(lambda folder=folder: _solve(folder, _SECONDS))  # type: ignore[misc]
        plan, cost = result.chosen, result.chosen.objectives["total_cost"]
        gaps.append(cost / best - 1)
        proved = "optimal" if plan.status == "optimal" else f"within {plan.gap:.1%}"
        saving = f"{plan.details['saving_share']:.1%}" if "saving_share" in plan.details else "no plan"
        row(
            folder.name,
            f"{best:,}",
            f"{round(cost, 2):,.10g}",
            f"{gaps[-1]:z.2%}",
            proved,
            f"{seconds:.0f}",
            saving,
        )
    print(f"\nMean gap of these {len(gaps)}: {mean(gaps):z.3%}")


def porto_alegre() -> None:
    city = data_folder() / "cities" / "porto-alegre"
    result, seconds = timed(
        lambda: geoloc.location_routing(
            city / "roads.osm.pbf",
            demand=city / "hexgrid.csv",
            load="population",
            candidates=100,
            vehicle_capacity=20_000,
            stop_time="5min",
            max_round="6h",
            setup_cost=100,
            round_cost=40,
            cost_per_km=0.8,
            cost_per_hour=30,
        )
    )
    print(f"{result.chosen.headline}, in {seconds:.0f} s from the files.\n")
    header("Figure", "Value")
    for figure in result.chosen.figures:
        row(figure.label, figure.value)


PARTS = {
    "prins": lambda: _published("prins-*"),
    "barreto_tuzun": lambda: _published("barreto-*", "tuzun-*"),
    "schneider": lambda: _published("schneider-*"),
    "porto_alegre": porto_alegre,
}
