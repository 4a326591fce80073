from dataclasses import replace
from types import SimpleNamespace

from cfp_controller.planner import budget as module
from cfp_controller.planner.budget import Budget


def test_a_pause_reaches_parents_and_shares(monkeypatch):
    time = SimpleNamespace(now=100.0, monotonic=lambda: time.now)
    monkeypatch.setattr(module, "time", time)
    whole = Budget.of(10)
    half, fifth = whole.share(0.5), whole.share(0.2)
    time.now += 1
    with half.paused():
        time.now += 50
        with whole.paused():
            time.now += 50
        assert fifth.remaining == 1
    time.now += 1
    assert (whole.remaining, half.remaining, fifth.spent) == (8, 3, True)
    assert whole.share(0.5).remaining == 4


def test_a_quietened_budget_passes_on_its_notices_and_not_its_progress():
    told = []
    whole = replace(Budget.of(10), progress=told.append)
    for name, budget in {
        "whole": whole,
        "step": whole.quietened().share(0.5),
        "inner step": whole.quietened().quietened(),
    }.items():
        budget.progress(f"progress of {name}")
        budget.notify(f"notice of {name}")
    assert told == ["progress of whole", "notice of whole", "notice of step", "notice of inner step"]
