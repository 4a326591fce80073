"""How fast germany50's T-API context is served. A plan file may be given in its place."""

import json
import sys
import time
from collections import Counter
from dataclasses import replace
from urllib.request import ProxyHandler, build_opener

from benchmarks.networks import backbone_plan
from cfp_controller import Plan, read_plan
from emulation import Testbed

CONTEXT = "/restconf/data/tapi-common:context"
REPEATS = 5

HEADER = """\
## T-API

`python -m benchmarks.tapi` runs real agent and controller processes on the `udp` fabric, with {name}
({lightpaths:,} lightpaths). A GET of the whole context is timed at the client, to its last byte.

| Context | Size | Measured |
|---|---|---|"""


def context_row(what: str, url: str, repeats: int = 1, *, protected: int = 0) -> str:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        with build_opener(ProxyHandler({})).open(url, timeout=60) as response:
            body = response.read()
        seconds.append(time.perf_counter() - started)
    connections = json.loads(body)["tapi-common:context"]["tapi-connectivity:connectivity-context"][
        "connection"
    ]
    if not connections or sum(len(connection["route"]) - 1 for connection in connections) != protected:
        raise RuntimeError(f"the context does not show {protected} lightpaths on protection")
    return f"| {what} | {len(body) / 1e6:.1f} MB | {max(seconds):.2f} s |"


def section(plan: Plan | None = None) -> str:
    plan = plan or backbone_plan("germany50")
    ((busiest, load),) = Counter(link for lp in plan.lightpaths for link in lp.route.links).most_common(1)
    with Testbed(plan, "udp", controller_settings={"controller": {"http": "127.0.0.1:0"}}) as net:
        url = f"http://{net.controller.announced['http']}{CONTEXT}"
        # The probes would take half a core from what is being timed.
        no_probes = replace(plan, cycles=(), lightpaths=(), idle_lightpaths=(), cost=None)
        net.carry(no_probes)
        rows = [context_row("The first request", url), context_row(f"Worst of {REPEATS} more", url, REPEATS)]
        net.carry(plan)
        net.wait_for_traffic()
        net.cut(busiest)
        net.carry(no_probes)
        rows.append(context_row("The first after a cut of the busiest link", url, protected=load))
    return "\n".join([HEADER.format(name=plan.name, lightpaths=len(plan.lightpaths)), *rows]) + "\n"


if __name__ == "__main__":
    print(section(read_plan(sys.argv[1]) if sys.argv[1:] else None))
