"""What the planner's benchmarks share: run the `cfp` command as a user would, and measure it."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cfp_controller import Plan, read_plan


class Run(NamedTuple):
    ok: bool
    seconds: float
    megabytes: float
    first_plan_seconds: float | None
    gave_up: bool
    """The solver found nothing, and the plan is the rough stand-in."""


# Linux starts a child's peak memory at its parent's. So a small process starts and measures the command.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status != 0)
"""


def cfp(*arguments: object) -> Run:
    """Wall time from the start of the process, and its peak resident memory."""
    command = [sys.executable, "-Sc", _LAUNCHER, sys.executable, "-m", "cfp_controller", *map(str, arguments)]
    started, first, gave_up = time.monotonic(), None, False
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        for line in process.stderr:
            gave_up |= "found no design in time" in line
            if first is None and "first plan" in line:
                first = time.monotonic() - started
        kilobytes = int(process.stdout.read())
    run = Run(process.returncode == 0, time.monotonic() - started, kilobytes / 1024, first, gave_up)
    print(*arguments, run, file=sys.stderr, flush=True)
    return run


def planned(*arguments: object) -> tuple[Plan | None, Run]:
    with tempfile.TemporaryDirectory() as folder:
        run = cfp("plan", *arguments, "-o", path := Path(folder, "plan.json"))
        return read_plan(path) if run.ok else None, run


@cache
def planned_once(*arguments: object) -> tuple[Plan | None, Run]:
    """For a run that several tables show. The folder CFP_BENCHMARK_RESUME, if set, keeps the runs."""
    if not (folder := os.environ.get("CFP_BENCHMARK_RESUME")):
        return planned(*arguments)
    name = re.sub(r"[^\w+]+", "-", " ".join(str(getattr(word, "name", word)) for word in arguments))
    plan, record = Path(folder, f"{name}.json"), Path(folder, f"{name}.run")
    if not record.exists():
        record.write_text(json.dumps(cfp("plan", *arguments, "-o", plan)))
    run = Run(*json.loads(record.read_text()))
    return read_plan(plan) if run.ok else None, run


def compile_search() -> None:
    planned("example:grid-a", "--method", "search", "--iterations", 1, "--time-limit", 600)


def total(plan: Plan | None) -> str:
    if plan is None:
        return "none found"
    return f"{plan.cost.total}" + (" (optimal)" if plan.optimal else f" (≥ {plan.cost.lower_bound})")


def table(header: str, rows: list[list[object]]) -> str:
    names = header.split(" | ")
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in (names, ["---"] * len(names), *rows))
