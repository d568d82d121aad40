"""What a postman is asked, and what comes back. Arc `2 * edge` runs from tail to head, `2 * edge + 1` back."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from geoloc.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Costs:
    """One measure of driving, with a row per edge and a column per direction, infinite where closed."""

    transit: Floats
    serving: Floats
    # What a fleet's rounds pay beside the streets: for a visit to a tip, a U-turn and a turn across traffic.
    tip: float = 0.0
    u_turn: float = 0.0
    cross_turn: float = 0.0

    def of(self, arcs: Ints, serves: Bools) -> Floats:
        """The cost of each step."""
        return np.where(serves, self.serving.ravel()[arcs], self.transit.ravel()[arcs])


@dataclass(frozen=True)
class RoundLimit:
    """The most that one round from the depot and back may take of some measure."""

    most: float
    costs: Costs


@dataclass(frozen=True)
class Job:
    """Streets to serve. With no `end` the walk is closed, and with no `start` it may begin anywhere."""

    node_count: int
    ends: Ints  # A row per edge: tail and head.
    criteria: tuple[Costs, ...]  # One, or several for a front.
    required: Bools
    both_sides: bool = False
    start: int | None = None
    end: int | None = None
    round_limit: RoundLimit | None = None  # Needs a closed walk.
    bearings: Floats | None = None  # Per arc, in radians: the direction in which it sets off.
    banned_turns: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))  # Pairs of arcs.
    drives_left: bool = False

    @property
    def is_open(self) -> Bools:
        """Per edge and direction."""
        return np.isfinite(self.criteria[0].transit)


class Obstacle(Enum):
    """Why a required street cannot be served."""

    CLOSED = "closed in both directions"
    ISLAND = "not connected to the route's streets"
    NO_WAY_IN = "one-way streets leave no way in"
    NO_WAY_OUT = "one-way streets leave no way out"
    OTHER_BRANCH = "on a one-way branch that the route cannot also take"


class NoWalkError(Exception):
    """No walk leads from the start to the end."""


class NothingToServeError(Exception):
    """No required street can be served."""


class RoundTooShortError(Exception):
    """Some streets do not fit into a round, even alone."""

    def __init__(self, edges: Ints, least: float) -> None:
        super().__init__(edges, least)
        self.edges, self.least = edges, least


@dataclass(frozen=True)
class Walk:
    """Steps in driving order."""

    arcs: Ints
    serves: Bools
    # For each visit to a tip, the number of steps before it.
    tips: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @property
    def after_turn(self) -> Ints:
        """The steps that begin with a turn. The first does not, nor does one that leaves a tip."""
        return np.setdiff1d(np.arange(1, len(self.arcs)), self.tips, assume_unique=True)

    @property
    def turns(self) -> tuple[Ints, Ints]:
        """The arcs before and after each turn."""
        steps = self.after_turn
        return self.arcs[steps - 1], self.arcs[steps]

    def total(self, costs: Costs) -> float:
        """Of the streets alone."""
        return float(costs.of(self.arcs, self.serves).sum())


@dataclass(frozen=True)
class Passes:
    """The steps of a walk in no order yet."""

    arcs: Ints
    serves: Bools
    closing: Ints  # No row for a walk that may begin anywhere, else one: its end and its start.
    undirected: bool = False  # Whether the direction of each pass is still to be chosen.


@dataclass(frozen=True)
class Route:
    """The walks that a crew drives, and how their totals came about. Tuples have an entry per criterion."""

    rounds: tuple[Walk, ...]
    plain: tuple[float, ...]  # As one walk that may take any turn.
    detours: tuple[float, ...]  # Added to avoid banned turns.
    bound: float = 0.0  # On the first criterion, among routes that are no worse in the second.
    plain_bound: float | None = None  # On `plain`, where `bound` counts the trips to a depot too.
