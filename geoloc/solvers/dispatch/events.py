"""Sending the nearest free unit to each call.

A call that finds no free unit waits, and a unit that becomes free takes the oldest waiting call that it can
reach. Under that rule no later call can change what happens to an earlier one. So the calls are settled in
order, from the time at which each unit is next free, and no list of future events is needed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, bare_kernel
from geoloc.solvers.dispatch.calls import Calls

_CALLS_PER_STEP = 250_000  # A kernel cannot be interrupted.


@dataclass(frozen=True)
class Dispatches:
    """What happened to each call. A site of -1 means that no unit can reach it."""

    site: Ints
    wait: Floats
    nearest: Ints  # The site that would go if every unit were free.

    @property
    def queued(self) -> Bools:
        return self.wait > 0

    @property
    def nearest_busy(self) -> Bools:
        return self.queued | (self.site != self.nearest)


class _Service(NamedTuple):
    preference: Ints  # For each place, the sites from the nearest, and then -1 for those with no route.
    first_unit: Ints  # Site s has the units from first_unit[s] up to first_unit[s + 1].
    free_at: Floats  # For each unit. Those of a site are kept in rising order.


def dispatch(calls: Calls, place_of_row: Ints, cost: Floats, units: Ints) -> Dispatches:
    """`cost` has a row per site and a column per place. Of equally near sites, the first goes."""
    first_unit = np.r_[0, np.cumsum(units)].astype(np.int64)
    service = _Service(_preference(cost, units), first_unit, np.full(first_unit[-1], -np.inf))
    if calls.warm_up is not None:
        _settle(service, calls.warm_up, place_of_row)
    return _settle(service, calls, place_of_row)


def _preference(cost: Floats, units: Ints) -> Ints:
    staffed = np.flatnonzero(units).astype(np.int32)
    costs = cost[staffed].T
    preference = staffed[np.argsort(costs, axis=1, kind="stable")]
    preference[np.arange(len(staffed)) >= np.isfinite(costs).sum(axis=1)[:, None]] = -1
    return np.ascontiguousarray(preference)


def _settle(service: _Service, calls: Calls, place_of_row: Ints) -> Dispatches:
    place = place_of_row.astype(np.int32)[calls.row]
    site, wait = np.full(len(calls), -1, dtype=np.int32), np.zeros(len(calls))
    for start in range(0, len(calls), _CALLS_PER_STEP):
        step = slice(start, start + _CALLS_PER_STEP)
        _send_units(service, calls.time[step], place[step], calls.duration[step], site[step], wait[step])
    return Dispatches(site, wait, service.preference[place, 0])


@bare_kernel
def _send_units(
    service: _Service, time: Floats, place: Ints, duration: Floats, sent: Ints, wait: Floats
) -> None:
    preference, first_unit, free_at = service
    for call in range(len(time)):
        start = np.inf
        for rank in range(preference.shape[1]):
            site = preference[place[call], rank]
            if site < 0 or start == time[call]:
                break
            ready = max(free_at[first_unit[site]], time[call])
            if ready < start:
                start = ready
                sent[call] = site
        if sent[call] < 0:
            continue
        wait[call] = start - time[call]
        finish = start + duration[call]
        unit, end = first_unit[sent[call]], first_unit[sent[call] + 1]
        while unit + 1 < end and free_at[unit + 1] < finish:
            free_at[unit] = free_at[unit + 1]
            unit += 1
        free_at[unit] = finish


def overloaded_sites(backlog: Floats, cost: Floats, units: Ints, load: Floats) -> tuple[Ints, Bools] | None:
    """Some sites and the places that only they reach, if those places bring more work than their units can do.

    `load` is the mean number of units that each place keeps busy. Such sites fall ever further behind, so the
    sets that are tried are those with the greatest `backlog` at the end of a run.
    """
    staffed = np.flatnonzero(units)
    order = staffed[np.argsort(-backlog[staffed], kind="stable")]
    last_rank = np.full(len(load), -1)
    for rank, site in enumerate(order):
        last_rank[np.isfinite(cost[site])] = rank
    reached = last_rank >= 0
    work = np.cumsum(np.bincount(last_rank[reached], load[reached], len(order)))
    too_much = np.flatnonzero(work >= np.cumsum(units[order]) * (1 - 1e-9))
    if not len(too_much):
        return None
    return np.sort(order[: too_much[0] + 1]), reached & (last_rank <= too_much[0])
