"""How long an agent takes from an OpenROADM alarm to the device's acknowledgement of the switch."""

import queue
import statistics
import tempfile
import time
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from cfp_controller.agent.agent import Agent
from cfp_controller.agent.store import AgentStore
from cfp_controller.model.table import Channel, Client, Connection, Port, Rule, Table, link_down, signal_lost
from cfp_controller.openroadm.driver import OpenRoadm
from cfp_controller.openroadm.settings import read_settings
from cfp_controller.rpc.values import Election, fingerprint
from emulation.processes import wait_until
from tests.openroadm.lab import Device, Lab, obstacle

PAIRS = 20
REPEATS = 20

HEADER = f"""\
## OpenROADM

`python -m benchmarks.openroadm` runs an agent against Debian's `netconfd` over SSH on loopback, with
{2 * PAIRS} connections. The time runs from asking the server to raise an alarm until the agent has the
server's acknowledgement of its edit, {REPEATS} times. No light is switched: real ROADMs take seconds more
to level power.

| Alarm | Connections moved | Datastore | Median | Worst |
|---|---|---|---|---|"""


class TimedRoadm(OpenRoadm):
    acknowledged: queue.SimpleQueue[tuple[float, int]] = queue.SimpleQueue()

    def connect(self, changes: Mapping[Port, Port | None]) -> None:
        super().connect(changes)
        self.acknowledged.put((time.perf_counter(), sum(source is not None for source in changes.values())))


def head_end_table() -> Table:
    """Two-way lightpaths on one degree, each with its backup on the other."""

    def pair(link: str, n: int) -> tuple[Connection, ...]:
        return Connection(Client(f"out{n}"), Channel(link, n)), Connection(Channel(link, n), Client(f"in{n}"))

    def pairs(link: str) -> tuple[Connection, ...]:
        return tuple(connection for n in range(1, PAIRS + 1) for connection in pair(link, n))

    rules = (Rule(signal_lost(f"in{n}"), pair("spare", n)) for n in range(1, PAIRS + 1))
    return Table("A", pairs("work"), (Rule(link_down("work"), pairs("spare")), *rules))


def rows(lab: Lab, datastore: str) -> list[str]:
    table, election = head_end_table(), Election(1, "benchmark")
    add, drop = ({f"{way}{n}": f"SRG1-PP{n}" for n in range(1, PAIRS + 1)} for way in ("out", "in"))
    found = []
    with Device(lab, datastore) as device:
        options = device.options(degrees={"work": 1, "spare": 2}, add=add, drop=drop)
        with (
            closing(TimedRoadm(read_settings(options, Path()))) as driver,
            closing(AgentStore(device.folder, "A")) as store,
            closing(Agent("A", driver, store)) as agent,
        ):
            agent.stage(election, [table])
            agent.commit(election, fingerprint(table))
            wait_until(lambda: not agent.status().awaited, 30)
            for name, resource in (("One channel", "cfp-NMC-1/0-L1-191.35"), ("A whole degree", 1)):
                times = []
                for _ in range(REPEATS):
                    time.sleep(0.2)  # Let the agent finish with the revert before.
                    started = time.perf_counter()
                    device.set_alarm(resource)
                    ended, moved = driver.acknowledged.get(timeout=30)
                    times.append(1000 * (ended - started))
                    device.set_alarm(resource, raised=False)
                    wait_until(lambda: not agent.status().active, 30)
                    agent.revert(election, agent.status().latched)
                    driver.acknowledged.get(timeout=30)
                figures = f"{statistics.median(times):.0f} ms | {max(times):.0f} ms"
                found.append(f"| {name} | {moved} | {datastore} | {figures} |")
    return found


def section() -> str:
    if why := obstacle():
        raise SystemExit(f"cannot measure the OpenROADM driver: {why}")
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        lab.add_ports(PAIRS)
        return "\n".join([HEADER, *rows(lab, "running"), *rows(lab, "candidate")]) + "\n"


if __name__ == "__main__":
    print(section())
