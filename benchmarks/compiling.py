"""What the search's use of numba's internals is worth."""

import json
import os
import subprocess
import sys
import tempfile
import time

from benchmarks.planning import table
from benchmarks.tune import problem_of
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled.loop import PUBLIC_NUMBA_ONLY
from cfp_controller.planner.search import ensure_compiled, search

ITERATIONS = 2000


def measure() -> list[float]:
    problem, times = problem_of("example:nsfnet", None), [time.process_time()]
    ensure_compiled(Budget.of(1))
    times.append(time.process_time())
    search(problem, Budget.of(600), ITERATIONS)
    return [times[1] - times[0], time.process_time() - times[1]]


def section() -> str:
    rows = []
    for name, public in (("The usual build", ""), (f"`{PUBLIC_NUMBA_ONLY}=1`", "1")):
        with tempfile.TemporaryDirectory() as cache:
            settings = os.environ | {"NUMBA_CACHE_DIR": cache, PUBLIC_NUMBA_ONLY: public}
            printed = subprocess.check_output([sys.executable, "-m", "benchmarks.compiling"], env=settings)
        rows.append([name, *(f"{seconds:.1f} s" for seconds in json.loads(printed))])
    return f"""## Compiling the search

Each build starts with an empty cache, then plans NSFNET with all pairs for CFP. Times are CPU seconds.

{table(f"Build | Compiling, once | {ITERATIONS:,} iterations", rows)}"""


if __name__ == "__main__":
    print(json.dumps(measure()))
