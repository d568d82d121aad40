import itertools
import threading

import pytest

from geoloc.threads import in_threads, read_ahead


def test_values_come_in_order_from_items_that_never_end():
    squares = in_threads(lambda number: number * number, itertools.count())
    assert list(itertools.islice(squares, 50)) == [number * number for number in range(50)]


def test_an_error_is_raised_at_its_turn():
    inverses = in_threads(lambda number: 1 / number, [2, 4, 0, 5])
    assert [next(inverses), next(inverses)] == [0.5, 0.25]
    with pytest.raises(ZeroDivisionError):
        next(inverses)


def test_reading_ahead_passes_on_every_item_before_an_error():
    read = []
    with pytest.raises(ZeroDivisionError):
        read.extend(read_ahead(1 / number for number in [2, 4, 0, 5]))
    assert read == [0.5, 0.25]


@pytest.mark.parametrize("start", [read_ahead, lambda items: in_threads(str, items)])
def test_no_thread_outlives_a_caller_that_stops_early(start):
    before = set(threading.enumerate())
    values = start(itertools.count())
    next(values)
    values.close()
    assert set(threading.enumerate()) <= before
