"""Results on a made-up grid town, of any size, with every layer of the contract."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.outputs.display import Chart, Colouring, Display, Field
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Figure, Objective, Solution
from geoloc.text import TEXT

CRS = "EPSG:32719"
CORNER = np.array([280_000.0, 6_680_000.0])
BLOCK_M = 200
HOSTILE = [
    "{{7*7}}",
    "{% x",
    "${x}",
    "back`tick",
    "C:\\2019",
    "</script><img src=x>",
    "=1+1",
    'Straße "5", <b>',
]


def layer(columns, shapes):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=CRS)


def line(*positions):
    return shapely.LineString(CORNER + BLOCK_M * np.array(positions))


def roads(side):
    streets = [(n, line((n, 0), (n, side))) for n in range(side + 1)]
    streets += [(n, line((0, n), (side, n))) for n in range(side + 1)]
    names = [f"Street {number}" for number in range(len(streets))]
    ranks = [0 if n % 10 == 0 else 1 if n % 5 == 0 else 2 for n, _ in streets]
    return layer({"rank": ranks, "name": pd.array(names, TEXT)}, [shape for _, shape in streets])


def stations(side=10, plans=4, *, areas=True, objectives=2):
    """Two existing stations and a new one that moves from plan to plan. Travel is straight, at 10 m/s."""
    random = np.random.default_rng(0)
    centres = CORNER + BLOCK_M * (np.indices((side, side)).reshape(2, -1).T + 0.5)
    shapes = (
        shapely.box(*(centres - BLOCK_M / 2).T, *(centres + BLOCK_M / 2).T)
        if areas
        else shapely.points(centres)
    )
    weight = random.integers(1, 50, len(centres)).astype(float)
    weight[1] = 0
    positions = CORNER + BLOCK_M * side * np.vstack(
        [[[0.2, 0.2], [0.8, 0.3]], random.uniform(0.1, 0.9, (plans, 2))]
    )
    ids = np.array([f"{number:03}" for number in range(len(positions))], dtype=object)
    names = np.array([HOSTILE[number % len(HOSTILE)] for number in range(len(positions))], dtype=object)
    costs = np.linalg.norm(centres[:, None] - positions, axis=2) / 10
    limit = 4.0 * side + 20
    demand = {"id": [f"b{number}" for number in range(len(centres))]}
    own = {
        "owner": "Private Person",
        "surveyed": pd.Timestamp("2020-02-03"),
        "score": np.where(weight > 9, 1.5, np.nan),
    }

    def plan(number):
        opened = np.array([0, 1, number + 2])
        nearest, cost = costs[:, opened].argmin(axis=1), costs[:, opened].min(axis=1)
        reached = np.arange(len(cost)) > 0
        before = costs[:, :2].min(axis=1)
        assignments = demand | {
            "site_id": np.where(reached, ids[opened][nearest], None),
            "cost": np.where(reached, cost, np.nan),
            "weight": weight,
            "status": np.where(reached, "served", "unreachable"),
            "reason": np.where(reached, None, "no road nearby"),
            "before_cost": np.where(reached, before, np.nan),
            "change": np.where(reached, cost - before, np.nan),
            "worst": cost == cost.max(),
        }
        served = [reached & (nearest == site) for site in range(3)]
        sites = {
            "id": ids[opened],
            "existing": opened < 2,
            "points": [int(mine.sum()) for mine in served],
            "weight": [weight[mine].sum() for mine in served],
            "mean_cost": [cost[mine].mean() for mine in served],
            "worst_cost": [cost[mine].max() for mine in served],
            "name": names[opened],
        }
        points = shapely.points(positions[opened])
        rings = [shapely.union_all(shapely.buffer(points, 10 * limit * times)) for times in (1, 2)]
        values = [1e5 + 900.0 * number**2, 400 + 300 / (number + 1), 7.0 * (number % 3), 0.1 * (number % 2)]
        return Solution(
            dict(
                zip(("total_cost", "worst_time", "setup_cost", "backup")[:objectives], values, strict=False)
            ),
            "optimal" if number else "feasible",
            0.0 if number else None,
            tuple(ids[opened]),
            f"Plan {number} opens {names[number + 2]}",
            (
                Figure("Mean response", f"{cost.mean():.0f} s", f"{before.mean():.0f} s"),
                Figure("Stations", "3", "2"),
            ),
            {"mean_s": np.float64(cost.mean()), "by_limit": {"60": np.nan}},
            {
                "sites": layer(sites, points),
                "assignments": layer(assignments | own, shapes),
                "rings": layer({"limit": [limit, 2 * limit], "label": ["Near", "Far"]}, rings),
                "districts": pd.DataFrame(
                    {"district": HOSTILE[:2], "share": [0.5, 0.25], "mean_cost": [61.0, 90.0]}
                ),
            },
        )

    return Result(
        "fire-stations",
        "feasible",
        (
            Objective("total_cost", "min", "s", "Mean response", 1000.0),
            Objective("worst_time", "min", "s", "Worst response"),
            Objective("setup_cost", "min"),
            Objective("backup", "max", is_share=True),
        )[:objectives],
        tuple(plan(number) for number in range(plans)),
        chosen_index=min(1, plans - 1),
        warnings=(f"1 point is unreachable ({HOSTILE[5]}).",),
        title=f"Stations {HOSTILE[0]} {HOSTILE[5]} {HOSTILE[2]}",
        details={"cost_unit": "s"},
        record={"inputs": {"demand": "a GeoDataFrame"}, "options": {"p": np.int64(3)}, "seed": 0},
        layers={"candidates": layer({"id": ids}, shapely.points(positions))},
        backdrop=roads(side),
        credit=f"Roads: {HOSTILE[5]}",
        crs="EPSG:3857",
    )


def without_geometry(result):
    def tables(layers):
        return {
            name: pd.DataFrame(layer.drop(columns="geometry", errors="ignore"))
            for name, layer in layers.items()
        }

    solutions = tuple(replace(solution, layers=tables(solution.layers)) for solution in result.solutions)
    return replace(result, solutions=solutions, layers=tables(result.layers), backdrop=None, crs=None)


def steps(side, rounds, *, transposed=False):
    """To and fro along every street in one direction, a block at a time."""
    corners = np.array([(x if y % 2 == 0 else side - x, y) for y in range(side + 1) for x in range(side + 1)])
    positions = CORNER + BLOCK_M * (corners[:, ::-1] if transposed else corners)
    count = len(corners) - 1
    columns = {
        "seq": np.arange(count),
        "round": 1 + np.arange(count) * rounds // count,
        "from_id": np.arange(count).astype(str),
        "to_id": np.arange(1, count + 1).astype(str),
        "edge_id": [f"e{number}" for number in range(count)],
        "name": [HOSTILE[y % len(HOSTILE)] for _, y in corners[1:]],
        "action": np.where(np.diff(corners[:, 1]) == 0, "serve", "transit"),
        "cost": 20.0,
        "time_s": 20.0,
        "distance_m": float(BLOCK_M),
    }
    return layer(columns, shapely.linestrings(np.stack([positions[:-1], positions[1:]], axis=1)))


def postman(side=7, rounds=3):
    route = steps(side, rounds)
    solution = Solution(
        {"total_cost": route["cost"].sum()}, "feasible", 0.012, headline="A route", layers={"route": route}
    )
    skipped = layer(
        {"edge_id": ["x"], "name": [HOSTILE[5]], "reason": ["no way back"]}, [line((0, 0), (-1, -1))]
    )
    objectives = (Objective("total_cost", "min", "s"),)
    details, layers = {"cost_unit": "s"}, {"skipped": skipped}
    return Result(
        "postman", "feasible", objectives, (solution,), details=details, layers=layers, backdrop=roads(side)
    )


def tour():
    result = stations(areas=False, objectives=4)
    solutions = []
    for number, solution in enumerate(result.solutions):
        layers = {
            "sites": solution.sites.assign(order=range(3)),
            "assignments": solution.assignments.assign(backup_site_id=["000", None] * 50),
            "route": steps(10, 1, transposed=number % 2).iloc[: 30 + number].assign(action="transit"),
        }
        solutions.append(replace(solution, layers={**solution.layers, **layers}))
    return replace(result, command="covering-tour", solutions=tuple(solutions))


def depot(side=8, plans=5):
    streets = steps(side, 1)[["edge_id", "name", "from_id", "to_id", "geometry"]]

    def plan(number):
        used = streets.iloc[number % 7 :]
        site = layer(
            {"id": [str(number % 7)], "existing": [False]}, [shapely.get_point(used.geometry.iloc[0], 0)]
        )
        layers = {"sites": site, "flows": used.assign(flow=np.arange(len(used), 0, -1.0))}
        values = {"total_time": 100.0 + number, "total_risk": 50 / (number + 1)}
        return Solution(
            values, "optimal", 0.0, (str(number % 7),), details={"supported": number != 2}, layers=layers
        )

    objectives = (Objective("total_time", "min", "s"), Objective("total_risk", "min"))
    return Result("depot", "optimal", objectives, tuple(map(plan, range(plans))), backdrop=roads(side))


def network():
    layers = {
        "problem_streets": layer({"kind": ["island"], "note": [HOSTILE[5]]}, [line((1, 1), (2, 1))]),
        "problem_points": layer({"kind": ["near miss"], "note": ["2 m apart"]}, [shapely.Point(CORNER)]),
    }
    solution = Solution(
        {}, "optimal", None, headline="2 things to check", figures=(Figure("Roads", "12 km"),)
    )
    return Result("network", "optimal", (), (solution,), layers=layers, backdrop=roads(5))


def charted(trips=300):
    """Every kind of chart and colouring, of the result's layers and of the solutions'."""
    result, random = stations(plans=2), np.random.default_rng(1)
    predicted = random.uniform(60, 400, trips).round()
    cells = result.chosen.assignments.geometry.centroid[::9]
    errors = np.linspace(-110, 110, len(cells))
    errors[1] = np.nan
    layers = {
        "trips": pd.DataFrame(
            {"predicted_s": predicted, "observed_s": (predicted * random.lognormal(0, 0.2, trips)).round()}
        ),
        "errors": layer({"error_s": errors, "trips": 30, "caller": "Private Person"}, cells),
    }

    def plan(number, solution):
        share = 0.8 + 0.05 * number + np.sin(np.arange(24) / 4) / 10
        hours = {"hour": range(24), "share": share, "low": share - 0.03, "high": share + 0.03, "before": 0.75}
        sites = solution.sites.assign(busy_share=[0.1, 0.45, 0.3], bias_s=[-20, 35, 5 + number])
        own = {
            "hours": pd.DataFrame(hours),
            "sites": sites,
            "assignments": solution.assignments.assign(ward=HOSTILE[:4] * 25),
        }
        return replace(solution, layers={**solution.layers, **own})

    predicted_s, observed_s = Field("predicted_s", "Predicted", "s"), Field("observed_s", "Observed", "s")
    in_time = Field("share", "In time", "share", ("low", "high")), Field("before", "Today", "share")
    name, busy = Field("name", "Station"), Field("busy_share", "Time busy", "share")
    display = Display(
        charts=(
            Chart("scatter", "Observed against predicted", "trips", predicted_s, (observed_s,), HOSTILE[5]),
            Chart("lines", "By hour", "hours", Field("hour", "Hour"), in_time, target=0.9),
            Chart("bars", HOSTILE[5], "sites", name, (Field("bias_s", "Error", "s"),)),
            Chart("table", "Stations", "sites", name, (busy, Field("weight", "Calls"))),
        ),
        colourings=(
            Colouring("errors", Field("error_s", "Error", "s"), "signed", sides=("too fast", "too slow")),
            Colouring("sites", busy, breaks=(0.2, 0.4)),
            Colouring("assignments", Field("ward", "Ward"), "category"),
        ),
        fields={"errors": (Field("trips", "Trips"),)},
        proof_subject="the made-up choice",
    )
    return replace(
        result,
        solutions=tuple(plan(*numbered) for numbered in enumerate(result.solutions)),
        layers={**result.layers, **layers},
        caveat=f"Times are made up {HOSTILE[5]}.",
        documents={"calibration.json": {"format": 1, "factors": [1.5, 0.9]}},
        display=display,
    )


def moved():
    """The first station moves to the far north-west corner in the second plan. Times have a spread."""
    result = stations(plans=2)
    first, second = result.solutions
    sites = second.sites.assign(units=[1, 3, 1], name=["Old Town", "Harbour", HOSTILE[5]])
    sites.loc[2, "geometry"] = shapely.Point(CORNER + BLOCK_M * np.array([-12, 10]))
    demand = second.assignments
    districts = {"district": ["North", "South"], "weight": [900.0, 1500.0]}
    districts |= {"share_within_1min": [1.0, 0.7], "expected_share_within_1min": [0.9, 0.6]}
    districts |= {"before_expected_share_within_1min": [0.8, 0.6], "expected_p90_s": [55.0, 130.0]}
    layers = {
        "sites": sites[1:],
        "closed_sites": sites[["id", "name", "geometry"]][:1],
        "assignments": demand.assign(
            chance=(1.2 - demand["cost"] / 100).clip(0, 1).fillna(0), change=np.linspace(-90, 90, len(demand))
        ),
        "districts": pd.DataFrame(districts),
    }
    second = replace(second, site_ids=second.site_ids[1:], layers={**second.layers, **layers})
    unmoved = {"assignments": first.assignments.assign(chance=0.5), "districts": layers["districts"]}
    first = replace(first, layers={**first.layers, **unmoved})
    return replace(result, solutions=(first, second), details={**result.details, "main_limit": "1 min"})


def across_the_meridian():
    """The town of `stations`, moved to Fiji and given in degrees, with the 180th meridian through its middle."""
    fiji = f"+proj=aeqd +lat_0=-16.8 +lon_0=180 +x_0={CORNER[0] + 1100} +y_0={CORNER[1]}"

    def shifted(layer):
        return layer.set_crs(fiji, allow_override=True).to_crs(4326)

    result = stations(plans=1)
    layers = {name: shifted(result.chosen.layers[name]) for name in ("sites", "assignments", "rings")}
    solutions = (replace(result.chosen, layers=layers),)
    return replace(result, solutions=solutions, layers={}, backdrop=shifted(result.backdrop), crs=4326)


KINDS = {kind.__name__: kind for kind in (stations, tour, postman, depot, network, charted, moved)}
