"""What a command does differently in a large study: the kind of problem, and the solvers that take it."""

from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from geoloc.solvers.sites import SiteRules
from geoloc.study.study import Study

if TYPE_CHECKING:  # The other runs start sooner without it.
    from geoloc.solvers import large

_LONGEST_S = 100_000.0  # No trip that typically takes longer has a chance of being in time.
_CHANCE_GRID = 16_384  # Interpolating between this many times is right to about a millionth.
_MOST_CHANCES = 2**22


def solvers_for(study: Study, usual: ModuleType) -> ModuleType:
    """The `usual` package of solvers, or the one whose functions of the same names take a large problem."""
    if not study.is_large:
        return usual
    from geoloc.solvers import large

    return large


def large_problem(study: Study, rules: SiteRules) -> "large.Problem":
    from geoloc.solvers import large

    table, points = study.cost_table, np.flatnonzero(study.reachable)
    if len(points) < len(study.weight):
        table = table.picked(np.arange(table.shape[0]), points)
    return large.Problem(table, study.weight[points], rules)


def chances_within(study: Study, limit: float) -> "large.Chances":
    """The chance that a response takes at most `limit`, by its typical time and its site's turnout."""
    from geoloc.solvers import large

    assert study.spread is not None
    turnouts, kind = np.unique(study.turnout, return_inverse=True)
    times = np.geomspace(1, _LONGEST_S, min(_CHANCE_GRID, max(_MOST_CHANCES // len(turnouts), 1000)))
    chances = study.spread.chance_within(times - turnouts[:, None], limit - turnouts[:, None])
    return large.Chances(times, chances, kind)
