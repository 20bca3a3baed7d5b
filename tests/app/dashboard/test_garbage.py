from types import SimpleNamespace

from grantfree_app.dashboard.work import garbage


def test_it_collects_once_in_a_pause_and_without_one_only_when_memory_grows(monkeypatch):
    server, collected = SimpleNamespace(now=0, used=0, memory=200e6), []
    monkeypatch.setattr(garbage, "time", SimpleNamespace(monotonic=lambda: server.now))
    monkeypatch.setattr(garbage, "gc", SimpleNamespace(collect=lambda: collected.append(server.now)))
    monkeypatch.setattr(garbage, "_memory", lambda: server.memory)
    collector = garbage.GarbageCollector(lambda: server.used)
    for server.now in range(5, 200, 5):
        server.used, server.memory = min(server.now, 100), 200e6 if server.now < 50 else 600e6
        collector.collect_if_due()
    assert collected == [50, 115]
