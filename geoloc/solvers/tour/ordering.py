"""The compiled moves that change the order of a tour's stops: 2-opt and Or-opt, for asymmetric costs too."""

from geoloc.arrays import Bools, Floats, Ints, bare_kernel


@bare_kernel
def _best_exchange(cost: Floats, cycle: Ints, tolerance: float) -> tuple[int, int, bool]:
    """The best move that replaces the first leg of a cycle, which ends with its first stop.

    The move puts `cycle[1:middle]` after `cycle[middle:end]`, reversed or not. With `middle == end` it is
    2-opt, and otherwise Or-opt of any length. `middle` is 0 if no move gains anything.
    """
    most, move = tolerance, (0, 0, False)
    origin, first = cycle[0], cycle[1]
    reversal = 0.0  # What driving cycle[1:middle] backwards adds.
    for middle in range(2, len(cycle)):
        last, following = cycle[middle - 1], cycle[middle]
        freed = cost[origin, first] + cost[last, following]
        gain = freed - cost[origin, last] - cost[first, following] - reversal
        if gain > most:
            most, move = gain, (middle, middle, True)
        if cost[origin, following] < cost[origin, first]:
            freed -= cost[origin, following]
            for end in range(middle + 1, len(cycle)):
                before, after = cycle[end - 1], cycle[end]
                opened = freed + cost[before, after]
                forwards = opened - cost[before, first] - cost[last, after]
                backwards = opened - cost[before, last] - cost[first, after] - reversal
                if max(forwards, backwards) > most:
                    most, move = max(forwards, backwards), (middle, end, backwards > forwards)
        reversal += cost[following, last] - cost[last, following]
    return move


@bare_kernel
def reorder(cost: Floats, tour: Ints, active: Bools, tolerance: float, tries: int, rotated: Ints) -> None:
    """Improve the order, trying to replace the leg that leaves an active stop up to `tries` times.

    A stop is active until its leg has been tried, and again when a move touches it. `rotated` is working
    memory, longer than the tour.
    """
    size = len(tour)
    place, unchanged = 0, 0
    while unchanged < size and tries and size > 2:
        place = place + 1 if place + 1 < size else 0
        unchanged += 1
        if not active[tour[place]]:
            continue
        active[tour[place]] = False
        tries -= 1
        for index in range(size + 1):
            rotated[index] = tour[place + index if place + index < size else place + index - size]
        middle, end, is_reversed = _best_exchange(cost, rotated[: size + 1], tolerance)
        if middle:
            for index in range(size):
                tour[index] = rotated[index + middle - 1 if 0 < index <= end - middle else index]
            for index in range(1, middle):
                tour[end - middle + index] = rotated[middle - index if is_reversed else index]
            for index in (0, 1, middle - 1, end - 1):
                active[rotated[index]] = True
            unchanged = 0
