"""Good placements: add units greedily, then move a unit or a whole site for as long as that helps."""

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.cover.units.coverage import Ranks
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites.selection import FREE, OPEN, Selection
from geoloc.tolerance import slack, within


class Placer:
    """A placement is the number of units at every site."""

    def __init__(self, ranks: Ranks, selection: Selection, unit_count: int) -> None:
        self.ranks, self.selection, self.unit_count = ranks, selection, unit_count

    def greedy(self) -> Ints:
        units = (self.selection.state == OPEN).astype(np.int64)
        while units.sum() < self.unit_count:
            units[_best(self.ranks.evaluate(units)[1], self._takers(units), units)] += 1
        return units

    def rounded(self, wanted: Floats) -> Ints:
        """The placement nearest to a fractional one."""
        units = (self.selection.state == OPEN).astype(np.int64)
        while units.sum() < self.unit_count:
            units[_best(wanted - units, self._takers(units), units)] += 1
        return units

    def improved(self, units: Ints, effort: Effort) -> Ints:
        """Of equally good placements, it prefers the one with fewer sites."""
        coverage, is_better = self.ranks.evaluate(units)[0], True
        while is_better:
            is_better = False
            for site in np.flatnonzero(units).tolist():
                if effort.expired:
                    return units
                for moved in self._moves(units, site):
                    value = self.ranks.evaluate(moved)[0]
                    saves_a_site = np.count_nonzero(moved) < np.count_nonzero(units)
                    if not within(value, coverage) or (
                        saves_a_site and value >= coverage - slack(coverage) / 100
                    ):
                        units, coverage, is_better = moved, value, True
                        break
        return units

    def _moves(self, units: Ints, site: int) -> list[Ints]:
        """The likeliest moves of one of a site's units, and of them all."""
        is_free, moves = self.selection.state[site] == FREE, []
        for count in {1, int(units[site])}:
            if count == units[site] and not is_free:
                continue
            moved = units.copy()
            moved[site] -= count
            takers = self._takers(moved) if count == 1 else self._new_sites(moved)
            takers[site] = False
            if takers.any():
                moved[_best(self.ranks.evaluate(moved)[1], takers, moved)] += count
                moves.append(moved)
        return moves

    def _new_sites(self, units: Ints) -> Bools:
        selection, addable = self.selection, np.zeros(len(units), dtype=bool)
        addable[selection.free] = selection.addable(np.flatnonzero(units[selection.free]))
        return addable

    def _takers(self, units: Ints) -> Bools:
        """The sites that may have the next unit, leaving one for each site that has yet to open."""
        yet_to_open = self.selection.fewest - np.count_nonzero(units[self.selection.free])
        has_spare = self.unit_count - units.sum() > yet_to_open
        return self._new_sites(units) | ((units > 0) & has_spare)


def _best(scores: Floats, allowed: Bools, units: Ints) -> int:
    """The allowed site of the highest score. Of equals, one that is open already."""
    is_best = allowed & within(scores[allowed].max(), scores)
    return int((is_best * (1 + (units > 0))).argmax())
