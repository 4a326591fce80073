import errno
import re
import shutil
import socket
import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from http.client import HTTPSConnection

import grpc
import pytest
import trustme

from cfp_controller import CfpError, InputError
from cfp_controller.control.serving import metrics_server
from cfp_controller.control.serving.extensions import Endpoint
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.rpc.security import Tls, agent_name, check_plaintext, server_context
from cfp_controller.rpc.transport import CallError, listening_error
from cfp_controller.rpc.values import Election
from cfp_controller.service.config import split_address
from tests.control.support import TRIANGLE, Site, soon
from tests.support import ROOT

PLAN = format_plan(TRIANGLE)
NAMES = ("controller", "a.agent", "b.agent", "c.agent", "ops.admin", "noc.reader")


class Certificates:
    """A folder with ca.pem, and NAME.pem and NAME.key for each holder."""

    def __init__(self, folder):
        self.folder, self.ca = folder, folder / "ca.pem"

    def issue(self):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca)
        for name in NAMES:
            leaf = authority.issue_cert(f"{name}.cfp.internal")
            leaf.cert_chain_pems[0].write_to_path(self.folder / f"{name}.pem")
            leaf.private_key_pem.write_to_path(self.folder / f"{name}.key")
        return self

    def files(self, name):
        return {"certificate": str(self.folder / f"{name}.pem"), "key": str(self.folder / f"{name}.key")}

    def tls(self, name, ca=None):
        return Tls.read(ca or self.ca, self.folder / f"{name}.pem", self.folder / f"{name}.key")

    def site(self, folder):
        agents = {node: self.files(f"{node.lower()}.agent") for node in "ABC"}
        operator, controller = self.files("ops.admin"), self.files("controller")
        return Site(folder, ca=str(self.ca), controller=controller, agents=agents, operator=operator)


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("tls")).issue()


@pytest.fixture
def site(tmp_path, certificates):
    with certificates.site(tmp_path) as running:
        yield running


def code_of(call):
    with pytest.raises(CallError) as refusal:
        call()
    return refusal.value.code


def test_an_admin_changes_and_a_reader_only_looks(site, certificates, cfp):
    admin = site.start_controller(certificates.tls("ops.admin"))
    assert admin.deploy(PLAN).deployment.user == "ops.admin.cfp.internal"
    reader = site.operator(certificates.tls("noc.reader"))
    assert reader.status().ok and reader.history().in_force == 1 and list(reader.events())
    assert reader.pull().plan == PLAN
    for call in (
        lambda: reader.deploy(PLAN),
        lambda: reader.add_lightpath("A", "C"),
        lambda: reader.remove_lightpath("L1"),
        lambda: reader.start_maintenance("A-B"),
        lambda: reader.end_maintenance("A-B"),
        *(reader.rollback, reader.revert, reader.reprotect, reader.optimise, reader.adopt, reader.backup),
    ):
        assert code_of(call) is grpc.StatusCode.PERMISSION_DENIED
    agent = site.operator(certificates.tls("a.agent"))
    for call in (agent.status, agent.history, agent.pull, lambda: list(agent.events())):
        assert code_of(call) is grpc.StatusCode.PERMISSION_DENIED
    assert cfp("status", "--config", site.file, "--json").json["ok"]


def test_strangers_get_no_connection(site, certificates, tmp_path_factory):
    other = Certificates(tmp_path_factory.mktemp("other")).issue()
    site.start_controller()
    for tls in (None, other.tls("ops.admin", certificates.ca)):
        assert code_of(site.operator(tls).status) is grpc.StatusCode.UNAVAILABLE
    for tls in (None, other.tls("controller", certificates.ca)):
        agent = site.agent("A", tls=tls)
        assert code_of(lambda: agent.claim(Election(9, "x"))) is grpc.StatusCode.UNAVAILABLE  # noqa: B023


@pytest.mark.parametrize("holder", ["b.agent", "ops.admin"])
def test_an_agent_obeys_only_a_controller(site, certificates, holder):
    agent = site.agent("A", tls=certificates.tls(holder))
    for call in (lambda: agent.claim(Election(9, "x")), agent.read, lambda: next(agent.statuses())):
        assert code_of(call) is grpc.StatusCode.PERMISSION_DENIED
    assert site.agent("A", tls=certificates.tls("controller")).status().election == Election()


def test_the_controller_checks_which_node_it_reached(site, certificates):
    site.start_agent("A", agents={"A": certificates.files("b.agent")})
    admin = site.start_controller(certificates.tls("ops.admin"), controller={"agent_timeout_s": 2})
    soon(lambda: [agent.connected for agent in admin.status().agents] == [False, True, True])
    with pytest.raises(CfpError, match="agent A"):
        admin.deploy(PLAN)
    assert not any(site.connections().values())


def test_two_nodes_cannot_share_a_certificate_name(site):
    assert agent_name("São Paulo 2") == "s-o-paulo-2.agent.cfp.internal"
    with pytest.raises(InputError, match="set certificate_name"):
        site.start_controller(agents={"a": {"address": site.address("A")}})


@pytest.mark.parametrize(
    ("key", "file", "message"),
    [
        ("key", "b.agent.key", "not the unencrypted PEM key"),
        ("certificate", "a.agent.key", "not a PEM certificate"),
        ("key", "missing", "cannot read"),
        ("key", None, "half configured"),
    ],
)
def test_wrong_files_are_bad_input(site, certificates, key, file, message):
    with pytest.raises(InputError, match=message):
        site.start_agent("A", agents={"A": {key: file and str(certificates.folder / file)}})


def test_plaintext_is_for_loopback_unless_allowed():
    for address in ("127.0.0.1:1", "localhost:1", "[::1]:1"):
        check_plaintext(address, allowed=False)
    for address in ("0.0.0.0:1", "[::]:1", "localhost.example:1"):
        check_plaintext(address, allowed=True)
        with pytest.raises(InputError, match="needs TLS"):
            check_plaintext(address, allowed=False)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_the_guides_openssl_commands_make_working_certificates(tmp_path):
    guide = (ROOT / "docs" / "operations.md").read_text()
    (script,) = re.findall(r"```sh\n(openssl.*?)```", guide, re.S)
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True, capture_output=True)
    certificates = Certificates(tmp_path)
    with certificates.site(tmp_path) as site:
        assert site.start_controller(certificates.tls("ops.admin")).deploy(PLAN).deployment.id == 1


@pytest.mark.parametrize(("days", "message"), [(-2, "expired on"), (2, "not valid until")])
def test_a_certificate_out_of_date_is_named_at_the_start(tmp_path, days, message):
    authority, start = trustme.CA(), datetime.now(UTC) + timedelta(days)
    leaf = authority.issue_cert("a.agent.cfp.internal", not_before=start, not_after=start + timedelta(1))
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    leaf.cert_chain_pems[0].write_to_path(tmp_path / "a.pem")
    leaf.private_key_pem.write_to_path(tmp_path / "a.key")
    with pytest.raises(InputError, match=f"a.pem: .*{message}"):
        Certificates(tmp_path).tls("a")


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
@pytest.mark.parametrize(("key", "name"), [("ed25519", "Ed25519"), ("ec -pkeyopt group:P-521", "P-521")])
def test_a_key_that_grpc_cannot_use_is_named_at_the_start(tmp_path, key, name):
    command = f"openssl req -x509 -newkey {key} -nodes -subj /CN=a -keyout ca.key -out ca.pem"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    with pytest.raises(InputError, match=f"its key is {name}"):
        Certificates(tmp_path).tls("ca")


def test_an_idle_connection_holds_up_neither_https_metrics_nor_the_stop(site, certificates, monkeypatch):
    monkeypatch.setattr(metrics_server, "is_loopback", lambda address: False)
    monkeypatch.setattr(metrics_server, "IDLE_S", 3600)
    admin = site.start_controller(certificates.tls("ops.admin"), controller={"metrics": "127.0.0.1:0"})
    admin.deploy(PLAN)
    context, address = (
        ssl.create_default_context(cafile=certificates.ca),
        split_address(site.facts["metrics"]),
    )
    context.check_hostname = False
    with socket.create_connection(address):
        with pytest.raises(OSError):
            scrape(address, context)
        context.load_cert_chain(*certificates.files("noc.reader").values())
        left = re.findall(r"cfp_certificate_expiry_seconds{(.*)} (.*)", scrape(address, context))
        site.stop("controller")
    assert len(left) == 5 and all(float(seconds) > 86_400 for _, seconds in left)


def scrape(address, context):
    connection = HTTPSConnection(*address, context=context, timeout=30)
    try:
        connection.request("GET", "/metrics")
        return connection.getresponse().read().decode()
    finally:
        connection.close()


def test_a_further_server_tells_roles_as_grpc_does(site):
    config = site.configure()
    endpoint = Endpoint(None, config, "127.0.0.1:0", server_context(config))
    peer = {"subjectAltName": (("email", "ops.admin.cfp.internal"), ("DNS", "noc.reader.cfp.internal"))}
    assert endpoint.caller(peer, "reader", "admin") == "noc.reader.cfp.internal"
    assert endpoint.caller(peer, "admin") is endpoint.caller(None, "reader") is None


def test_an_address_that_is_not_up_yet_is_no_bad_input(monkeypatch):
    """Bad input exits 2, on which a service manager may give up."""

    def bind(*_):
        raise OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address")

    monkeypatch.setattr(socket.socket, "bind", bind)
    error = listening_error("127.0.0.1:7471")
    assert "not up yet" in str(error) and not isinstance(error, InputError)
