"""Several controllers in this process, over dummy ROADMs and a real etcd. The drills kill and pause them."""

import json
import socket
import socketserver
import threading
from base64 import b64decode, b64encode
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from select import select
from urllib.request import ProxyHandler, build_opener

import grpc
import pytest
from prometheus_client.parser import text_string_to_metric_families

from cfp_controller.control.serving import server
from cfp_controller.control.standby import election, readiness, term_storage
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.rpc.operator_client import OperatorClient
from cfp_controller.rpc.v1.controller_pb2 import GetLeadershipRequest
from cfp_controller.rpc.v1.controller_pb2_grpc import ControllerStub
from cfp_controller.service.config import read_config, split_address
from emulation.etcd import EtcdCluster
from emulation.services import merged
from tests.control.support import ONE_LIGHTPATH, RETUNED, TRIANGLE, Site
from tests.emulation.support import needs

ON_ETCD = [pytest.mark.slow, needs("etcd")]
PLAN, OTHER, SMALL = map(format_plan, (TRIANGLE, RETUNED, ONE_LIGHTPATH))
QUICK = ("--heartbeat-interval=50", "--election-timeout=500")


class Controllers:
    """Each has a name, and a state folder of that name. They share an `etcd_prefix` with no other test."""

    def __init__(self, site, cluster):
        self.site, self.cluster, self.facts = site, cluster, {}
        self.prefix = f"/{site.folder.name}/"
        self._running, self._clients = {}, ExitStack()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._clients.close()
        for name in reversed(list(self._running)):
            self.stop(name)

    def start(self, name, **own):
        """With `etcd=[]` it runs alone."""
        self.stop(name)
        own = {"etcd": self.cluster.addresses, "etcd_prefix": self.prefix, "etcd_lease_s": 10} | own
        settings = merged(self.site.settings, {"state_dir": name, "controller": own})
        (file := self.site.folder / f"{name}.json").write_text(json.dumps(settings))
        stack = ExitStack()
        self.facts[name] = stack.enter_context(server.running_controller(read_config(file)))
        self._running[name] = stack
        return self.operator(name)

    def stop(self, *names):
        for name in names:
            self._running.pop(name, ExitStack()).close()

    def address(self, name):
        return self.facts[name]["address"]

    def operator(self, *names, **options):
        return self._clients.enter_context(OperatorClient(list(map(self.address, names)), **options))

    def leadership(self, name):
        with grpc.insecure_channel(self.address(name)) as channel:
            return ControllerStub(channel).GetLeadership(GetLeadershipRequest(), timeout=30)

    def metrics(self, name):
        url = f"http://{self.facts[name]['metrics']}/metrics"
        with build_opener(ProxyHandler({})).open(url, timeout=30) as page:
            families = text_string_to_metric_families(page.read().decode())
        return {sample.name: sample.value for family in families for sample in family.samples}

    def stored(self):
        """What etcd holds for these controllers, by key."""
        span = {"key": encoded(self.prefix), "range_end": encoded(self.prefix[:-1] + "0")}
        entries = self.cluster.ask(0, "kv/range", **span)["kvs"]
        return {
            b64decode(e["key"]).decode().removeprefix(self.prefix): b64decode(e["value"]) for e in entries
        }

    def put(self, key, value):
        assert self.cluster.ask(0, "kv/put", key=encoded(self.prefix + key), value=b64encode(value).decode())


def encoded(text):
    return b64encode(text.encode()).decode()


class Relay(socketserver.ThreadingTCPServer):
    """A path to etcd that can be cut, for the requests or only for their answers."""

    daemon_threads = True

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), None)
        self.address, self._target = f"127.0.0.1:{self.server_address[1]}", split_address(target)
        self.cut, self.last_request = False, None
        """A request that holds the bytes of `last_request` is carried out, and cuts the path."""

    def finish_request(self, client, _):
        with suppress(OSError), socket.create_connection(self._target) as member:
            doomed = False
            while not self.cut:
                for ready in select([client, member], [], [], 0.05)[0]:
                    if not (data := ready.recv(65536)) or self.cut:
                        return
                    if ready is member and doomed:
                        self.cut, self.last_request = True, None
                        return
                    doomed |= bool(self.last_request) and self.last_request in data
                    (member if ready is client else client).sendall(data)


@contextmanager
def relay(target):
    with Relay(target) as running:
        threading.Thread(target=running.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield running
        finally:
            running.cut = True
            running.shutdown()


@pytest.fixture(scope="session")
def cluster():
    with EtcdCluster(flags=QUICK) as running:
        yield running


@pytest.fixture
def in_one_process(monkeypatch):
    """os-ken has one manager a process. Nor need each standby start a planner."""
    monkeypatch.setattr(server, "running_apps", lambda *_: nullcontext())
    monkeypatch.setattr(readiness.Readiness, "_prepare", lambda _: None)


@pytest.fixture
def impatient(monkeypatch):
    for module in (election, term_storage):
        monkeypatch.setattr(module, "PATIENCE_S", 0.5)


@pytest.fixture
def pair(tmp_path, cluster, in_one_process):
    with Site(tmp_path) as site, Controllers(site, cluster) as controllers:
        yield controllers
