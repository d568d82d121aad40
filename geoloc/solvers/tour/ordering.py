"""The compiled moves that change the order of a tour's stops: 2-opt and Or-opt, for asymmetric costs too."""

from geoloc.arrays import Bools, Floats, Ints, bare_kernel


@bare_kernel
def _best_exchange(cost: Floats, line: Ints, size: int, tolerance: float) -> tuple[int, int, bool]:
    """The best move that replaces the first leg of a closed line: put `line[1:middle]` after
    `line[middle:end]`, reversed or not. With `middle == end` it is 2-opt, and otherwise Or-opt of any length.
    """
    most, move = tolerance, (0, 0, False)
    origin, first = line[0], line[1]
    turning = 0.0  # What driving line[1:middle] backwards adds.
    for middle in range(2, size + 1):
        last, following = line[middle - 1], line[middle]
        freed = cost[origin, first] + cost[last, following]
        gain = freed - cost[origin, last] - cost[first, following] - turning
        if gain > most:
            most, move = gain, (middle, middle, True)
        if cost[origin, following] < cost[origin, first]:
            freed -= cost[origin, following]
            for end in range(middle + 1, size + 1):
                before, after = line[end - 1], line[end]
                opened = freed + cost[before, after]
                ahead = opened - cost[before, first] - cost[last, after]
                backwards = opened - cost[before, last] - cost[first, after] - turning
                if max(ahead, backwards) > most:
                    most, move = max(ahead, backwards), (middle, end, backwards > ahead)
        turning += cost[following, last] - cost[last, following]
    return move


@bare_kernel
def reorder(
    cost: Floats, tour: Ints, size: int, unsettled: Bools, tolerance: float, most: int, line: Ints
) -> None:
    """Improve the order, looking at the legs that leave unsettled stops, up to `most` times.

    `line` is working memory, one longer than the tour.
    """
    place = quiet = 0
    while quiet < size and most and size > 2:
        place, quiet = (place + 1 if place + 1 < size else 0), quiet + 1
        if not unsettled[tour[place]]:
            continue
        unsettled[tour[place]], most = False, most - 1
        for index in range(size + 1):
            line[index] = tour[place + index if place + index < size else place + index - size]
        middle, end, backwards = _best_exchange(cost, line, size, tolerance)
        if middle:
            for index in range(size):
                tour[index] = line[index + middle - 1 if 0 < index <= end - middle else index]
            for index in range(1, middle):
                tour[end - middle + index] = line[middle - index if backwards else index]
            for index in (0, 1, middle - 1, end - 1):
                unsettled[line[index]] = True
            quiet = 0
