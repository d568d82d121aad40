"""Driving a round's streets in an order with fewer U-turns, which the fleet search does not see unless they cost."""

from dataclasses import replace

import numpy as np

from geoloc.solvers.postman import Job, Walk
from geoloc.solvers.postman.job import Passes
from geoloc.solvers.postman.order import driving_order
from geoloc.solvers.postman.turns import Turns
from geoloc.solvers.street_rounds.crews import Crews


class Straightener:
    """Puts the same passes in another order, which changes no total but for the turns."""

    def __init__(self, job: Job, crews: Crews) -> None:
        self._measures = job.criteria[0], crews.duration
        self._turns = Turns(replace(job, criteria=self._measures))
        amounts = [one for costs in self._measures for one in (costs.transit, costs.serving)]
        self._is_reversible = np.all([one[:, 0] == one[:, 1] for one in amounts], axis=0) & (
            not job.both_sides
        )

    def straightened(self, walk: Walk, stretches: list[slice]) -> Walk:
        turns, flaws = self._turns, self._flaws(walk)
        for part in stretches:
            arcs, serves = walk.arcs[part], walk.serves[part]
            if (
                len(np.unique(turns.head[arcs])) == len(arcs)
                and turns.tail[arcs[0]] not in turns.head[arcs[:-1]]
            ):
                continue  # It meets no junction twice, so there is no other order.
            closing = np.array([[turns.head[arcs[-1]], turns.tail[arcs[0]]]])
            is_undirected = bool(self._is_reversible[arcs // 2].all())
            ordered = driving_order(Passes(arcs, serves, closing, is_undirected), turns)
            other = Walk(walk.arcs.copy(), walk.serves.copy(), walk.tips)
            other.arcs[part], other.serves[part] = ordered.arcs, ordered.serves
            if ((other_flaws := self._flaws(other)) <= flaws).all():
                walk, flaws = other, other_flaws
        return walk

    def _flaws(self, walk: Walk) -> np.ndarray:
        """The forbidden turns, the U-turns, and what the turns add to each measure."""
        turns, (before, after) = self._turns, walk.turns
        prices = [turns.prices(before, after, costs).sum() for costs in self._measures]
        return np.array([turns.is_banned(before, after).sum(), (before ^ 1 == after).sum(), *prices])
