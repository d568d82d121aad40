from functools import partial

import numpy as np
import pandas as pd
import pytest

import geoloc
from tests.towns import points

# One point and one site to open, so that the front is these four (cost, time) pairs.
FRONT = {"a": (10, 100), "b": (12, 60), "c": (20, 30), "d": (40, 20)}
TRAVEL = geoloc.TravelMatrix.from_array(
    {"cost": [[cost] for cost, _ in FRONT.values()], "time": [[time] for _, time in FRONT.values()]},
    site_ids=FRONT,
)


def chosen(**options):
    return "".join(s.site_ids[0] for s in geoloc.fire_stations(TRAVEL, p=1, **options).solutions)


@pytest.mark.parametrize(
    ("options", "site"),
    [
        # Relative distances from the ideal (10, 20): a (0, 4), b (0.2, 2), c (1, 0.5), d (3, 0).
        ({"compromise": "global-criterion", "norm": 1, "preferences": "0.8,0.2"}, "b"),
        ({"compromise": "global-criterion", "norm": 2, "preferences": "0.78,0.22"}, "c"),
        ({"compromise": "global-criterion", "norm": "inf", "preferences": [0.97, 0.03]}, "a"),
        ({"compromise": "goal-attainment", "goals": "12,70"}, "b"),
        ({"compromise": "goal-attainment", "preferences": "0.1,0.9"}, "d"),
        ({"compromise": "tchebycheff"}, "c"),
        ({"compromise": "tchebycheff", "preferences": "1,0"}, "a"),
    ],
)
def test_each_rule_picks_its_point(options, site):
    assert chosen(**options) == site


@pytest.mark.parametrize("weights", [(0.5, 0.5), (0.15, 0.85), (0.03, 0.97), (0.9, 0.1)])
def test_reciprocal_preferences_repeat_the_papers_goal_attainment(weights):
    """The paper's model finds the least slack for which goal + slack x weight reaches every objective."""
    slack = {site: ((np.array(values) - (10, 20)) / weights).max() for site, values in FRONT.items()}
    assert chosen(compromise="goal-attainment", preferences=list(1 / np.array(weights))) == min(
        slack, key=slack.get
    )


def test_a_file_of_preferences_gives_a_solution_for_each_row(tmp_path):
    (tmp_path / "w.csv").write_text("worst_time,total_cost\n1,0\n0,1\n1,1\n")
    assert chosen(compromise="tchebycheff", preferences=str(tmp_path / "w.csv")) == "dac"


def random_case(model, seed):
    random = np.random.default_rng(seed)
    sites, demand = (points(*random.uniform(0, 3000, (count, 2))) for count in (9, 30))
    layers = {"straight_line": True, "sites": sites, "demand": demand, "resolution": 0}
    if model == "fire":
        costs = {name: random.uniform(1, 100, (9, 20)) for name in ("cost", "time")}
        travel = geoloc.TravelMatrix.from_array(costs)
        return partial(geoloc.fire_stations, travel, p=3, objectives="worst_time,total_cost")
    if model == "cover":
        return partial(geoloc.partial_cover, p=3, full="400m", partial="700m", uncovered="total", **layers)
    return partial(geoloc.covering_tour, radius="1700m", objectives="allocation_cost,tour_cost", **layers)


@pytest.mark.parametrize("model", ["fire", "cover", "tour"])
@pytest.mark.parametrize("seed", range(3))
def test_a_compromise_is_the_best_of_the_whole_front(model, seed):
    run = random_case(model, seed)
    whole = run()
    front = whole.front[[objective.name for objective in whole.objectives]]
    values = front * [1 if objective.sense == "min" else -1 for objective in whole.objectives]
    distance = (values - values.min()) / (values.max() - values.min())
    weights = pd.DataFrame([[0.8, 0.2], [0.3, 0.7]], columns=front.columns)
    result = run(compromise="tchebycheff", preferences=weights)
    assert whole.status == result.status == "optimal"
    assert len(front) > 1
    for solution, (_, row) in zip(result.solutions, weights.iterrows(), strict=True):
        best = front.iloc[(distance * row).max(axis=1).argmin()]
        assert dict(solution.objectives) == pytest.approx(best.to_dict())


@pytest.mark.parametrize(
    "options", [{}, {"compromise": "tchebycheff", "preferences": "1,1", "method": "heuristic"}]
)
def test_a_scheduler_with_nothing_to_spread_is_refused(options):
    with pytest.raises(geoloc.InputError, match="--scheduler spreads the rows of --preferences"):
        chosen(scheduler="tcp://127.0.0.1:1", **options)


def test_the_knee_is_shown_unless_one_is_picked():
    result = geoloc.fire_stations(TRAVEL, p=1)
    assert (result.chosen.site_ids, geoloc.fire_stations(TRAVEL, p=1, pick=3).chosen.site_ids) == (
        ("c",),
        ("d",),
    )
    assert result.details["payoff"]["worst_time"] == {"total_cost": 40, "worst_time": 20}
    assert chosen(resolution=35) == "abd"


@pytest.mark.parametrize(
    "options",
    [
        {"preferences": "1,1"},
        *({"compromise": "tchebycheff", "preferences": w} for w in ("1", "0,0", "-1,2", "a,b")),
    ],
)
def test_bad_preferences_are_refused(options):
    with pytest.raises(geoloc.InputError, match="--preferences"):
        chosen(**options)


@pytest.mark.parametrize(
    ("costs", "shown"), [([[0, 100], [51, 51]], "even"), ([[50, 100], [99, 99]], "cheap")]
)
def test_of_two_plans_the_one_that_gives_up_less_is_shown(costs, shown):
    result = geoloc.fire_stations(geoloc.TravelMatrix.from_array(costs, site_ids=["cheap", "even"]), p=1)
    assert (len(result.solutions), result.chosen.site_ids) == (2, (shown,))


def test_a_table_of_preferences_is_read_as_any_other(tmp_path):
    path = tmp_path / "weights.csv"
    path.write_text("Council's weights\ntotal_cost;worst_time\n0,125;0,875\n")
    result = geoloc.fire_stations(TRAVEL, p=1, compromise="tchebycheff", preferences=path, decimal="comma")
    assert result.chosen.details["preferences"] == [0.125, 0.875]
    assert any("weights.csv" in warning for warning in result.warnings)
    path.write_text("total_cost,worst_time\n1,1\n1,\n")
    with pytest.raises(geoloc.InputError, match=r"weights\.csv.*worst_time"):
        geoloc.fire_stations(TRAVEL, p=1, compromise="tchebycheff", preferences=path)
