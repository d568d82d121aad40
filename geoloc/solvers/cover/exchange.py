"""Local search where a row is either covered or not, at a cost per move that is one site's rows.

To cover every row, the rows that stay uncovered grow heavier (Zhang, Lü, Su, Li, Fang and Ma, "Vertex
weighting-based tabu search for p-center problem"). To cover the most weight, it is simulated annealing.
"""

import math
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.effort import Effort

_SLICE = 20_000_000  # Entries visited between two looks at the clock.
_HOT, _COLD = 0.04, 0.005  # Temperatures, as shares of what a site covers on average.


class _State(NamedTuple):
    """A place is a position in `sites`."""

    starts: Ints
    rows: Ints
    weight: Floats
    setup: Floats
    budget: float
    group: Ints
    quota_left: Ints
    sites: Ints
    is_open: Bools
    covers: Ints  # For each row, the open sites that cover it.
    owner: Ints  # The sum of their places, which names the site when there is one.
    loss: Floats  # For each place, the weight that it alone covers.
    relief: Floats  # Scratch, for each place.
    frozen: Ints  # For each site, the step until which it may not move.


def cover_all(
    choice: Choice, needed: Rows, sites: Ints, work: float, seed: int, effort: Effort
) -> Ints | None:
    """Look for as many sites as given that cover every row."""
    if not needed.most.all() or not len(sites):
        return None if needed.count else sites
    state, by_row = _start(choice, needed, sites), needed.by_row
    options = by_row.indptr.astype(np.int64), by_row.indices.astype(np.int64)
    random = np.random.default_rng(seed)
    sites_per_row, rows_per_site = needed.gain.nnz / needed.count, needed.gain.nnz / len(choice.setup)
    step_work = sites_per_row * (rows_per_site + len(sites)) + needed.count
    steps, batch = math.ceil(work / step_work), math.ceil(_SLICE / step_work)
    for first in range(0, steps, batch):
        if state.covers.all() or effort.expired:
            break
        _cover_bare_rows(state, *options, first, random.random(min(batch, steps - first)))
    return state.sites if state.covers.all() and choice.allows(state.sites) else None


def cover_most(choice: Choice, rows: Rows, sites: Ints, work: float, seed: int, effort: Effort) -> Ints:
    """Look for as many sites as given that cover more weight. The result is never worse."""
    if not rows.count or not len(sites):
        return sites
    state, best, random = _start(choice, rows, sites), sites.copy(), np.random.default_rng(seed)
    step_work = rows.gain.nnz / len(choice.setup) + len(sites) + 20
    batches = max(math.ceil(work / _SLICE), 10)
    steps, shortfall = math.ceil(work / step_work / batches), 0.0
    site_gain, seconds, progress = rows.gains(sites).sum() / len(sites), effort.remaining, 0.0
    while progress < 1 and not effort.expired:
        temperature = site_gain * _HOT * (_COLD / _HOT) ** progress
        trials = random.integers(len(choice.setup), size=steps)
        allowances = random.exponential(temperature, steps)
        shortfall = _anneal(state, trials, allowances, best, shortfall)
        # When time is short, cool by the clock: a search that is cut off while hot has found nothing.
        progress = max(progress + 1 / batches, 1 - effort.remaining / seconds if seconds < math.inf else 0)
    return best if choice.allows(best) and rows.value(best) <= rows.value(sites) else sites


def greedy(
    choice: Choice, rows: Rows, sites: Ints, enough: float = -math.inf, *, per_price: bool = False
) -> Ints:
    """Add the site that covers most, or most for its price, until the value is down to `enough`."""
    wanting = np.where(rows.gains(sites) > 0, 0.0, rows.most)
    gain, value = (rows.gain @ (wanting > 0)).astype(np.float64), rows.value(sites)
    price = choice.setup + 1e-9 * (choice.setup.max(initial=0) or 1) if per_price else 1.0
    while value > enough and (addable := choice.addable(sites)).any():
        site = int(np.where(addable, gain / price, -1).argmax())
        own = rows.gain.indices[rows.gain.indptr[site] : rows.gain.indptr[site + 1]]
        if not len(new := own[wanting[own] > 0]):
            break
        gain -= rows.by_row[:, new].sum(axis=1)
        sites, value, wanting[new] = np.append(sites, site), value - wanting[new].sum(), 0.0
    return sites


def without_weakest(choice: Choice, rows: Rows, sites: Ints) -> Ints:
    return np.delete(sites, _start(choice, rows, sites).loss.argmin())


def _start(choice: Choice, rows: Rows, sites: Ints) -> _State:
    state = _State(
        rows.gain.indptr.astype(np.int64),
        rows.gain.indices.astype(np.uint32),
        rows.most.copy(),
        choice.setup,
        float(choice.budget),
        choice.group,
        choice.quota.copy(),
        sites.astype(np.int64),
        np.zeros(len(choice.setup), dtype=bool),
        np.zeros(rows.count, dtype=np.int64),
        np.zeros(rows.count, dtype=np.int64),
        np.zeros(len(sites)),
        np.zeros(len(sites)),
        np.zeros(len(choice.setup), dtype=np.int64),
    )
    for place, site in enumerate(sites.tolist()):
        _toggle(state, place, site)
    return state


@kernel
def _toggle(state: _State, place: int, site: int) -> None:
    """Open a closed site in this place, or close the open one."""
    change = -1 if state.is_open[site] else 1
    state.is_open[site], state.sites[place] = change > 0, site
    state.quota_left[state.group[site]] -= change
    for entry in range(state.starts[site], state.starts[site + 1]):
        row = state.rows[entry]
        if state.covers[row] == 1:
            state.loss[state.owner[row]] -= state.weight[row]
        state.covers[row] += change
        state.owner[row] += change * place
        if state.covers[row] == 1:
            state.loss[state.owner[row]] += state.weight[row]


@kernel
def _best_place(state: _State, site: int, step: int, money: float) -> tuple[int, float]:
    """The place where a closed site does most good, and the weight that the swap gains."""
    gain = 0.0
    for entry in range(state.starts[site], state.starts[site + 1]):
        row = state.rows[entry]
        if state.covers[row] == 0:
            gain += state.weight[row]
        elif state.covers[row] == 1:
            state.relief[state.owner[row]] += state.weight[row]
    best, least = -1, math.inf
    for place in range(len(state.sites)):
        loss, state.relief[place] = state.loss[place] - state.relief[place], 0.0
        if loss <= least:
            leaving = state.sites[place]
            if state.frozen[leaving] > step or state.setup[site] - state.setup[leaving] > money:
                continue
            if state.group[site] != state.group[leaving] and state.quota_left[state.group[site]] <= 0:
                continue
            if loss < least or state.frozen[leaving] < state.frozen[state.sites[best]]:
                best, least = place, loss
    return best, gain - least


@kernel
def _money_left(state: _State) -> float:
    money = state.budget
    for site in state.sites:
        money -= state.setup[site]
    return money


@kernel
def _cover_bare_rows(state: _State, starts: Ints, options: Ints, first_step: int, draws: Floats) -> None:
    """Cover a random bare row by the best swap that is not tabu, until there is none."""
    bare = np.empty(len(state.covers), dtype=np.int64)
    for turn in range(len(draws)):
        count, step, money = 0, first_step + turn, _money_left(state)
        for row in range(len(bare)):
            bare[count] = row
            count += state.covers[row] == 0
        if not count:
            return
        row, best_gain = bare[int(draws[turn] * count)], -math.inf
        best_site = best_place = int(np.int64(-1))  # A literal would have each callee compiled again.
        state.weight[row] += 1
        for site in options[starts[row] : starts[row + 1]]:
            if state.frozen[site] <= step:
                place, gain = _best_place(state, site, step, money)
                is_older = gain == best_gain and state.frozen[site] < state.frozen[best_site]
                if place >= 0 and (gain > best_gain or is_older):
                    best_site, best_place, best_gain = site, place, gain
        if best_site >= 0:
            leaving = state.sites[best_place]
            state.frozen[leaving], state.frozen[best_site] = step + 2 + int(draws[turn] * 1000) % 3, step + 2
            _toggle(state, best_place, leaving)
            _toggle(state, best_place, best_site)


@kernel
def _anneal(state: _State, trials: Ints, allowances: Floats, best: Ints, shortfall: float) -> float:
    """Swap each trial site in unless that loses more than its allowance. Returns how far `best` is ahead."""
    money = _money_left(state)
    for turn in range(len(trials)):
        if not state.is_open[trials[turn]]:
            place, gain = _best_place(state, trials[turn], turn, money)
            if gain >= -allowances[turn]:
                _toggle(state, place, state.sites[place])
                _toggle(state, place, trials[turn])
                money, shortfall = _money_left(state), shortfall - gain
                if shortfall < 0:
                    shortfall = 0.0
                    for place in range(len(best)):
                        best[place] = state.sites[place]
    return shortfall
