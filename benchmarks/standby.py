"""How soon a standby takes over, and what etcd has to hold."""

import json
import random
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.networks import backbone_plan
from benchmarks.operations import spread
from benchmarks.scale import mesh
from cfp_controller import Plan, design, read_network
from cfp_controller.rpc.operator_client import OperatorClient
from emulation import Service, Testbed
from emulation.etcd import EtcdCluster
from emulation.processes import wait_until

REPEATS = 5
ENDS = {"kill -9": Service.kill, "SIGTERM": Service.terminate}

HEADER = f"""\
## A standby controller

`python -m benchmarks.standby` runs two controllers, an etcd of three members and one agent a node, all on
one machine, with the default lease of 3 s. A time runs from the signal to the active controller, and is taken
at the client: until the standby answers as the active one, and until a lightpath that is then ordered is lit.
germany50 is timed {REPEATS} times with no probes running, and then goes through it once more under traffic.

| What | Measured |
|---|---|"""


@contextmanager
def pair(plan: Plan) -> Iterator[tuple[Testbed, OperatorClient, EtcdCluster]]:
    with ExitStack() as stack:
        etcd = stack.enter_context(EtcdCluster())
        own = {"etcd": etcd.addresses, "agent_timeout_s": 60}  # All the agents share our cores.
        net = stack.enter_context(Testbed(plan, "udp", controller_settings={"controller": own}))
        net.carry(replace(plan, cycles=(), lightpaths=(), idle_lightpaths=(), cost=None))
        net.start_controller()
        with net.operator() as operator:
            yield net, operator, etcd


def order(plan: Plan, operator: OperatorClient, pairs: random.Random) -> None:
    answer = operator.add_lightpath(*pairs.sample([node.id for node in plan.nodes], 2))
    if answer.dark or answer.difference.hit:
        raise RuntimeError("an order left a lightpath dark, or hit one")


def takeover(
    net: Testbed, operator: OperatorClient, end: Callable[[Service], None], then: Callable[[], None]
) -> tuple[float, float]:
    """The seconds until the standby is active, and until it has done `then`. The other is started again."""
    address = operator.status().leadership.active
    old = next(controller for controller in net.controllers if controller.address == address)
    started = time.perf_counter()
    end(old)
    if not wait_until(lambda: operator.history(limit=1) and operator.address != address, 60):
        raise RuntimeError("the standby did not take over")
    active = time.perf_counter() - started
    then()
    done = time.perf_counter() - started
    wait_until(lambda: not old.running, 60)
    old.restart()
    return active, done


def takeover_rows(plan: Plan) -> Iterator[tuple[str, str]]:
    pairs, size = random.Random(0), f"{plan.name} ({len(plan.lightpaths):,} lightpaths)"
    with pair(plan) as (net, operator, _):
        for name, end in ENDS.items():
            times = [
                takeover(net, operator, end, lambda: order(plan, operator, pairs)) for _ in range(REPEATS)
            ]
            active, done = zip(*times, strict=True)
            yield f"After {name} on {size}: the standby is active", spread(active)
            yield f"After {name}: its first order is lit", spread(done)
        seconds = []
        for _ in range(REPEATS):
            started = time.perf_counter()
            order(plan, operator, pairs)
            seconds.append(time.perf_counter() - started)
        yield "An order with no takeover before it", spread(seconds)
        net.follow()
        net.wait_for_traffic(timeout=60)
        window = net.measure()
        for end in ENDS.values():
            takeover(net, operator, end, lambda: order(plan, operator, pairs))
        flows = window.read().values()
        lost = f"{sum(flow.lost for flow in flows):,} of {sum(flow.sent for flow in flows):,}"
        yield "Frames lost over both takeovers and their orders", lost


def large_rows(plan: Plan) -> Iterator[tuple[str, str]]:
    size = f"{len(plan.nodes)} nodes and {len(plan.lightpaths):,} lightpaths"
    with pair(plan) as (net, operator, etcd):
        megabytes = int(etcd.ask(0, "maintenance/status")["dbSize"]) / 1e6
        yield f"etcd's database with a plan of {size}", f"{megabytes:.1f} MB"
        active, done = takeover(net, operator, Service.kill, lambda: order(plan, operator, random.Random(0)))
        yield (
            "After kill -9 on that plan: active, and its first order lit",
            f"{active:.1f} s, and {done:.1f} s",
        )


def section() -> str:
    rows = list(takeover_rows(backbone_plan("germany50")))
    with TemporaryDirectory() as folder:
        (file := Path(folder, "mesh.json")).write_text(json.dumps(mesh(30, 10_000)))
        rows += large_rows(design(read_network(file), time_limit=30))
    return "\n".join([HEADER, *(f"| {' | '.join(row)} |" for row in rows)]) + "\n"


if __name__ == "__main__":
    print(section())
