import math
import threading
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy import sparse

from geoloc.errors import InputError
from geoloc.paths import utf8_file_names
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model, check_solver, model, other_solvers


@pytest.fixture(params=["highs", "highs in a worker", "cbc", "cbc without a worker"])
def effort(request, monkeypatch):
    if request.param == "highs in a worker":
        monkeypatch.setattr(model, "_PROMPT_NONZEROS", -1)
    if request.param == "cbc without a worker":
        monkeypatch.setattr(model, "can_start_worker", lambda: False)
    try:
        return Effort(solver=check_solver(request.param.split()[0]))
    except InputError as error:
        pytest.skip(str(error))


def knapsack(**options):
    model = Model(**options)
    items = model.add_variables([-5, -4, -3], integer=True)
    model.add_row(items, [4, 3, 2], upper=6)
    return model


def market_split(**options):
    """Easy to find a solution to, and far too hard to prove."""
    factors = np.random.default_rng(0).integers(0, 100, (6, 50))
    model = Model(**options)
    model.add_variables(np.zeros(50), integer=True)
    model.add_variables(np.ones(12), upper=math.inf)
    model.add_variables([1], lower=100, upper=100)
    half = factors.sum(axis=1) // 2
    model.add_rows(np.hstack([factors, np.eye(6), -np.eye(6)]), half, half)
    return model


def test_a_model_is_solved_as_an_lp_and_as_a_milp_in_turn(effort):
    model = knapsack()
    for _ in range(2):
        assert model.relax(effort).objective == pytest.approx(-8.25)
        solved = model.solve(effort)
        assert (solved.status, solved.bound, list(solved.values)) == ("optimal", -8, [1, 0, 1])


def test_ranges_equations_and_free_variables_mean_the_same_to_every_solver(effort):
    model = Model()
    whole = model.add_variables([1, 0], lower=[-math.inf, 2], upper=[math.inf, 9], integer=True)
    third = model.add_variables([1e6], lower=-math.inf, upper=math.inf)
    model.add_row(whole[:1], 2, lower=-7, upper=11)
    model.add_row(third, 3, lower=1, upper=1)
    model.add_rows(sparse.csr_array((1, 3)), upper=4)
    solved = model.solve(effort)
    assert solved.status == "optimal"
    assert solved.bound == pytest.approx(1e6 / 3 - 3, rel=1e-12)
    assert 2 <= solved.values[1] <= 9


def test_a_new_variable_can_enter_the_rows_there_are():
    model = knapsack()
    model.relax(Effort())
    model.add_variables([-10], entries=sparse.csc_array([[6]]))
    assert model.relax(Effort()).objective == pytest.approx(-10)


def test_a_model_needs_no_rows(effort):
    model = Model()
    model.add_variables([-1, 1], integer=True)
    assert list(model.solve(effort).values) == [1, 0]


def test_a_cutoff_that_nothing_beats_is_the_bound(effort):
    solved = knapsack().solve(effort, cutoff=-8.1)
    assert (solved.status, solved.values, solved.bound) == ("infeasible", None, -8.1)


@pytest.mark.parametrize("variables", [[], [0, 1]])
def test_infeasible_models_are_proved_so(effort, variables):
    model = knapsack()
    model.add_row(variables, lower=1.5)
    solved = model.solve(effort)
    assert (solved.status, solved.bound) == ("infeasible", math.inf)


def test_a_row_without_any_variable_can_be_infeasible():
    model = Model()
    model.add_row([], lower=1)
    assert model.solve(Effort()).status == "infeasible"


def test_no_time_proves_nothing(effort):
    model = knapsack()
    model.solve(effort)
    solved = model.solve(effort.within(0))
    assert (solved.status, solved.values, solved.bound) == ("stopped", None, -math.inf)


def test_a_run_stopped_at_its_limit_is_never_optimal(effort):
    solved = market_split().solve(effort.within(1))
    assert solved.status == "stopped"
    assert solved.bound <= 100 + 1e-6 < solved.objective


def test_a_gap_that_the_caller_allows_is_no_proof():
    solved = market_split(mip_rel_gap=0.9).solve(Effort())
    assert solved.status == "stopped"
    assert solved.bound < solved.objective < math.inf


def test_ctrl_c_ends_a_solve_that_has_no_limit(effort):
    if not model.can_start_worker():
        pytest.skip("Only a worker can interrupt PuLP.")
    threading.Timer(0.5, effort.stop.set).start()
    assert market_split().solve(effort).status == "stopped"
    assert knapsack().solve(replace(effort, stop=threading.Event())).status == "optimal"


@pytest.mark.parametrize("name", ["model.lp", "new folder/model.MPS"])
def test_an_exported_model_has_the_same_optimum(tmp_path, name):
    knapsack().solve(Effort(model_path=tmp_path / name))
    (written,) = (tmp_path / name).parent.iterdir()
    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    reader.setOptionValue("threads", 1)
    with utf8_file_names():
        reader.readModel(str(written.rename(written.with_suffix(written.suffix.lower()))))
    reader.run()
    assert reader.getObjectiveValue() == -8


def test_an_export_that_cannot_be_written_says_why(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        knapsack().write(tmp_path / "model.txt")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        knapsack().write(tmp_path / "file" / "model.lp")


def test_a_solver_that_is_unknown_or_missing_is_named(monkeypatch):
    assert check_solver("HiGHS") == "highs"
    with pytest.raises(InputError, match=r'"simplex" is not known.*cbc'):
        check_solver("simplex")
    monkeypatch.setitem(other_solvers._SOLVERS, "gurobi", ((), "pip install gurobipy"))
    with pytest.raises(InputError, match=r"not installed.*gurobipy"):
        check_solver("gurobi")


def assignment_model(costs, jobs, loads, room):
    """A binary per pair, one of which does each job. `loads` has a row per worker."""
    model = Model()
    model.add_variables(costs, integer=True)
    model.add_rows(np.eye(max(jobs) + 1)[:, jobs], 1, 1)
    model.add_rows(np.array(loads), upper=room)
    return model


def test_no_solver_loses_the_optimum_in_preprocessing(effort):
    loads = [[0, 14.35, 18.7, 12.35, 0, 0, 0], [0, 0, 0, 0, 0, 22.7, 23.35]]
    model = assignment_model([385, 65, 922, 539, 1050, 891, 231], [2, 0, 1, 2, 1, 1, 2], loads, 25)
    assert model.solve(effort).objective == pytest.approx(65 + 891 + 385)
