"""How long a deployment takes, and whether the services last."""

import itertools
import random
import statistics
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.networks import backbone_plan
from cfp_controller import Demand, Network, Plan, design, read_network, read_plan
from cfp_controller.control.controller import WARM_UP_S
from cfp_controller.formats.plan_file import format_plan
from emulation import Service, Testbed
from emulation.drills.variants import reduced

REPEATS = 5
ROUNDS = 1000
CHANGES = 60
OPTIMISE_S = 10
TWO_CYCLES = Path(__file__).parent.parent / "tests" / "data" / "live" / "smallnet-two-cycles.json"

HEADER = f"""\
## Operations

`python -m benchmarks.operations` runs real agent and controller processes on the `udp` fabric. A deployment
is timed at the client, {REPEATS} times, from sending the plan until every new lightpath is lit: that takes
in tracing every cut, staging, committing and saving. An addition and a re-protection are timed likewise,
with their planning. An addition traces the whole plan, so it is also timed on a fuller germany50, with a
lightpath for every ordered pair of nodes.
Optimising is given {OPTIMISE_S} s, on SmallNet after {CHANGES} seeded orders and removals.
The soak cuts, repairs and reverts the links in turn under traffic,
and compares resident memory after the first tenth of the rounds with that at the end.
Two bounded caches of the controller fill meanwhile: its last 5,000 events, and up to 2 MB of SQLite's pages.

| What | Measured |
|---|---|"""


def deployment_rows(plan: Plan) -> list[tuple[str, str]]:
    empty = replace(plan, cycles=(), lightpaths=(), idle_lightpaths=(), cost=None)
    rows = []
    with Testbed(plan, "udp") as net, net.operator() as operator:
        net.carry(empty)  # The probes would take half a core from what is being timed.
        text = format_plan(plan)
        for start, what in ((empty, "onto empty ROADMs"), (reduced(plan), "adding one demand")):
            seconds = []
            for _ in range(REPEATS):
                operator.deploy(format_plan(start))
                started = time.perf_counter()
                answer = operator.deploy(text)
                seconds.append(time.perf_counter() - started)
                if answer.dark:
                    raise RuntimeError(f"{answer.dark[0]} stayed dark")
            size = f"{len(plan.lightpaths):,} lightpaths, {len(net.agents)} agents"
            rows.append((f"Deploy {plan.name} ({size}), {what}", spread(seconds)))
    return rows


def addition_row(plan: Plan) -> tuple[str, str]:
    pairs = random.Random(0)
    seconds = []
    with Testbed(plan, "udp") as net, net.operator() as operator:
        net.carry(replace(plan, cycles=(), lightpaths=(), idle_lightpaths=(), cost=None))
        time.sleep(WARM_UP_S + 2)  # As in service, the planner's process has started.
        for _ in range(REPEATS):
            source, destination = pairs.sample([node.id for node in plan.nodes], 2)
            started = time.perf_counter()
            answer = operator.add_lightpath(source, destination)
            seconds.append(time.perf_counter() - started)
            if answer.dark or answer.difference.hit:
                raise RuntimeError(f"adding {source} > {destination} left a lightpath dark, or hit one")
    return (
        f"`cfp lightpath add` on {plan.name} ({len(plan.lightpaths):,} lightpaths)",
        spread(seconds),
    )


def reprotection_row(plan: Plan) -> tuple[str, str]:
    load = Counter(link for lightpath in plan.lightpaths for link in lightpath.route.links)
    seconds = []
    with Testbed(plan, "udp") as net, net.operator() as operator:
        for link, _ in load.most_common(3):
            net.cut(link)
            started = time.perf_counter()
            answer = operator.reprotect()
            seconds.append(time.perf_counter() - started)
            if answer.dark or not answer.moved:
                raise RuntimeError(f"the re-protection without {link} left traffic dark, or moved none")
            net.repair(link)
            net.revert()
            net.deploy(plan)
    return f"`cfp reprotect` on {plan.name}, for each of its three busiest links", spread(seconds)


def optimisation_row(plan: Plan, seed: int) -> tuple[str, str]:
    chooser, orders, nodes = random.Random(seed), [], [node.id for node in plan.nodes]
    with Testbed(plan, "udp") as net, net.operator() as operator:
        for _ in range(CHANGES):
            if orders and chooser.random() < 0.5:
                operator.remove_lightpath(orders.pop(chooser.randrange(len(orders))))
            else:
                orders += operator.add_lightpath(*chooser.sample(nodes, 2)).lightpaths
        worn = net.plan
        demands = tuple(Demand(lp.source, lp.destination) for lp in worn.lightpaths)
        fresh = design(Network(nodes=worn.nodes, links=worn.links, demands=demands), time_limit=OPTIMISE_S)
        outcomes = []
        for move in (False, True):
            net.wait_for_traffic()
            window = net.measure()
            answer = operator.optimise(move=move, time_limit=OPTIMISE_S)
            net.wait_for_traffic()
            disturbed = sum(not flow.undisturbed for flow in window.read().values())
            outcomes.append(
                f"{answer.cost.total:g} ({len(answer.moved)} moved, {len(answer.difference.hit)} hit, "
                f"{disturbed} lost a frame)"
            )
    return (
        f"`cfp optimise`, then with `--move`, on {len(worn.lightpaths)} lightpaths (seed {seed})",
        f"from {worn.cost.total} to {', then '.join(outcomes)}; a fresh plan costs {fresh.cost.total}",
    )


def spread(seconds: Sequence[float]) -> str:
    return f"median {statistics.median(seconds):.2f} s, worst {max(seconds):.2f} s"


def soak_rows(plan: Plan, rounds: int = ROUNDS) -> list[tuple[str, str]]:
    links = itertools.cycle(sorted({link for lp in plan.lightpaths for link in lp.route.links}))
    good = 0
    with Testbed(plan, "udp") as net:
        services, window = [net.controller, *net.agents.values()], net.measure()
        for number in range(rounds):
            if number == rounds // 10:
                early = list(map(_megabytes, services))
            good += net.cut(link := next(links)).ok
            net.repair(link)
            net.revert()
        late, flows = list(map(_megabytes, services)), window.read().values()
    before, after = max(zip(early[1:], late[1:], strict=True), key=lambda pair: pair[1] - pair[0])
    frames = f"{sum(flow.misdelivered for flow in flows)} of {sum(flow.sent for flow in flows):,}"
    return [
        (f"Soak on {plan.name}: rounds restored, the others undisturbed", f"{good:,} of {rounds:,}"),
        ("Soak: frames misdelivered", frames),
        ("Soak: the controller's memory", f"{early[0]:.1f} MB, then {late[0]:.1f} MB"),
        ("Soak: the memory of the agent that grew most", f"{before:.1f} MB, then {after:.1f} MB"),
    ]


def _megabytes(service: Service) -> float:
    status = Path(f"/proc/{service.pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) / 1024


def section() -> str:
    germany50 = backbone_plan("germany50")
    rows = deployment_rows(germany50)
    fuller = design(read_network("topohub:sndlib/germany50", all_pairs=1), time_limit=15)
    rows += map(addition_row, (germany50, fuller))
    rows.append(reprotection_row(backbone_plan("nsfnet")))
    rows += [optimisation_row(read_plan(TWO_CYCLES), seed) for seed in range(3)]
    rows += soak_rows(design(read_network("example:smallnet")))
    return "\n".join([HEADER, *(f"| {' | '.join(row)} |" for row in rows)]) + "\n"


if __name__ == "__main__":
    print(section())
