"""What a fleet adds to a postman's job, and the streets as the fleet's tasks."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.fleet.problem import Limit
from geoloc.solvers.postman import Costs, Job


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Crews:
    """The arrays have an entry per edge, but for `depots` and `tips`, which are nodes."""

    duration: Costs  # What `max_duration` limits, and what even rounds have the same of.
    load: Floats  # Of one pass that serves the street.
    depots: Ints = field(default_factory=_none)  # If there are none, the job's start.
    tips: Ints = field(default_factory=_none)
    returns_empty: bool = False  # Whether every round visits a tip after its last street.
    vehicle_capacity: float = math.inf
    max_duration: float = math.inf
    max_stops: float = math.inf
    rounds: int | Literal["fewest"] | None = None
    round_cost: float = 0.0
    max_extra: float = 0.0
    priority: Ints | None = None  # Lower numbers come first in a round.
    midpoints: Floats | None = None
    needs_depot: bool = True  # Or else it is one route, which may begin anywhere.


class StreetTooLargeError(Exception):
    """Some streets break a limit even in a round of their own. `least` is the lowest limit that they all keep."""

    def __init__(self, limit: Limit, edges: Ints, least: float) -> None:
        super().__init__(limit, edges, least)
        self.limit, self.edges, self.least = limit, edges, least


def duties(job: Job, due: Bools) -> tuple[Ints, Bools]:
    """The street of each task, in rising order, and the directions in which the task may be served."""
    edges = np.flatnonzero(due)
    if not job.both_sides:
        return edges, job.is_open[edges]
    rows, directions = np.nonzero(job.is_open[edges])
    return edges[rows], np.eye(2, dtype=bool)[directions]
