"""The plain definition of a front, which the solvers are tested against."""


def true_front(values):
    """The distinct tuples that no other matches or beats in every place, sorted. All are minimised."""
    front = []
    for value in sorted(set(values)):
        if not any(all(a <= b for a, b in zip(kept, value, strict=True)) for kept in front):
            front.append(value)
    return front
