import numpy as np
import pytest

from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort


@pytest.mark.parametrize("counts", [(1, 12), (5, 5)])
def test_a_trial_keeps_to_its_depots_and_knows_its_cost(counts):
    xy = np.random.default_rng(0).random((16, 2))
    problem = fleet.Problem(
        fleet.Legs.of_matrix(np.linalg.norm(xy[:, None] - xy, axis=2)),
        fleet.Tasks.at_points(range(4, 16), load=1),
        fleet.Depots.at_points(range(4), capacity=6),
        vehicle_capacity=4,
        round_cost=0.5,
    )
    trials, seen, budget = fleet.Trials(problem, counts), [], fleet.Budget(Effort(), 4_000)
    first = trials.run(
        np.array([1, 3]), (), budget, (0.1, 0.005), [0], watch=lambda plan, _: seen.append(plan)
    )
    again = trials.run(np.array([1, 3]), first.plan, budget, (0.02, 0.005), [1], first.prices)
    assert seen
    assert all(one.depot in (1, 3) for plan in (*seen, again.plan) for one in plan)
    assert counts[0] <= len(again.plan) <= counts[1]
    assert fleet.check(problem, again.plan, again.cost).cost <= first.cost + 1e-9
    assert not trials.run(np.array([2]), (), budget, (0.1, 0.005), [0]).is_valid
