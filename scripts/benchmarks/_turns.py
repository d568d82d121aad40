"""The rules of turning, written again with none of geoloc's graph, to check that graph on real cities."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geoloc.arrays import Ints
from geoloc.roads.matrix import prepare, travel_matrix
from geoloc.roads.network import Network
from geoloc.roads.paths import shortest_paths
from geoloc.roads.snapped import SnappedPoints

_U_TURN_S = 20.0
_ORIGINS = 40
_LONGEST_WAY_ROUND_S = 1800.0


class _Rules:
    def __init__(self, network: Network) -> None:
        segments = network.segments
        self.starts = np.column_stack([segments.tail, segments.head]).ravel().tolist()
        self.banned = {*map(tuple, segments.banned_turns.tolist()), *segments.banned_sequences}
        self.longest = max(map(len, self.banned))
        self.degree = Counter(self.starts)
        self.exits = defaultdict(list)
        for arc in np.flatnonzero(network.legal).tolist():
            self.exits[self.starts[arc]].append(arc)

    def allow(self, arcs: tuple[int, ...]) -> bool:
        """Whether the last of these arcs may follow the others."""
        if any(arcs[-count:] in self.banned for count in range(2, min(len(arcs), self.longest) + 1)):
            return False
        before, node = arcs[-2], self.starts[arcs[-1]]
        if arcs[-1] != before ^ 1 or self.degree[node] != 2:
            return True
        return all(out == before ^ 1 or (before, out) in self.banned for out in self.exits[node])


def _along(edges: Ints, fraction: float | np.ndarray) -> SnappedPoints:
    count = len(edges)
    nowhere = np.full((count, 2), np.nan)
    return SnappedPoints(np.full(count, -1), edges, np.zeros(count) + fraction, np.zeros(count), nowhere)


def largest_difference(network: Network) -> float:
    """In seconds, from the middles of edges that lead into restrictions to the middles of all edges."""
    rules, cost = _Rules(network), network.cost("time")
    # A node for the end of every arc, and one for every start of a longer banned sequence.
    histories: list[tuple[int, ...]] = [(arc,) for arc in range(len(cost.arcs))]
    histories += sorted({arcs[:count] for arcs in rules.banned for count in range(2, len(arcs))})
    number = {arcs: place for place, arcs in enumerate(histories)}
    links = []
    for arcs, tail in number.items():
        for out in rules.exits[rules.starts[arcs[-1] ^ 1]]:
            if rules.allow(driven := (*arcs, out)):
                head = next(number[driven[k:]] for k in range(len(driven)) if driven[k:] in number)
                links.append((cost.arcs[out] + _U_TURN_S * (out == arcs[-1] ^ 1), tail, head))
    seconds, tails, heads = zip(*links, strict=True)
    graph = sparse.csr_array((seconds, (tails, heads)), shape=(len(number),) * 2)

    entries = np.unique([arcs[0] // 2 for arcs in rules.banned])
    origins = np.random.default_rng(0).permutation(entries)[:_ORIGINS]
    last = np.array([arcs[-1] for arcs in histories])
    expected = np.full((len(origins), len(cost.arcs) // 2), np.inf)
    for times, edge in zip(expected, origins, strict=True):
        for first in filter(network.legal.__getitem__, (2 * edge, 2 * edge + 1)):
            totals = dijkstra(graph, indices=first) + (cost.arcs[first] - cost.arcs[last]) / 2
            np.minimum.at(times, last // 2, totals)

    middles, worst = _along(np.arange(expected.shape[1]), 0.5), 0.0
    for _ in ("by searches", "by the hierarchy"):
        ours = travel_matrix(network, middles[origins], middles, cost)[0]
        differs = ours != expected
        worst = max(worst, np.abs(ours[differs] - expected[differs]).max(initial=0))
        prepare(network, cost)
    return worst


def ways_round(network: Network) -> list[int]:
    """From just before each banned turn to just after it, how many trips use other streets, make a U-turn, have
    no way, and break a rule or do not pay for a U-turn. A ban on turning round within one street is left out."""
    rules, cost = _Rules(network), network.cost("time")
    kinds: Counter[str] = Counter()
    for banned in rules.banned:
        first, last = banned[0], banned[-1]
        if first // 2 == last // 2 or not network.legal[list(banned)].all():
            continue
        start = _along(np.array([first // 2]), 0.01 if first % 2 else 0.99)
        end = _along(np.array([last // 2]), 0.99 if last % 2 else 0.01)
        steps = shortest_paths(network, start, end, cost, 120.0)[0]
        steps = steps or shortest_paths(network, start, end, cost, _LONGEST_WAY_ROUND_S)[0]
        if steps is None:
            kinds["none"] += 1
            continue
        arcs = tuple(steps.arc.tolist())
        u_turns = sum(after == before ^ 1 for before, after in pairwise(arcs))
        paid = steps.amounts(cost).sum() - np.abs(steps.end - steps.start) @ cost.arcs[steps.arc]
        is_lawful = all(rules.allow(arcs[:count]) for count in range(2, len(arcs) + 1))
        if not is_lawful or not np.isclose(paid, _U_TURN_S * u_turns, atol=1e-6):
            kinds["wrong"] += 1
        else:
            kinds["u-turn" if u_turns else "streets"] += 1
    return [kinds[kind] for kind in ("streets", "u-turn", "none", "wrong")]
