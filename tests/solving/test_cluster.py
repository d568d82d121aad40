"""On a real scheduler and worker processes, all on the loopback interface."""

import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc import limits
from geoloc.errors import GeolocError, InputError
from geoloc.roads import matrix as road_matrix
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front
from geoloc.solving import cluster
from geoloc.text import TEXT
from tests.towns import grid, points

ROOT = Path(__file__).parents[2]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
WORKER = f"""
import asyncio, sys, distributed
async def serve():
    async with distributed.Worker(sys.argv[1], nthreads=1, **{LOOPBACK}) as worker:
        await worker.finished()
asyncio.run(serve())
"""


class Cluster:
    def __init__(self, client):
        self.client, self.address, self.workers = client, client.scheduler.address, {}

    def staff(self, count):
        while sum(worker.poll() is None for worker in self.workers.values()) < count:
            worker = subprocess.Popen([sys.executable, "-c", WORKER, self.address], cwd=ROOT)
            self.workers[worker.pid] = worker
        self.client.wait_for_workers(count, timeout=120)

    def kill(self, pid):
        self.workers[pid].kill()
        self.workers[pid].wait()

    def midway(self, folder, work):
        """Run `work`, and kill the worker that `stall_once` holds in a task."""
        with ThreadPoolExecutor(1) as pool:
            outcome = pool.submit(work)
            while not outcome.done() and not (held := list(folder.glob("held-*"))):
                time.sleep(0.02)
            assert not outcome.done(), outcome.result()
            self.kill(int(held[0].name.removeprefix("held-")))
            return outcome.result()


@contextmanager
def started():
    local = distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **LOOPBACK)
    with local, distributed.Client(local, set_as_default=False) as client:
        machines = Cluster(client)
        try:
            yield machines
        finally:
            for pid in machines.workers:
                machines.kill(pid)


@pytest.fixture(scope="module")
def shared_cluster():
    with started() as machines:
        yield machines


@pytest.fixture
def machines(shared_cluster):
    shared_cluster.staff(2)
    return shared_cluster


def stall_once(folder, task, *arguments):
    """The third task to begin never ends, so its worker is surely busy when it is killed."""
    for number in range(3):
        try:
            (folder / f"task-{number}").touch(exist_ok=False)
        except FileExistsError:
            continue
        if number == 2:
            (folder / f"held-{os.getpid()}").touch()
            threading.Event().wait()
        break
    return task(*arguments)


def scattered(count, seed):
    return points(*np.random.default_rng(seed).uniform(0, 2000, (count, 2)))


@pytest.mark.parametrize(("sites", "homes", "hierarchy"), [(30, 40, False), (60, 9, False), (60, 9, True)])
def test_matrix_blocks_equal_the_local_matrix(machines, tmp_path, monkeypatch, sites, homes, hierarchy):
    if hierarchy:
        monkeypatch.setattr(road_matrix, "_SEARCHES_WORTH_A_HIERARCHY", 1)
        monkeypatch.setattr(road_matrix, "_NODES_WORTH_A_HIERARCHY", 1)
    options = {
        "sites": scattered(sites, 1),
        "demand": scattered(homes, 2),
        "cutoff": "4min",
        "direction": "to-site",
    }
    geoloc.matrix(grid(), scheduler=machines.address, out=tmp_path, **options)
    local = geoloc.matrix(grid(), **options).to_frame()
    pd.testing.assert_frame_equal(
        pd.read_parquet(tmp_path / "matrix.parquet").astype({"from_id": TEXT, "to_id": TEXT}),
        local,
        check_exact=True,
    )


def test_a_whole_matrix_stays_out_of_the_clients_memory(machines, tmp_path, monkeypatch):
    run = partial(geoloc.matrix, grid(), sites=scattered(40, 1), demand=scattered(50, 2), turnout="1min")
    local = run(calibration="iso")
    monkeypatch.setattr(limits, "MOST_MATRIX_VALUES", 100)  # Now no whole array of it can be made here.
    spread = run(calibration="iso", scheduler=machines.address, out=tmp_path / "new" / "travel")
    assert not any(isinstance(values, np.ndarray) for values in spread._pairs.values.values())
    written = pd.read_parquet(tmp_path / "new/travel/matrix.parquet")
    pd.testing.assert_frame_equal(
        written.astype({"from_id": TEXT, "to_id": TEXT}), local.to_frame(), check_exact=True
    )
    monkeypatch.undo()
    np.testing.assert_array_equal(spread["time_s"], local["time_s"])
    assert geoloc.p_median(spread, p=2).chosen.objectives == geoloc.p_median(local, p=2).chosen.objectives


def test_a_matrix_survives_a_killed_worker(machines, tmp_path, monkeypatch):
    run = partial(geoloc.matrix, grid(), sites=scattered(40, 1), demand=scattered(50, 2))
    monkeypatch.setattr(cluster, "_block", partial(stall_once, tmp_path, real_block))
    spread = machines.midway(tmp_path, partial(run, scheduler=machines.address))
    pd.testing.assert_frame_equal(spread.to_frame(), run().to_frame(), check_exact=True)


def test_the_workers_route_a_large_study_themselves(machines, monkeypatch):
    run = partial(
        geoloc.max_cover, grid(), sites=scattered(12, 1), demand=scattered(50, 2), radius="1min", p="2..3"
    )
    local = run(calibration="iso")
    monkeypatch.setattr(limits, "LARGE_STUDY_VALUES", 0)
    monkeypatch.setattr(limits, "MOST_MATRIX_VALUES", 100)
    pd.testing.assert_frame_equal(run(calibration="iso", scheduler=machines.address).front, local.front)


def real_block(*arguments):
    return cluster._block(*arguments)


def real_solve(*arguments):
    return cluster._solve(*arguments)


@pytest.mark.parametrize(
    ("model", "scenarios"),
    [(geoloc.max_cover, {"radius": 20, "p": "2..7"}), (geoloc.set_cover, {"radius": "40,50,60,70"})],
)
def test_a_sweep_survives_a_killed_worker(machines, tmp_path, monkeypatch, model, scenarios):
    costs = geoloc.TravelMatrix.from_array(np.random.default_rng(3).uniform(1, 100, (12, 40)))
    run = partial(model, costs, time_limit="10min", **scenarios)
    local = run()
    monkeypatch.setattr(cluster, "_solve", partial(stall_once, tmp_path, real_solve))
    spread = machines.midway(tmp_path, partial(run, scheduler=machines.address))
    assert spread.status == local.status == "optimal"
    pd.testing.assert_frame_equal(spread.front, local.front)


def test_preferences_survive_a_killed_worker(machines, tmp_path, monkeypatch):
    random = np.random.default_rng(4)
    costs = geoloc.TravelMatrix.from_array(
        {name: random.uniform(1, 100, (9, 20)) for name in ("cost", "time")}
    )
    weights = pd.DataFrame({"total_cost": [9, 1, 5, 3, 1], "worst_time": [1, 9, 5, 7, 0]})
    run = partial(geoloc.fire_stations, costs, p=3, compromise="tchebycheff", preferences=weights)
    local = run()
    (tmp_path / "task-0").touch()  # There is a task for each of two workers, so hold the second.
    monkeypatch.setattr(cluster, "_solve", partial(stall_once, tmp_path, real_solve))
    spread = machines.midway(tmp_path, partial(run, scheduler=machines.address))
    assert spread.status == local.status == "optimal"
    assert len(set(local.front["total_cost"])) > 2
    pd.testing.assert_frame_equal(spread.front, local.front)
    assert spread.details["payoff"] == local.details["payoff"]


def slow_when_hard(scenario, effort):
    """The first scenario runs out of its even share of the time."""
    if scenario == 0 and effort.remaining < 30:
        effort.stop.set()
    return Front([], not effort.expired)


def test_time_that_is_left_goes_to_the_unproved(machines):
    fronts = cluster.solve_scenarios(machines.address, slow_when_hard, range(20), Effort().within(120))
    assert all(front.complete for front in fronts)


def until_stopped(sign, effort):
    undisturbed = not effort.stop.wait(1)
    sign.touch()
    return Front([], undisturbed and effort.stop.wait(60))


def test_ctrl_c_reaches_a_solver_on_a_worker_and_nothing_else_does(machines, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_GRACE_S", 60)
    effort, sign = Effort(), tmp_path / "solving"
    with ThreadPoolExecutor(1) as pool:
        fronts = pool.submit(cluster.solve_scenarios, machines.address, until_stopped, [sign], effort)
        while not (sign.exists() or fronts.done()):
            time.sleep(0.02)
        effort.stop.set()
    assert fronts.result()[0].complete


def test_a_cluster_without_workers_and_a_wrong_address_get_a_sentence(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_S", 2)
    run = partial(geoloc.matrix, grid(), sites=scattered(2, 1), demand=scattered(2, 2))
    with started() as empty, pytest.raises(GeolocError, match="no worker"):
        run(scheduler=empty.address)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach a dask scheduler"):
            run(scheduler=f"tcp://127.0.0.1:{unheard.getsockname()[1]}")
