"""T-joins, and the guards around PyMatching."""

import subprocess
import sys

import numpy as np
import pytest

from geoloc.solvers.effort import Effort
from geoloc.solvers.postman import matcher, parity
from geoloc.solvers.postman.graphs import odd_nodes
from tests.postman_checks import grid_job


def join_of(ends, weight, odd, effort=None):
    join, bound = parity.cheapest_join(ends, weight, odd, effort or Effort())
    assert (odd_nodes(len(odd), ends[join]) == odd).all()
    return weight[join].sum(), bound


@pytest.fixture
def grid():
    job = grid_job(12, 0)
    return job.ends, job.criteria[0].transit[:, 0], odd_nodes(job.node_count, job.ends)


@pytest.mark.parametrize("weight", [2.0**24 - 1, np.pi * 1e12, np.pi * 1e-9])
def test_far_apart_nodes_are_matched_at_any_scale(weight):
    ring = np.column_stack([np.arange(1000), (np.arange(1000) + 1) % 1000])
    cost, bound = join_of(ring, weight - weight / 4 * (np.arange(1000) == 0), np.isin(range(1000), [0, 400]))
    assert cost == pytest.approx(399.75 * weight)
    assert cost * (1 - 1e-5) < bound <= cost * (1 + 1e-12)


def test_an_edge_too_heavy_for_pymatching_is_not_dropped():
    ends = np.array([[0, 1], [1, 2], [2, 3], [3, 0]])
    assert join_of(ends, np.array([1, 2**30, 1, 2.0**31]), np.array([1, 0, 0, 1], bool))[0] == 2**30 + 2


def test_a_process_of_its_own_gives_the_same_join(grid, monkeypatch):
    here = join_of(*grid)
    monkeypatch.setattr(parity, "_MOST_EDGES_IN_PROCESS", 0)
    assert join_of(*grid) == here == (here[0], here[0])


@pytest.mark.parametrize("script", ["import time; time.sleep(600)", "raise SystemExit(1)"])
def test_a_matcher_that_hangs_or_fails_is_ended_and_leaves_a_rough_join(grid, monkeypatch, tmp_path, script):
    best, started, popen = join_of(*grid)[0], [], subprocess.Popen
    (tmp_path / "stuck.py").write_text(script)
    monkeypatch.setattr(parity, "_MOST_EDGES_IN_PROCESS", 0)
    monkeypatch.setattr(matcher, "__file__", str(tmp_path / "stuck.py"))
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    cost, bound = join_of(*grid, Effort().within(1))
    assert bound < best <= cost
    assert [process.poll() is not None for process in started] == [True]


def test_without_an_interpreter_to_start_there_is_still_a_join(grid, monkeypatch, tmp_path):
    monkeypatch.setattr(parity, "_MOST_EDGES_IN_PROCESS", 0)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "none"))
    cost, bound = join_of(*grid)
    assert bound < cost
