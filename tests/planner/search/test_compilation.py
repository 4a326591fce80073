"""Compiling and caching. One small kernel stands in for the search, which takes long to compile."""

import os
import re
import subprocess
import sys
from dataclasses import replace

import numba
import pytest

from cfp_controller import design, read_network
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.compiled.loop import Loop
from cfp_controller.planner.search.annealing import _any_state

pytestmark = pytest.mark.slow


@kernel
def count_sweeps(s: object, sweeps: int, hurry: bool):
    s.totals[0].random = sweeps


@pytest.fixture
def next_run(monkeypatch, tmp_path):
    """Starts the search as a new process would, and returns what it says."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def start(name="counting"):
        said, state = [], _any_state()
        Loop(name, count_sweeps, _any_state).ensure_compiled(replace(Budget.of(100), progress=said.append))(
            state, 7, False
        )
        assert state.totals[0].random == 7
        return " ".join(said)

    return start


def test_it_is_compiled_once_and_says_so(next_run):
    assert re.fullmatch(r"compiling the search for \S+, once, outside the time limit", next_run())
    assert not next_run()


def test_one_search_does_not_push_the_other_out_of_the_cache(next_run):
    assert next_run("one") and next_run("other") and not next_run("one")


def test_the_clock_stands_still_while_compiling(next_run, monkeypatch):
    budget, readings = Budget.of(100), []
    loop = Loop("counting", count_sweeps, _any_state)
    monkeypatch.setattr(loop, "_compile", lambda _: readings.extend(budget.remaining for _ in range(999)))
    loop.ensure_compiled(budget)
    assert len(set(readings)) == 1


def test_a_damaged_cache_is_replaced(next_run, tmp_path):
    next_run()
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert re.fullmatch(r"compiling the search for \S+, once, outside the time limit", next_run())
    assert not next_run()


@pytest.mark.parametrize("cause", ["No space left on device", "Read-only file system"])
def test_a_cache_that_cannot_be_written_costs_only_time(next_run, monkeypatch, cause):
    def fail(*_):
        raise OSError(cause)

    writer = "IndexDataCacheFile._save_data" if "space" in cause else "_CacheLocator.ensure_cache_path"
    monkeypatch.setattr(f"numba.core.caching.{writer}", fail)
    assert "cannot be cached" in next_run()


def test_it_does_without_numbas_internals_if_they_break(next_run, monkeypatch):
    monkeypatch.setattr("cfp_controller.planner.compiled.numba_internals.KERNEL_OPTIONS", {"gone": True})
    assert "will be slower" in next_run()
    assert next_run() == ""


def test_plain_python_finds_the_same_plan_as_compiled_code():
    flags = {
        "scheme": "hybrid",
        "method": "search",
        "protect": ("nodes",),
        "iterations": 4,
        "time_limit": 200,
    }
    code = (
        f"from cfp_controller import *; print(design(read_network('example:grid-a'), **{flags}).lightpaths)"
    )
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([sys.executable, "-c", code], env=plain, capture_output=True, text=True, check=True)
    assert (run.stdout.strip(), run.stderr) == (
        str(design(read_network("example:grid-a"), **flags).lightpaths),
        "",
    )
