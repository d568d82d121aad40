"""What a fleet is asked, and what comes back.

A task is a street or a customer. It is served in one of two ways, each with a place where the vehicle enters and
one where it leaves: a two-way street has both, and a customer has one way and one place. Every amount of driving
and serving is a pair of a cost, which is minimised, and a duration, which `max_duration` limits.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.fleet.legs import Legs


def _spread(values: ArrayLike, count: int) -> Floats:
    return np.array(np.broadcast_to(np.asarray(values, dtype=np.float64), count))


@dataclass(frozen=True, eq=False)
class Tasks:
    """A row per task. The first four have a column per way, and a way that is closed has an infinite cost."""

    entry: Ints
    exit: Ints
    cost: Floats
    duration: Floats
    load: Floats
    priority: Ints | None = None  # Within a round, lower numbers come first.
    partner: Ints | None = None  # A task that must be in the same round, or -1. Partners name each other.
    xy: Floats | None = None  # On a plane. Compact rounds need it.

    @classmethod
    def at_points(
        cls,
        places: ArrayLike,
        *,
        load: ArrayLike = 0,
        cost: ArrayLike = 0,
        duration: ArrayLike = 0,
        xy: Floats | None = None,
    ) -> "Tasks":
        """Customers, with the cost and the duration of the stop at each."""
        both = np.repeat(np.asarray(places, dtype=np.int64).reshape(-1, 1), 2, axis=1)
        costs, durations = (
            np.column_stack([_spread(values, len(both)), np.full(len(both), np.inf)])
            for values in (cost, duration)
        )
        return cls(both, both, costs, durations, _spread(load, len(both)), xy=xy)

    def __len__(self) -> int:
        return len(self.load)

    @cached_property
    def serving(self) -> Floats:
        """Per task and way: the cost and the duration."""
        return np.stack([self.cost, self.duration], axis=2)

    @cached_property
    def cheaper_way(self) -> Ints:
        return self.cost.argmin(axis=1)

    @cached_property
    def leader(self) -> Ints:
        """The first of a task and its partner."""
        own = np.arange(len(self))
        return own if self.partner is None else np.where(self.partner < 0, own, np.minimum(own, self.partner))


@dataclass(frozen=True, eq=False)
class Depots:
    """Where rounds begin (`exit`) and end (`entry`). A round returns to its own depot."""

    entry: Ints
    exit: Ints
    capacity: Floats  # The most load of all its rounds together.
    cost: Floats  # Paid once if any round uses it.

    @classmethod
    def at_points(cls, places: ArrayLike, *, capacity: ArrayLike = math.inf, cost: ArrayLike = 0) -> "Depots":
        at = np.asarray(places, dtype=np.int64).ravel()
        return cls(at, at, _spread(capacity, len(at)), _spread(cost, len(at)))

    def __len__(self) -> int:
        return len(self.entry)


@dataclass(frozen=True, eq=False)
class Tips:
    """Where a vehicle may empty or refill during its round, and what a visit takes."""

    entry: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    exit: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    cost: float = 0.0
    duration: float = 0.0
    is_last_stop: bool = False  # Whether every round must visit one after its last task.

    def __len__(self) -> int:
        return len(self.entry)


@dataclass(frozen=True, eq=False)
class Problem:
    """Serve each task once, at the least cost of legs, serving, tips, rounds and the depots in use."""

    legs: Legs
    tasks: Tasks
    depots: Depots
    vehicle_capacity: float = math.inf
    max_duration: float = math.inf
    max_stops: float = math.inf  # Tasks in a round.
    rounds: int | Literal["fewest"] | None = (
        None  # Exactly so many, none empty. None: as many as is cheapest.
    )
    round_cost: float = 0.0
    tips: Tips = field(default_factory=Tips)


@dataclass(frozen=True, eq=False)
class Round:
    """Tasks in driving order, with the way in which each is served and the tip visited after it, or -1."""

    depot: int
    tasks: Ints
    ways: Ints
    tips: Ints

    @classmethod
    def of(cls, depot: int, tasks: ArrayLike) -> "Round":
        """A round of points, with no tips."""
        order = np.asarray(tasks, dtype=np.int64)
        return cls(depot, order, np.zeros_like(order), np.full_like(order, -1))

    def only(self, kept: Bools | slice) -> "Round":
        return Round(self.depot, self.tasks[kept], self.ways[kept], self.tips[kept])


Plan = tuple[Round, ...]
Limit = Literal["vehicle_capacity", "max_duration", "max_stops"]


class TaskTooLargeError(Exception):
    """Some tasks break a limit even in a round of their own. `least` is infinite if no depot reaches them."""

    def __init__(self, limit: Limit, tasks: Ints, least: float) -> None:
        super().__init__(limit, tasks, least)
        self.limit, self.tasks, self.least = limit, tasks, least


class RoundCountError(Exception):
    """No plan was found with the given number of rounds. `works` is the nearest number for which one was."""

    def __init__(self, works: int, is_proved: bool, least: int = 1) -> None:
        super().__init__(works, is_proved, least)
        self.least = least  # It is proved that fewer rounds cannot work.
        self.works, self.is_proved = works, is_proved  # Proved: no number nearer to the given one works.


class NoPlanError(Exception):
    """The search found no plan within the limits, which full depots or missing legs can cause."""
