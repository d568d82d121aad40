"""Matrix blocks and scenario sweeps on a dask.distributed cluster.

Every task is a pure function of data that the scheduler keeps, so a lost worker's tasks simply run again.
Workers need geoloc, but none of the user's files.
"""

import logging
import math
import pickle
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from typing import Any, TypeVar

import numpy as np

from geoloc.arrays import Ints
from geoloc.errors import GeolocError, InputError
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front
from geoloc.solvers.pareto.points import Plan, better_front

try:
    import distributed
except ImportError:
    raise InputError('--scheduler needs dask. Install it with: pip install "dask[distributed]"') from None

PATIENCE_S = 30.0  # For a scheduler to answer, and for a cluster that has no worker to get one.
_GRACE_S = 5.0  # For solvers that were told to stop to send their best.
_POLL_S = 0.1
_BLOCKS_PER_THREAD = 4
_LOCALLY = "or leave out --scheduler to run on this machine"

_Scenario = TypeVar("_Scenario")
_Block = TypeVar("_Block")


def spread_blocks(
    address: str, compute: Callable[[Ints], _Block], site_count: int, most_sites: int
) -> Iterator[tuple[Ints, _Block]]:
    """Call `compute` for runs of sites on the workers. Yields each run and its answer, in any order."""
    with _connected(address) as client:
        size = max(1, min(most_sites, site_count // (_BLOCKS_PER_THREAD * _threads(client))))
        runs = [np.arange(top, min(top + size, site_count)) for top in range(0, site_count, size)]
        shared = _share(client, compute)
        tasks = _finished(client, lambda n, _: client.submit(_block, shared, runs[n]), range(len(runs)))
        for number, block in tasks:
            yield runs[number], block


def _block(compute: Callable[[Ints], _Block], sites: Ints) -> _Block:
    return compute(sites)


def solve_scenarios(
    address: str,
    solve: Callable[[_Scenario, Effort], Front[Plan]],
    given: Sequence[_Scenario] | Callable[[int], Sequence[_Scenario]],
    effort: Effort,
) -> list[Front[Plan]]:
    """Solve the scenarios side by side within the effort's time. One that never ran has an empty front.

    They are `given` outright, or by a function of how many can run at once.
    """
    if effort.model_path is not None:
        raise InputError("--write-model writes on this machine. Leave out it or --scheduler.")
    stopped_at = math.inf
    with _connected(address, effort) as client:
        scenarios = given(_threads(client)) if callable(given) else given
        fronts: list[Front[Plan]] = [Front([], False) for _ in scenarios]
        allowed = [0.0] * len(scenarios)
        shared, stop = _share(client, solve), distributed.Event(f"geoloc-stop-{uuid.uuid4()}", client)

        def time_for_each(count: int) -> float:
            return effort.remaining / max(1, math.ceil(count / _threads(client)))

        def submit(index: int, waiting: int) -> Any:
            allowed[index] = time_for_each(waiting)  # Not a deadline, since the machines' clocks differ.
            settings = allowed[index], effort.seed, effort.solver
            return client.submit(_solve, shared, scenarios[index], settings, stop.name, pure=False)

        def is_overdue() -> bool:
            nonlocal stopped_at
            if effort.expired and stopped_at == math.inf:
                stop.set()
                stopped_at = time.monotonic()
            return time.monotonic() > stopped_at + _GRACE_S

        pending, cut_short = list(range(len(scenarios))), set()
        try:
            while pending:
                for index, (front, expired) in _finished(client, submit, pending, is_overdue):
                    fronts[index] = better_front(front, fronts[index])
                    if expired and not front.complete:
                        cut_short.add(index)
                    effort.report(f"{sum(f.complete for f in fronts)} of {len(fronts)} proved on the cluster")
                # As in a local sweep, the time that easy scenarios left goes to the hard ones.
                pending = [n for n in sorted(cut_short) if time_for_each(len(cut_short)) > 1.5 * allowed[n]]
                cut_short.clear()
        finally:
            if client.status == "running":
                stop.set()  # After an error too, no worker should go on solving.
    return fronts


def _solve(
    solve: Callable[[_Scenario, Effort], Front[Plan]],
    scenario: _Scenario,
    settings: tuple[float, int, str],
    stop_name: str,
) -> tuple[Front[Plan], bool]:
    """The scenario's front, and whether its time ran out."""
    seconds, seed, solver = settings
    effort = Effort(time.monotonic() + seconds, seed, solver)
    stop = distributed.Event(stop_name, distributed.get_client())  # Only this thread can find the client.

    def relay_stop() -> None:
        with suppress(OSError):  # With the scheduler gone, nobody waits for the answer.
            while not effort.stop.wait(2 * _POLL_S) and not stop.is_set():
                continue
        effort.stop.set()

    threading.Thread(target=relay_stop, daemon=True).start()
    try:
        return solve(scenario, effort), effort.expired
    finally:
        effort.stop.set()


@contextmanager
def _connected(address: str, effort: Effort | None = None) -> Iterator[Any]:
    patience = min(PATIENCE_S, max(effort.remaining, 1.0)) if effort else PATIENCE_S
    try:
        if not str(address).strip():  # dask would start a cluster of its own.
            raise ValueError("it is blank")
        client = distributed.Client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f'Cannot reach a dask scheduler at "{address}" ({error}). '
            f"Give its address, such as tcp://host:8786, {_LOCALLY}."
        ) from None
    with _quiet_client(), client:
        try:
            _check_versions(client)
            yield client
        except distributed.KilledWorker:
            raise GeolocError(
                f"One task ended every worker that tried it, probably for lack of memory. Give them more, {_LOCALLY}."
            ) from None
        except (OSError, distributed.CancelledError):
            raise GeolocError(
                f'The scheduler at "{address}" went away. Start it again, {_LOCALLY}.'
            ) from None


@contextmanager
def _quiet_client() -> Iterator[None]:
    """dask logs a traceback for what is either mended or told in a sentence here."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled


def _check_versions(client: Any) -> None:
    ours = metadata.version("geoloc")
    theirs = client.run(metadata.version, "geoloc", on_error="return").values()
    # Any other error is from a worker that is just leaving.
    if any(isinstance(one, str | metadata.PackageNotFoundError) and one != ours for one in theirs):
        raise InputError(f"Some workers lack geoloc {ours}. Install that version on each, {_LOCALLY}.")


def _threads(client: Any) -> int:
    return max(1, sum(client.nthreads().values()))


def _share(client: Any, value: object) -> Any:
    """Send a value once. Scattered data would be lost with its worker, but a task can be run again."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(pickle.loads, pickle.dumps(value), pure=False)


def _finished(
    client: Any,
    submit: Callable[[int, int], Any],
    numbers: Sequence[int],
    is_overdue: Callable[[], bool] = lambda: False,
) -> Iterator[tuple[int, Any]]:
    """Each task's number and result as it ends, with no more under way than the cluster has threads.

    `submit` takes a task's number, and how many have yet to start.
    """
    running: dict[Any, int] = {}
    waiting, staffed_at = deque(numbers), time.monotonic()
    while (running or waiting) and not is_overdue():
        if client.status != "running":
            raise ConnectionError
        if threads := sum(client.nthreads().values()):
            staffed_at = time.monotonic()
        elif time.monotonic() > staffed_at + PATIENCE_S:
            raise GeolocError(f"The cluster has had no worker for {PATIENCE_S:.0f} s. Start one, {_LOCALLY}.")
        while waiting and len(running) < max(threads, 1):
            number = waiting.popleft()
            running[submit(number, len(waiting) + 1)] = number
        # Polling, because `result` and `wait` block for ever once the last worker is gone.
        done = [future for future in running if future.done()]
        for future in done:
            with suppress(TimeoutError):  # Its worker was lost before the result was fetched.
                result = future.result(timeout=PATIENCE_S)
                yield running.pop(future), result
        time.sleep(0 if done else _POLL_S / 5)
