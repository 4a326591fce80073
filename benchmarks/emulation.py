"""Outages measured at the receivers, with every link or node failed in turn."""

import os
import statistics
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from benchmarks.networks import backbone_plan, backbone_run
from cfp_controller import Plan, design, read_network
from cfp_controller.model.failure import FailureKind, failures_of
from emulation import Testbed
from emulation.documents import Document
from emulation.fabric import FabricKind, kernel_obstacle
from emulation.sweep import sweep

HEADER = """\
## Emulation

`python -m benchmarks.emulation` starts a controller and one agent a node, and fails, repairs and reverts
every link, or every node, once. The plans are those of the tables above. "Restored" counts a lightpath once
for each failure that hits it. It leaves out those that end at the dead node, which nothing can restore.

### Without propagation

These outages are measured, and time software on a shared machine: light takes no time, and nor does a
switch. They grow with the number of channels on the cut link and of agents that must share the cores, and say
nothing of which scheme is faster in a fibre. The controller runs at a lower priority than the nodes.
An outage runs from the last frame received before the failure
to the first one after it, so it is overstated by up to two probe intervals.
Memory is the proportional set size of the fabric, the
agents and the controller, plus the growth of the kernel's unreclaimable and per-CPU memory.

| Network | Scheme | Fabric | Lightpaths | Restored | Misdelivered | Others disturbed | Median outage \
| Worst outage | Median last switch | Probe interval: cut link, others | Ready | Memory |
|---|---|---|---|---|---|---|---|---|---|---|---|---|"""

PROPAGATION_HEADER = """
### With propagation

`--propagation` adds 5 µs a km. The modelled outage is the tracer's, for the same lightpath and cut, at the
switching time that is emulated. The error is the difference of the two, without its sign. A recovery time, as
`cfp verify` gives it, can be longer than an outage: it runs from the cut, while frames past it still arrive.

| Network | Scheme | Switching time | Restored | Median outage, measured | Median outage, modelled \
| Worst outage, measured | Worst outage, modelled | Median error |
|---|---|---|---|---|---|---|---|---|"""


class Case(NamedTuple):
    plan: Plan
    fabric: FabricKind = "auto"
    remark: str = ""
    fail: FailureKind = "links"
    kill_controller: bool = False
    limits: tuple[str, ...] = ()


def _cases() -> list[Case]:
    trails, _ = backbone_run("nsfnet", "--plain")
    return [
        Case(design(read_network("example:smallnet")), "udp", ", controller dead", kill_controller=True),
        Case(backbone_plan("nsfnet"), "udp"),
        *(Case(backbone_plan("nsfnet", scheme)) for scheme in ("cfp", "p-cycle", "1+1", "fipp")),
        Case(trails, remark=", plain equipment", limits=("plain",)),
        Case(backbone_plan("nsfnet", "hybrid", "--protect", "nodes"), remark=", dead nodes", fail="nodes"),
        Case(backbone_plan("germany50")),
    ]


def _kilobytes(path: Path, *fields: str) -> int:
    lines = (line.split() for line in path.read_text().splitlines())
    return sum(int(words[1]) for words in lines if words[0].rstrip(":") in fields)


def _kernel_kilobytes() -> int:
    return _kilobytes(Path("/proc/meminfo"), "SUnreclaim", "Percpu")


def _process_kilobytes(net: Testbed) -> int:
    # The fabric's process leads the group.
    pids = [os.getpgid(net.controller.pid), net.controller.pid, *(agent.pid for agent in net.agents.values())]
    return sum(_kilobytes(Path(f"/proc/{pid}/smaps_rollup"), "Pss") for pid in pids)


def _flows(document: Document) -> list[Document]:
    return [flow for cut in document["cuts"] for flow in cut["flows"]]


def _restored(document: Document, plan: Plan) -> str:
    ends = {lightpath.id: (lightpath.source, lightpath.destination) for lightpath in plan.lightpaths}
    restored = [
        flow["restored"]
        for cut in document["cuts"]
        for flow in cut["flows"]
        if cut["kind"] != "nodes" or cut["link"] not in ends[flow["lightpath"]]
    ]
    return f"{sum(restored):,} of {len(restored):,}{'' if document['ok'] else ', **FAILED**'}"


def _median(document: Document, field: str) -> str:
    return f"{statistics.median(f[field] for f in _flows(document) if f[field] is not None):.1f} ms"


def _line(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def _row(case: Case) -> str:
    plan, memory = case.plan, "not measured"
    failures = [failure for failure in failures_of(plan, [case.fail]) if failure.kind == case.fail]
    before = _kernel_kilobytes() if sys.platform == "linux" else 0
    with Testbed(plan, case.fabric, limits=case.limits) as net:
        document = sweep(net, failures, kill_controller=case.kill_controller)
        with suppress(OSError):
            memory = f"{(_process_kilobytes(net) + max(0, _kernel_kilobytes() - before)) / 1024:,.0f} MB"
    cuts: list[Document] = document["cuts"]
    return _line(
        plan.name + case.remark,
        plan.scheme,
        net.fabric,
        f"{len(plan.lightpaths):,}",
        _restored(document, plan),
        sum(cut["misdelivered"] for cut in cuts),
        sum(len(cut["disturbed"]) for cut in cuts),
        _median(document, "outage_ms"),
        f"{document['worst_outage_ms']:.1f} ms",
        _median(document, "switch_ms"),
        f"up to {max(cut['probe_interval_ms'] for cut in cuts):g} ms, {document['probe_interval_ms']:g} ms",
        f"{document['ready_s']:.1f} s",
        memory,
    )


def _propagation_row(plan: Plan, switching_ms: float) -> str:
    with Testbed(plan, propagation=True, switching_ms=switching_ms) as net:
        document = sweep(net)
    return _line(
        plan.name + (f", reach {plan.options.reach:,g} km" if plan.options.reach else ""),
        plan.scheme,
        f"{switching_ms:g} ms",
        _restored(document, plan),
        _median(document, "outage_ms"),
        _median(document, "modelled_outage_ms"),
        *(
            f"{document[f]:.1f} ms"
            for f in ("worst_outage_ms", "worst_modelled_outage_ms", "median_error_ms")
        ),
    )


def section() -> str:
    obstacle = kernel_obstacle()
    remark = [f"\nThe kernel fabric could not run here: {obstacle}."] if obstacle else []
    cfp, in_reach = backbone_plan("nsfnet"), backbone_plan("nsfnet", "hybrid", "--reach", 4000)
    delayed = (_propagation_row(*case) for case in ((cfp, 0), (cfp, 10), (in_reach, 0)))
    return "\n".join([HEADER, *map(_row, _cases()), *remark, PROPAGATION_HEADER, *delayed]) + "\n"


if __name__ == "__main__":
    print(section())
