"""The efficient sums of independent choices between two-objective options."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort

_MOST_TRIALS = 2_000_000  # In one step, which bounds both its memory and its time.


@dataclass(frozen=True)
class Sums:
    """Efficient sums, in rising order of the first objective."""

    values: Floats
    steps: Sequence[tuple[Ints, Ints]]  # After each choice: each sum's row before it, and the option taken.

    def options(self, rows: Ints) -> Ints:
        """For each of these sums, the option taken in each choice."""
        taken = np.empty((len(rows), len(self.steps)), dtype=np.int64)
        for choice, (earlier, option) in reversed(list(enumerate(self.steps))):
            taken[:, choice], rows = option[rows], earlier[rows]
        return taken


def efficient_rows(values: Floats) -> Ints:
    """The rows of two columns that no other matches or beats in both, in rising order of the first."""
    order = np.argsort(values[:, 0], kind="stable")
    first, second = values[order].T
    falls = np.ones(len(order), dtype=bool)
    falls[1:] = second[1:] < np.minimum.accumulate(second)[:-1]
    order, first = order[falls], first[falls]
    is_last = np.ones(len(order), dtype=bool)  # Of those that tie in the first column.
    is_last[:-1] = first[:-1] < first[1:]
    return order[is_last]


def efficient_sums(
    base: Floats, choices: Sequence[Floats], effort: Effort, ceiling: tuple[Floats, float] | None = None
) -> Sums | None:
    """Add one row of each choice to the base, and keep what is efficient. None if time or room runs out.

    A ceiling gives weights and a level: a sum is dropped as soon as its weighted value is above the level.
    That is exact if no option has a weighted value below 0.
    """
    values, steps = base.reshape(1, 2), []
    for options in choices:
        if effort.expired or len(values) * len(options) > _MOST_TRIALS:
            return None
        trials = (options[:, None] + values).reshape(-1, 2)
        rows = (
            np.arange(len(trials)) if ceiling is None else np.flatnonzero(trials @ ceiling[0] <= ceiling[1])
        )
        rows = rows[efficient_rows(trials[rows])]
        option, earlier = np.divmod(rows.astype(np.int32), max(len(values), 1))
        steps.append((earlier, option))
        values = trials[rows]
    return Sums(values, steps)
