"""Many-to-many costs on a contraction hierarchy.

The method is RPHAST (Delling, Goldberg and Werneck, "Faster Batched Shortest Paths in Road Networks"): a
short search upward from each origin, then one pass down over the nodes that lead to a target. The pass
serves several origins at once, side by side in memory, so that it compiles to vector instructions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Ints, bare_kernel
from geoloc.roads.contraction import contract
from geoloc.roads.graph import ForwardStar, forward_star
from geoloc.roads.search import Ends, Labels, Totals, new_labels, search

LANES = 32


class Descent(NamedTuple):
    """The part of a hierarchy that lies above some targets, with its nodes renumbered from the top."""

    place: Ints  # Of each node of the hierarchy; -1 if it leads to no target.
    star: ForwardStar  # The links down into each place.
    targets: Ends


class SweepMemory(NamedTuple):
    """The working memory of one thread."""

    labels: Labels
    lanes: Totals  # A row per place of the descent, and a column per origin that is being swept.


def new_sweep_memory(up: ForwardStar, descent: Descent) -> SweepMemory:
    shape = (len(descent.star.first) - 1, LANES)
    return SweepMemory(new_labels(up), Totals(np.zeros(shape), np.zeros(shape)))


@dataclass(frozen=True)
class Hierarchy:
    """Nodes are numbered from the most important down, so that links lead up to lower numbers.

    All the links within the core count as leading up.
    """

    number: Ints  # Of each node of the graph.
    up: ForwardStar
    down: ForwardStar  # By the node that they lead down to.

    @classmethod
    def build(cls, star: ForwardStar, core_size: int = 0) -> "Hierarchy":
        count = len(star.first) - 1
        tail = np.repeat(np.arange(count), np.diff(star.first))
        rank, tail, head, values = contract(
            count, tail, star.other, np.column_stack([star.cost, star.carried]), core_size
        )
        number = count - 1 - rank
        tail, head = number[tail], number[head]
        rises = (head < tail) | (head < core_size)
        up, _ = forward_star(count, tail[rises], head[rises], *values[rises].T)
        down, _ = forward_star(count, head[~rises], tail[~rises], *values[~rises].T)
        return cls(number, up, down)

    def renumbered(self, ends: Ends) -> Ends:
        return ends._replace(node=self.number[ends.node])

    def descent(self, targets: Ends) -> Descent:
        needed = np.zeros(len(self.number), dtype=bool)
        needed[self.number[targets.node]] = True
        _mark_ancestors(self.down, needed)
        place = np.where(needed, np.cumsum(needed) - 1, -1).astype(np.int32)
        degree = np.diff(self.down.first)
        links = np.repeat(needed, degree)
        first = np.r_[0, np.cumsum(degree[needed])].astype(np.int32)
        star = ForwardStar(
            first, place[self.down.other[links]], self.down.cost[links], self.down.carried[links]
        )
        return Descent(place, star, targets._replace(node=place[self.number[targets.node]]))


@bare_kernel
def _mark_ancestors(down: ForwardStar, needed: Bools) -> None:
    for node in range(len(needed) - 1, -1, -1):
        if needed[node]:
            for link in range(down.first[node], down.first[node + 1]):
                needed[down.other[link]] = True


@bare_kernel
def sweep_rows(
    up: ForwardStar, descent: Descent, origins: Ends, cutoff: float, memory: SweepMemory, totals: Totals
) -> None:
    """Fill a row of the totals for each origin."""
    labels, (best, summed) = memory
    for top in range(0, len(origins.node), LANES):
        best.fill(np.inf)
        lanes = min(LANES, len(origins.node) - top)
        for lane in range(lanes):
            count = search(up, origins, top + lane, cutoff, labels)
            for node in labels.reached[:count]:
                place = descent.place[node]
                if place >= 0:
                    best[place, lane], summed[place, lane] = labels.cost[node], labels.carried[node]
                labels.cost[node] = np.inf
        _sweep_down(descent.star, memory.lanes)
        rows = Totals(totals.cost[top : top + lanes], totals.carried[top : top + lanes])
        _read_targets(descent.targets, memory.lanes, cutoff, rows)


@bare_kernel
def _sweep_down(star: ForwardStar, lanes: Totals) -> None:
    best, summed = lanes
    for place in range(len(best)):
        here, here_summed = best[place], summed[place]
        for link in range(star.first[place], star.first[place + 1]):
            above, above_summed = best[star.other[link]], summed[star.other[link]]
            cost, carried = star.cost[link], star.carried[link]
            for lane in range(len(here)):
                # Selections, and not a branch, so that the loop compiles to vector instructions.
                total, extra = above[lane] + cost, above_summed[lane] + carried
                old, kept = here[lane], here_summed[lane]
                here[lane] = total if total < old else old
                here_summed[lane] = extra if total < old else kept


@bare_kernel
def _read_targets(targets: Ends, lanes: Totals, cutoff: float, rows: Totals) -> None:
    best, summed = lanes
    cost, carried = rows
    for column in range(len(targets.node)):
        one, other = targets.node[column, 0], targets.node[column, 1]
        one_cost, other_cost = targets.cost[column, 0], targets.cost[column, 1]
        one_carried, other_carried = targets.carried[column, 0], targets.carried[column, 1]
        for lane in range(len(cost)):
            by_one, by_other = best[one, lane] + one_cost, best[other, lane] + other_cost
            least = min(by_one, by_other)
            within = (least <= cutoff) & (least < np.inf)
            cost[lane, column] = least if within else np.inf
            if carried.size:
                with_one, with_other = summed[one, lane] + one_carried, summed[other, lane] + other_carried
                extra = with_other if by_other < by_one else with_one
                carried[lane, column] = extra if within else np.inf
