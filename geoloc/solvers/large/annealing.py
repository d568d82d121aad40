"""Local search on rows whose gains differ by site: a greedy start, and simulated annealing over swaps.

A swap is scored from the entries of the site that opens and each row's two best offers (Resende and Werneck,
"A fast swap-based local search procedure for location problems").
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoloc.arrays import Bools, Floats, Ints, bare_kernel, inlined_kernel
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites.selection import Selection

_SLICE = 30_000_000  # Entries visited between two looks at the clock.
_HOT, _COLD = 0.03, 0.001  # Temperatures, as shares of what closing a site loses on average.
_EMPTY = -1


class _Table(NamedTuple):
    starts: Ints
    rows: NDArray[np.uint32]
    gains: Floats


class _State(NamedTuple):
    """A place is a position in `sites`. Rows that no site offers anything belong to one further place."""

    sites: Ints
    first: Floats  # Each row's best offer from an open site.
    second: Floats
    owner: NDArray[np.uint32]  # The place of the best.
    loss: Floats  # What closing each place loses.
    relief: Floats  # Scratch, for each place.
    is_stale: Bools  # Scratch, for each row.


class _Rules(NamedTuple):
    setup: Floats
    budget: float
    group: Ints
    quota: Ints


def surpluses(rows: Rows, prices: Floats) -> Floats:
    """What each site offers the rows above their prices."""
    return np.array([_surplus(rows, site, prices) for site in range(rows.gain.shape[0])])


def _surplus(rows: Rows, site: int, prices: Floats) -> float:
    entries = slice(rows.gain.indptr[site], rows.gain.indptr[site + 1])
    return float(np.maximum(rows.gain.data[entries] - prices[rows.gain.indices[entries]], 0).sum())


def greedy(selection: Selection, rows: Rows, enough: float = -math.inf, *, per_price: bool = False) -> Ints:
    """Add the site that gains most, or most for its price, until the value is down to `enough`.

    A site's gain only falls as others open, so few gains need working out again (Minoux, "Accelerated greedy
    algorithms for maximizing submodular set functions").
    """
    setup, held, value = selection.setup, np.zeros(rows.count), rows.base
    price = setup + 1e-9 * (setup.max(initial=0) or 1) if per_price else np.ones(len(setup))
    heap = sorted(zip((-surpluses(rows, held) / price).tolist(), range(len(setup)), strict=True))
    sites = np.zeros(0, dtype=np.int64)
    addable = selection.addable(sites)
    while heap and value > enough and len(sites) < selection.most:
        site = heapq.heappop(heap)[1]
        gain = _surplus(rows, site, held) if addable[site] else 0.0
        if not addable[site] or (not gain and len(sites) >= selection.fewest):
            continue
        if heap and -gain / price[site] > heap[0][0]:
            heapq.heappush(heap, (-gain / price[site], site))
            continue
        sites, value = np.append(sites, site), value - gain
        held, addable = np.maximum(held, rows.gains(sites[-1:])), selection.addable(sites)
    return sites


def losses(rows: Rows, sites: Ints) -> Floats:
    """What the rows would lose if each of these sites alone closed."""
    return _opened((_table(rows), _table(rows, 0.0)), sites, rows.count).loss[:-1]


def anneal(
    selection: Selection,
    rows: Rows,
    needed: Rows,
    sites: Ints,
    trials: Ints,
    work: float,
    random: np.random.Generator,
    effort: Effort,
    *,
    is_hot: bool = True,
) -> Ints:
    """Look for a lower value by opening some of the `trials`, and keep the `needed` rows covered.

    `work` is the number of entries to visit. The result is never worse. Unless hot, only gains are taken.
    """
    if not rows.count or not len(sites) or not len(trials):
        return sites
    tables = _table(rows), _table(needed, float(rows.most.sum()), rows.count)
    rules = _Rules(selection.setup, float(selection.budget), selection.group, selection.quota)
    best = np.append(sites, np.full(selection.most - len(sites), _EMPTY)).astype(np.int64)
    current, scale = best.copy(), float(losses(rows, sites).mean()) if is_hot else 0.0
    slice_work, seconds = min(_SLICE, work / 20), effort.remaining
    trial_work = np.diff(rows.gain.indptr)[trials].mean() + len(best)
    progress = shortfall = 0.0
    while progress < 1 and not effort.expired:
        # Opened afresh, so that rounding errors do not add up.
        state = _opened(tables, current, rows.count + needed.count)
        drawn = random.choice(trials, math.ceil(slice_work / trial_work))
        allowances = random.exponential(scale * _HOT * (_COLD / _HOT) ** progress, len(drawn))
        shortfall = _try_sites(tables, state, rules, drawn, allowances, int(slice_work), best, shortfall)
        current = state.sites
        # When time is short, cool by the clock: a search that is cut off while hot has found nothing.
        progress = max(
            progress + slice_work / work, 1 - effort.remaining / seconds if seconds < math.inf else 0
        )
    best = best[best != _EMPTY]
    return best if selection.allows(best) else sites


def _table(rows: Rows, gain: float | None = None, first_row: int = 0) -> _Table:
    """With a `gain`, every entry has that one, and there are none if it is 0."""
    starts, indices = rows.gain.indptr.astype(np.int64), rows.gain.indices.astype(np.int32, copy=False)
    if gain is None:
        return _Table(starts, indices.view(np.uint32), rows.gain.data)
    if not gain:
        starts, indices = np.zeros_like(starts), indices[:0]
    return _Table(starts, (indices + first_row).view(np.uint32), np.full(len(indices), gain))


def _opened(tables: tuple[_Table, _Table], sites: Ints, row_count: int) -> _State:
    first, second = np.zeros((2, row_count))
    loss, relief = np.zeros((2, len(sites) + 1))
    owner = np.full(row_count, len(sites), dtype=np.uint32)
    state = _State(sites.astype(np.int64), first, second, owner, loss, relief, np.ones(row_count, dtype=bool))
    _offer_to_stale_rows(tables, state)
    state.is_stale[:] = False
    return state


@bare_kernel
def _offer_to_stale_rows(tables: tuple[_Table, _Table], state: _State) -> None:
    sites, first, second, owner, loss, _, is_stale = state
    for place in range(len(sites)):
        if sites[place] == _EMPTY:
            continue
        for starts, rows, gains in tables:
            for entry in range(starts[sites[place]], starts[sites[place] + 1]):
                row = rows[entry]
                if is_stale[row] and gains[entry] > second[row]:
                    loss[owner[row]] -= first[row] - second[row]
                    second[row] = min(first[row], gains[entry])
                    if gains[entry] > first[row]:
                        first[row], owner[row] = gains[entry], place
                    loss[owner[row]] += first[row] - second[row]


@inlined_kernel
def _mark_rows(tables: tuple[_Table, _Table], state: _State, site: int, is_stale: bool) -> None:
    """Make a site's rows forget their offers, or mark them as up to date again."""
    if site == _EMPTY:
        return
    for starts, rows, _ in tables:
        for row in rows[starts[site] : starts[site + 1]]:
            state.is_stale[row] = is_stale
            if is_stale:
                state.loss[state.owner[row]] -= state.first[row] - state.second[row]
                state.first[row] = state.second[row] = 0.0


@inlined_kernel
def _best_place(tables: tuple[_Table, _Table], state: _State, rules: _Rules, site: int) -> tuple[int, float]:
    """The place where a closed site does most good, and what that gains. It is -inf if there is none."""
    sites, first, second, owner, loss, relief, _ = state
    money, room = rules.budget - rules.setup[site], rules.quota[rules.group[site]]
    for other in sites:
        if other == site:
            return 0, -math.inf
        if other != _EMPTY:
            money, room = money - rules.setup[other], room - (rules.group[other] == rules.group[site])
    gain = 0.0
    for starts, rows, gains in tables:
        for entry in range(starts[site], starts[site + 1]):
            row = rows[entry]
            if gains[entry] > second[row]:
                gain += max(gains[entry] - first[row], 0.0)
                relief[owner[row]] += min(gains[entry], first[row]) - second[row]
    best, least = 0, math.inf
    for place, other in enumerate(sites):
        net_loss, relief[place] = loss[place] - relief[place], 0.0
        if other == _EMPTY:
            is_allowed = money >= 0 and room > 0 and gain > 0
        else:
            is_allowed = money + rules.setup[other] >= 0 and (
                room > 0 or rules.group[other] == rules.group[site]
            )
        if is_allowed and net_loss < least:
            best, least = place, net_loss
    return best, gain - least


@bare_kernel
def _try_sites(
    tables: tuple[_Table, _Table],
    state: _State,
    rules: _Rules,
    trials: Ints,
    allowances: Floats,
    work: int,
    best: Ints,
    shortfall: float,
) -> float:
    """Swap each trial site in unless that loses its allowance. Returns how far `best` is ahead."""
    starts = tables[0].starts
    for turn, site in enumerate(trials):
        place, gain = _best_place(tables, state, rules, site)
        if gain > -allowances[turn]:
            leaving, state.sites[place] = state.sites[place], site
            for is_stale in (True, False):
                _mark_rows(tables, state, leaving, is_stale)
                _mark_rows(tables, state, site, is_stale)
                if is_stale:
                    _offer_to_stale_rows(tables, state)
            shortfall -= gain
            if shortfall < 0:
                shortfall = 0.0
                for place in range(len(best)):
                    best[place] = state.sites[place]
            work -= len(best) * (starts[site + 1] - starts[site]) // 4
            if work < 0:
                break
    return shortfall
