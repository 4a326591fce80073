"""How long the planner's worker takes over one change to a live plan."""

import json
import random
import subprocess
import sys
import time
from statistics import median

from benchmarks.networks import backbone_plan
from benchmarks.planning import table
from cfp_controller import verify
from cfp_controller.formats.plan_file import format_plan, parse_plan

ADDITIONS = 20
CUTS = 5


class Worker(subprocess.Popen):
    def __init__(self):
        command = [sys.executable, "-m", "cfp_controller.planner.worker"]
        super().__init__(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def ask(self, **request) -> tuple[dict, float]:
        start = time.perf_counter()
        print(json.dumps(request), file=self.stdin, flush=True)
        reply = json.loads(self.stdout.readline())
        if "error" in reply:
            raise RuntimeError(reply["error"]["message"])
        return reply, time.perf_counter() - start


def row(change: str, seconds: list[float], outcome: str) -> list[object]:
    return [f"{change} ({len(seconds)} times)", f"{median(seconds):.2f} s", f"{max(seconds):.2f} s", outcome]


def additions(worker: Worker, name: str, plan) -> list[object]:
    """One after another, every other one two-way."""
    chooser, text, seconds = random.Random(0), format_plan(plan), []
    for number in range(ADDITIONS):
        source, destination = (node.id for node in chooser.sample(plan.nodes, 2))
        request = {"source": source, "destination": destination, "two_way": number % 2 == 1}
        reply, took = worker.ask(plan=text, add=request)
        text = reply["plan"]
        seconds.append(took)
    verify(grown := parse_plan(text)).require()
    return row(f"Add a lightpath to {name}", seconds, f"total from {plan.cost.total} to {grown.cost.total}")


def cuts(worker: Worker, name: str, plan, count: int) -> list[object]:
    """Each from the same plan."""
    totals, seconds = [], []
    for link in random.Random(0).sample(plan.links, count):
        reply, took = worker.ask(plan=format_plan(plan), without=[link.id])
        verify(changed := parse_plan(reply["plan"])).require()
        totals.append(changed.cost.total)
        seconds.append(took)
    outcome = f"total from {plan.cost.total} to {min(totals)} - {max(totals)}"
    return row(f"Protect {name} again without one link", seconds, outcome)


def section() -> str:
    nsfnet, germany = backbone_plan("nsfnet"), backbone_plan("germany50")
    with Worker() as worker:
        worker.ask(plan=format_plan(nsfnet), without=[])
        rows = [
            additions(worker, "germany50", germany),
            cuts(worker, "NSFNET", nsfnet, CUTS),
            cuts(worker, "germany50", germany, 2),
        ]
    return f"""## Changing a plan

CFP plans of NSFNET ({len(nsfnet.lightpaths)} lightpaths) and germany50 ({len(germany.lightpaths):,}).
Times are from the request to the reply of the controller's planning process, once that has started.
They leave out deploying.

{table("Change | Median | Worst | Capacity", rows)}"""


if __name__ == "__main__":
    print(section())
