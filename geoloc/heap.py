"""A binary heap for compiled searches, held in an array of keys and one of nodes."""

from geoloc.arrays import Floats, Ints, bare_kernel


@bare_kernel
def heap_push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> int:
    place = size
    while place > 0 and keys[(place - 1) >> 1] > key:
        keys[place], nodes[place] = keys[(place - 1) >> 1], nodes[(place - 1) >> 1]
        place = (place - 1) >> 1
    keys[place], nodes[place] = key, node
    return size + 1


@bare_kernel
def heap_drop_top(keys: Floats, nodes: Ints, size: int) -> int:
    size -= 1
    key, node, place, child = keys[size], nodes[size], 0, 1
    while child < size:
        child += (child + 1 < size) & (keys[child + 1] < keys[child])
        if keys[child] >= key:
            break
        keys[place], nodes[place] = keys[child], nodes[child]
        place, child = child, 2 * child + 1
    keys[place], nodes[place] = key, node
    return size
