"""Agents and a controller in this process, over dummy ROADMs, with real gRPC between them."""

import json
import shutil
import sqlite3
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import pytest

import cfp_controller.examples
from cfp_controller import compile_tables, read_plan
from cfp_controller.agent.dummy import DummyRoadm
from cfp_controller.agent.server import running_agent
from cfp_controller.control.serving.server import running_controller
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.table import link_down
from cfp_controller.rpc.agent_client import AgentClient
from cfp_controller.rpc.operator_client import OperatorClient
from cfp_controller.rpc.v1.controller_pb2 import Event, LightpathStatus
from cfp_controller.service.config import read_config
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.machine import Machine
from emulation.drills.variants import retuned
from emulation.processes import wait_until
from emulation.services import merged
from tests.support import DATA

EXAMPLES = Path(cfp_controller.examples.__file__).parent
TRIANGLE_FILE = EXAMPLES / "triangle-plan.json"
TRIANGLE = assign_channels(read_plan(TRIANGLE_FILE))
ONE_LIGHTPATH = replace(TRIANGLE, name="one", lightpaths=TRIANGLE.lightpaths[:1])
ROADMS = {}
RETUNED, _ = retuned(TRIANGLE)
TAPI_ORDER = "ffb006d4-349e-4d2f-817e-0906c88458d0"
"""In the released state of version 2."""


def released_state(version, folder):
    """Fill the folder with what the services of a release have stored."""
    folder.mkdir(exist_ok=True)
    for file in (DATA / f"state-v{version}").iterdir():
        if file.suffix == ".sql":
            with closing(sqlite3.connect(folder / f"{file.stem}.sqlite")) as database:
                database.executescript(file.read_text())
        else:
            shutil.copy(file, folder)
    return folder


def at_rest(plan):
    return {node: Machine(table).at_rest for node, table in compile_tables(plan).items()}


def phases(operator):
    return [deployment.phase for deployment in operator.history().deployments]


def soon(condition):
    assert wait_until(condition, 30, pause=0.02)


def kinds(operator, after=0):
    return [(Event.Kind.Name(event.kind).lower(), event.subject) for event in operator.events(after)]


def states(operator):
    return {lp.id: LightpathStatus.State.Name(lp.state).lower() for lp in operator.status().lightpaths}


class Roadm(DummyRoadm):
    """Records each change, and fails on demand."""

    def __init__(self, links):
        super().__init__(links)
        self.changes = []
        self.refuses = lambda changes: False

    def connect(self, changes):
        if self.refuses(changes):
            raise OSError("the switch is stuck")
        self.changes.append(dict(changes))
        super().connect(changes)


def roadm(key):
    return ROADMS[key]


class Site:
    """An agent for each ROADM, by default the triangle's, and a controller after `start_controller`."""

    def __init__(self, folder, roadms=None, **settings):
        self.folder, self.file = folder, folder / "cfp.json"
        self.roadms = roadms or {n: Roadm(k.id for k in TRIANGLE.links if n in (k.a, k.b)) for n in "ABC"}
        ROADMS.update({f"{folder}{node}": device for node, device in self.roadms.items()})
        anywhere = {"address": "127.0.0.1:0"}
        driver = anywhere | {"driver": f"{__name__}:roadm"}
        agents = {node: driver | {"options": {"key": f"{folder}{node}"}} for node in self.roadms}
        self.settings = merged({"controller": anywhere, "agents": agents}, settings)
        self._running, self._clients = {}, ExitStack()

    def __enter__(self):
        for node in self.roadms:
            self.start_agent(node)
        return self

    def __exit__(self, *_):
        self._clients.close()
        for name in reversed(list(self._running)):
            self.stop(name)

    def configure(self, **settings):
        self.settings = merged(self.settings, settings)
        self.file.write_text(json.dumps(self.settings))
        return read_config(self.file)

    def start_agent(self, node, **settings):
        self.stop(node)
        facts = self._start(node, running_agent(self.configure(**settings), node))
        self.configure(agents={node: {"address": facts["address"]}})

    def start_controller(self, tls=None, **settings):
        self.stop("controller")
        self.facts = self._start("controller", running_controller(self.configure(**settings)))
        self.configure(controller={"address": self.facts["address"]})
        return self.operator(tls)

    def stop(self, name):
        self._running.pop(name, ExitStack()).close()

    def operator(self, tls=None):
        return self._clients.enter_context(OperatorClient(self.facts["address"], tls=tls))

    def address(self, node):
        return self.settings["agents"][node]["address"]

    def agent(self, node, **options):
        return self._clients.enter_context(AgentClient(self.address(node), node, **options))

    def set_link(self, link, *, down):
        for device in self.roadms.values():
            if link in device.links():
                device.set_alarms({link_down(link): down})

    def connections(self):
        return {node: device.connections() for node, device in self.roadms.items()}

    @property
    def database(self):
        return self.folder / "cfp-state" / "controller.sqlite"

    def restore(self, backup, **settings):
        """Start the controller on a copy of its database, or with `None` on no database."""
        self.stop("controller")
        for file in self.database.parent.glob("controller.sqlite*"):
            file.unlink()
        if backup is not None:
            self.database.write_bytes(backup)
        return self.start_controller(**settings)

    def _start(self, name, service):
        self._running[name] = ExitStack()
        return self._running[name].enter_context(service)


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as running:
        yield running


@pytest.fixture
def operator(site):
    """The client of a controller that has deployed the triangle."""
    client = site.start_controller()
    client.deploy(format_plan(TRIANGLE))
    return client
