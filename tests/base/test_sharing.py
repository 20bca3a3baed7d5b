from itertools import islice

import pytest

from grantfree.base.clock import charge, processor_time
from grantfree.base.sharing import in_step, once, sharing


def steps(log):
    for step in range(3):
        log.append(step)
        charge(100)
        yield step


def test_a_later_taker_goes_on_where_the_first_stopped_and_is_charged_for_every_step():
    log = []
    with sharing():
        assert list(islice(in_step("key", steps(log)), 2)) == [0, 1]
        began = processor_time()
        assert [(processor_time() - began) // 100 for _ in in_step("key", steps(log))] == [1, 2, 3]
    assert log == [0, 1, 2]


def test_nothing_is_shared_between_keys_or_blocks_or_outside_them():
    log = []
    for _ in range(2):
        with sharing():
            for key in "aab":
                once(key, lambda key=key: log.append(key))
        once("a", lambda: log.append("outside"))
    assert log == ["a", "b", "outside"] * 2


def test_each_taker_meets_a_failure_itself():
    with sharing():
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                list(in_step("key", (1 / n for n in (1, 0))))
