"""The kernel agrees with a plain list of events, and with queueing theory."""

import heapq
import math

import numpy as np
import pytest

from geoloc.solvers.dispatch.calls import DAY, HOUR, draw_calls, period_starts, replay_calls
from geoloc.solvers.dispatch.events import dispatch, overloaded_sites


def plain_dispatch(calls, cost, units):
    """Each call's site, wait and whether its nearest site was empty, from events and a real queue."""
    free, queue, outcome, nearest_busy = list(units), [], {}, []
    events = [(time, "call", call) for call, time in enumerate(calls.time)]

    def reaching(call):
        column = cost[:, calls.row[call]]
        return sorted(
            (s for s in range(len(units)) if units[s] and column[s] < np.inf), key=column.__getitem__
        )

    while events:
        now = events[0][0]
        arrived = []
        while events and events[0][0] == now:
            _, kind, subject = heapq.heappop(events)
            if kind == "back":
                free[subject] += 1
            else:
                arrived.append(subject)
        for call in [*queue, *arrived]:
            sites = reaching(call)
            if call in arrived:
                nearest_busy.append(bool(sites) and not free[sites[0]])
                queue.append(call)
            site = next((site for site in sites if free[site]), None)
            if site is not None:
                free[site] -= 1
                queue.remove(call)
                outcome[call] = site, now - calls.time[call]
                heapq.heappush(events, (now + calls.duration[call], "back", site))
    return [(*outcome.get(call, (-1, 0)), nearest_busy[call]) for call in range(len(calls))]


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_agrees_with_a_list_of_events(seed, monkeypatch):
    monkeypatch.setattr("geoloc.solvers.dispatch.events._CALLS_PER_STEP", 17)
    rng = np.random.default_rng(seed)
    sites, count = rng.integers(1, 6), 80
    # Small whole numbers make many ties, in cost and in time.
    cost = np.where(rng.random((sites, count)) < 0.25, np.inf, rng.integers(0, 4, (sites, count)))
    units = np.r_[1, rng.integers(0, 4, sites - 1)]
    times, busy = rng.integers(0, 100, count).astype(float), rng.integers(1, 12, count).astype(float)
    calls = replay_calls(times, times, busy, 1, rng)
    sent = dispatch(calls, np.arange(count), cost, units)
    assert list(zip(sent.site, sent.wait, sent.nearest_busy, strict=True)) == plain_dispatch(
        calls, cost, units
    )


def test_waits_are_those_of_pollaczek_and_khinchine_when_every_call_takes_as_long():
    calls = draw_calls(200_000, 0.6, np.ones(1), np.array([HOUR]), np.random.default_rng(0))
    sent = dispatch(calls, np.arange(1), np.ones((1, 1)), np.array([1]))
    assert sent.wait.mean() == pytest.approx(0.6 / (2 * 0.4) * HOUR, rel=0.03)


def test_drawn_calls_follow_the_weights_and_begin_with_units_out():
    calls = draw_calls(20_000, 95, np.array([3.0, 0, 1]), HOUR, np.random.default_rng(0))
    assert np.bincount(calls.row) / len(calls) == pytest.approx([0.75, 0, 0.25], abs=0.01)
    assert calls.time[-1] == pytest.approx(20_000 / 95 * HOUR)
    sent = dispatch(calls, np.zeros(3, int), np.array([[1.0], [2.0]]), np.array([50, 50]))
    assert sent.nearest_busy[:40].any()


def test_repeats_keep_the_hours_and_do_not_meet():
    times = 1e9 + np.array([5.0, 0, 9, 30]) * HOUR
    calls = replay_calls(times, times, np.full(4, 20 * DAY), 3, np.random.default_rng(0))
    sent = dispatch(calls, np.zeros(4, int), np.ones((1, 1)), np.array([1]))
    assert list(calls.row) == [1, 0, 2, 3] * 3
    assert list(calls.hour) == [1, 6, 10, 7] * 3
    assert list(calls.block) == [0, 0, 0, 1] * 3
    assert list(sent.wait) == list(sent.wait[:4]) * 3


def test_a_hole_in_the_records_is_no_quiet_time_but_a_quiet_week_is():
    rng = np.random.default_rng(0)
    month = np.sort(rng.uniform(0, 30 * DAY, 500))
    times = np.r_[month, month + 300 * DAY]
    calls = replay_calls(times, times, np.full(1000, 60.0), 1, rng)
    assert list(calls.period_starts) == [0, 500]
    assert calls.elapsed(calls.time + 60).sum() == pytest.approx(2 * (np.ptp(month) + 60))
    village = np.cumsum(rng.exponential(3 * DAY, 1000))
    assert np.diff(village).max() > 14 * DAY
    assert list(period_starts(village)) == [0]


def test_an_overloaded_part_is_found_though_the_whole_has_units_to_spare():
    cost = np.array([[1, 1, math.inf], [math.inf, 1, 1], [math.inf, math.inf, 1]])
    units = np.array([1, 1, 9])
    for load, expected in (([0.7, 1.4, 1], [0, 1]), ([0.7, 1.2, 1], None)):
        load = np.array(load)
        calls = draw_calls(20_000, load.sum(), load, HOUR, np.random.default_rng(0))
        sent = dispatch(calls, np.arange(3), cost, units)
        backlog = np.array([(calls.time + sent.wait)[sent.site == site].max(initial=0) for site in range(3)])
        found = overloaded_sites(backlog, cost, units, load)
        assert (found and list(found[0])) == expected
        assert found is None or list(found[1]) == [True, True, False]
