"""How etcd is reached."""

import json
import ssl
import subprocess
import sys

import pytest
import trustme

from cfp_controller import InputError
from cfp_controller.control.serving import server
from cfp_controller.control.standby.etcd import Etcd
from cfp_controller.service.config import Config, ControllerConfig
from emulation.etcd import EtcdCluster
from tests.control.standby.support import ON_ETCD, PLAN, QUICK, Controllers
from tests.control.support import Site

pytestmark = ON_ETCD


def issue(authority, folder, name, host):
    files = {"ca": f"{name}-ca.pem", "certificate": f"{name}.pem", "key": f"{name}.key"}
    leaf = authority.issue_cert(host)
    for pem, file in zip(
        (authority.cert_pem, leaf.cert_chain_pems[0], leaf.private_key_pem), files.values(), strict=True
    ):
        pem.write_to_path(folder / file)
    return {f"etcd_{key}": str(folder / file) for key, file in files.items()}


def test_both_ends_check_the_other_s_certificate(tmp_path, in_one_process, monkeypatch):
    authority = trustme.CA()
    ca, certificate, key = issue(authority, tmp_path, "member", "127.0.0.2").values()
    ours = issue(authority, tmp_path, "ours", "controller.cfp.internal")
    foreign = issue(trustme.CA(), tmp_path, "foreign", "controller.cfp.internal")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", foreign["etcd_ca"])  # It must not count.
    context = ssl.create_default_context(cafile=ca)
    context.load_cert_chain(certificate, key)
    flags = (
        f"--cert-file={certificate}",
        f"--key-file={key}",
        f"--trusted-ca-file={ca}",
        "--client-cert-auth",
    )
    with (
        EtcdCluster(1, (*QUICK, *flags), context) as cluster,
        Site(tmp_path) as site,
        Controllers(site, cluster) as pair,
    ):
        distrusting = pair.start("a", **ours | {"etcd_ca": foreign["etcd_ca"]})
        assert "TLS fails: certificate verify failed" in distrusting.status().leadership.fault
        assert "cannot be reached" in pair.start("a", **foreign | {"etcd_ca": ca}).status().leadership.fault
        assert pair.start("a", **ours).deploy(PLAN).deployment.id == 1


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        ({"etcd": ("etcd.invalid:2379",)}, "not on loopback, so it needs TLS"),
        ({"etcd": ("127.0.0.1:1",), "etcd_ca": "ca.pem"}, "half configured"),
    ],
)
def test_plain_text_is_refused_before_any_call(own, cause):
    with pytest.raises(InputError, match=cause):
        Etcd(Config(controller=ControllerConfig(**own)), timeout=1)


def test_the_extra_is_named_where_it_is_missing(pair, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"controller\.etcd: .*cfp-controller\[etcd\]"):
        pair.start("a")


def test_a_controller_that_runs_alone_needs_no_etcd3gw(tmp_path):
    (file := tmp_path / "cfp.json").write_text(json.dumps({"controller": {"address": "127.0.0.1:0"}}))
    program = f"""if True:
        import sys
        sys.modules["etcd3gw"] = None
        from cfp_controller.control.serving.server import running_controller
        from cfp_controller.service.config import read_config
        with running_controller(read_config({str(file)!r})) as facts:
            print(*facts)"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert done.stdout == "address\n", done.stderr
