"""The calls of a simulation, drawn or replayed. They are made once, so that every plan meets the same ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Floats, Ints

HOUR = 3600.0
DAY = 24 * HOUR
_MOST_BLOCKS = 40  # Enough for a steady interval, and few enough that each block is long.
_WARM_UP_SHARE = 0.02
_SHORTEST_HOLE = 2 * DAY
_HOLE_FACTOR = 10  # Times the 90th percentile of the gaps. Random arrivals leave such a gap once in 10^10.


@dataclass(frozen=True)
class Calls:
    """Calls in order of time. Times are in seconds."""

    time: Floats
    hour: Ints  # Of the day, on the local clock.
    row: Ints  # The row of the demand that each call comes from.
    duration: Floats  # From the moment that a unit is sent until it is free again.
    block: Ints  # Calls of different blocks are taken to be independent.
    period_starts: Ints  # The first call of each stretch of unbroken records.
    repeats: int = 1  # How many times the same records are replayed, one replay after another.
    warm_up: "Calls | None" = None  # Earlier calls that keep units busy, and are not measured.

    def __len__(self) -> int:
        return len(self.time)

    def elapsed(self, finish: Floats) -> Floats:
        """The time from each call to the next. A period ends when the last of its calls is finished."""
        last = np.r_[self.period_starts[1:], len(self)] - 1
        elapsed = np.diff(self.time, append=np.inf)
        tail = np.maximum.reduceat(finish, self.period_starts) - self.time[last]
        elapsed[last] = np.minimum(elapsed[last], tail)
        return elapsed


def draw_calls(
    count: int, per_hour: float, weight: Floats, busy: Floats | float, rng: np.random.Generator
) -> Calls:
    """Poisson arrivals at rows drawn by weight. `busy` is each row's duration, or an exponential mean."""

    def draw(size: int) -> Calls:
        time = np.cumsum(_exponential(HOUR / per_hour, size, rng))
        row = rng.choice(len(weight), size, p=weight / weight.sum()).astype(np.int32)
        block = (np.arange(size) * min(_MOST_BLOCKS, size) // size).astype(np.int8)
        return Calls(time, _hours(time), row, _durations(busy, row, rng), block, np.array([0]))

    early = draw(math.ceil(_WARM_UP_SHARE * count))
    return replace(draw(count), warm_up=replace(early, time=early.time - early.time[-1]))


def replay_calls(
    instant: Floats, clock: Floats, busy: Floats | float, repeats: int, rng: np.random.Generator
) -> Calls:
    """A call at each row's `instant`, which reads as `clock` locally.

    A block is one day or several in a row, with all their repeats.
    """
    order = np.argsort(instant, kind="stable").astype(np.int32)
    time, clock = instant[order] - instant.min(), clock[order]
    days, day = np.unique(clock // DAY, return_inverse=True)
    block = (day * min(_MOST_BLOCKS, len(days)) // len(days)).astype(np.int8)
    row = np.tile(order, repeats)
    duration = _durations(busy, row, rng)
    # Every unit is home before the next replay begins, even if one unit does all the work.
    shift = np.ceil(time[-1] + duration.reshape(repeats, -1).sum(axis=1).max() + DAY)
    turn = np.arange(repeats)[:, None]
    return Calls(
        time=(time + turn * shift).ravel(),
        hour=np.tile(_hours(clock), repeats),
        row=row,
        duration=duration,
        block=np.tile(block, repeats),
        period_starts=(period_starts(time) + turn * len(time)).ravel(),
        repeats=repeats,
    )


def period_starts(time: Floats) -> Ints:
    """The first of some rising times, and each that follows a gap too long for anything but missing records."""
    gaps = np.diff(time)
    if not gaps.any():
        return np.array([0])
    usual = np.quantile(gaps[gaps > 0], 0.9, method="lower")
    return np.flatnonzero(np.r_[True, gaps > max(_SHORTEST_HOLE, _HOLE_FACTOR * usual)])


def _hours(clock: Floats) -> Ints:
    return (clock // HOUR % 24).astype(np.int8)


def _durations(busy: Floats | float, row: Ints, rng: np.random.Generator) -> Floats:
    return busy[row] if isinstance(busy, np.ndarray) else _exponential(busy, len(row), rng)


def _exponential(mean: float, count: int, rng: np.random.Generator) -> Floats:
    """Draws scaled to have exactly this mean. Chance in the total workload is most of a run's error."""
    draws = rng.standard_exponential(count)
    return draws * (mean / draws.mean())
