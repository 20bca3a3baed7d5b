import time

from grantfree.base import clock


def test_a_clock_that_ticks_as_on_windows_is_not_used(monkeypatch):
    assert clock._finest.__wrapped__() is time.thread_time
    monkeypatch.setattr(time, "thread_time", lambda: time.perf_counter() // 0.0156 * 0.0156)
    assert clock._finest.__wrapped__() is time.perf_counter
