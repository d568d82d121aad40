"""Taking strings of neighbouring tasks out of a plan.

The method is that of Christiaens and Vanden Berghe, "Slack induction by string removals for vehicle routing
problems". A long round passes one neighbourhood several times, so here it may lose several strings.
"""

from geoloc.arrays import bare_kernel
from geoloc.solvers.fleet.records import int64
from geoloc.solvers.fleet.state import NOWHERE, Scratch, State, chance, remove

_FOCUS_CHANGE = 1 / 24  # Staying in one neighbourhood for a while keeps its legs in the cache.
_SPLIT_SHARE, _KEEP_MORE = 0.5, 0.8
_SHORT_ROUND = 30


@bare_kernel
def pick_seed(state: State, scratch: Scratch) -> int:
    """A task near the focus. A new focus prefers a round that breaks a limit."""
    tally, rules = state.tally[0], state.rules[0]
    if rules.scans_all:
        return int64(scratch.members[int(chance(tally) * len(scratch.members))])
    if chance(tally) < _FOCUS_CHANGE:
        for _ in range(30 if tally.broken[0] + tally.broken[1] and chance(tally) < 0.3 else 1):
            tally.focus = scratch.members[int(chance(tally) * len(scratch.members))]
            visit = state.visits[tally.focus]
            if (
                state.rounds[visit.round].duration > rules.max_duration
                or state.trips[visit.trip].load > rules.capacity
            ):
                break
    seed = scratch.neighbours[tally.focus, int(chance(tally) * scratch.neighbours.shape[1])]
    return int64(tally.focus if state.visits[seed].round == NOWHERE else seed)


@bare_kernel
def ruin(state: State, scratch: Scratch, seed: int) -> int:
    """Remove strings near the seed, and count the tasks removed."""
    tally, rules, visits, task_count = state.tally[0], state.rules[0], state.visits, len(state.tasks)
    longest = min(float(rules.longest_string), len(scratch.members) / tally.rounds)
    strings = int(1 + chance(tally) * (4 * rules.mean_removed / (1 + longest) - 1))
    count, room = 0, len(scratch.removed) // 2
    for place in range(scratch.neighbours.shape[1]):
        task = int64(scratch.neighbours[seed, place])
        index = visits[task].round
        if index == NOWHERE:
            continue
        size = state.rounds[index].size
        is_ruined = False
        for earlier in range(count):
            is_ruined |= scratch.removed[earlier].key == index
        if is_ruined and size < _SHORT_ROUND:
            continue
        length, kept = min(int(1 + chance(tally) * min(size, longest)), room - count), 0
        if 1 < length < size and chance(tally) < _SPLIT_SHARE:
            kept = 1
            while length + kept < size and chance(tally) < _KEEP_MORE:
                kept += 1
        first, last, span = task, task, 1
        backward = int(chance(tally) * (length + kept))
        while span < length + kept:
            if visits[first].previous < task_count and (span <= backward or visits[last].next >= task_count):
                first = visits[first].previous
            else:
                last = visits[last].next
            span += 1
        kept_from = int(1 + chance(tally) * (length - 1))
        for step in range(span):
            following = visits[first].next
            if not kept_from <= step < kept_from + kept:
                remove(state, first, scratch.removed[count])
                scratch.removed[count].key = index
                count += 1
            first = following
        strings -= 1
        if strings == 0 or count == room:
            break
    if chance(tally) < 0.5:  # Only together can partners move to another round.
        for earlier in range(count):
            partner = int64(state.tasks[scratch.removed[earlier].task].partner)
            if partner >= 0 and visits[partner].round != NOWHERE:
                scratch.removed[count].key = visits[partner].round
                remove(state, partner, scratch.removed[count])
                count += 1
    return count
