"""The controller's HTTP server, without a browser."""

import json
import socket
import ssl
import threading
from contextlib import ExitStack

import pytest

from cfp_controller import InputError
from cfp_controller.control.network import operational
from cfp_controller.control.watching.observer import Observer
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.rpc.v1.controller_pb2 import Event
from cfp_controller.service.config import split_address
from cfp_controller.web import live
from cfp_controller.web.news import LINES, News
from tests.control.support import ONE_LIGHTPATH, TRIANGLE
from tests.rpc.test_security import Certificates
from tests.web.support import HTTP, ask, state_when

PATHS = ("/", "/live/plan", "/live/state")


def test_the_state_follows_a_cut_and_then_a_new_plan(site, operator):
    address = site.facts["http"]
    at_rest = state_when(address, lambda state: state["ok"])
    assert (at_rest["carried"], at_rest["lightpaths"]) == (2, {})
    site.set_link("A-B", down=True)
    cut = state_when(address, lambda s: s["exposureKnown"] and "parts" in s["lightpaths"].get("0", {}))
    assert [link["state"] for link in cut["links"]] == ["down", "up", "up"]
    # Arc 4 runs along A-C, and arc 3 against B-C.
    assert cut["lightpaths"]["0"]["parts"] == [["cycle", 0, [4, 3]]]
    assert cut["lightpaths"]["0"]["exposedTo"]["links"] == [1, 2]
    assert ("link_cut", ["A-B"]) in [(line["kind"], line["subjects"]) for line in cut["events"]]
    site.set_link("A-B", down=False)
    repaired = state_when(address, lambda state: "revertInS" in state["links"][0])
    assert 0 < repaired["links"][0]["revertInS"] <= 300
    operator.revert()
    operator.deploy(format_plan(ONE_LIGHTPATH), force=True)
    changed = state_when(address, lambda state: state["ok"] and state["deployment"] == 2)
    plan = json.loads(ask(address, "/live/plan")[1])
    assert (plan["version"], len(plan["lightpaths"])) == (changed["plan"], 1)


def test_with_nothing_new_the_answer_is_an_empty_heartbeat(site, operator, monkeypatch):
    address = site.facts["http"]
    version = state_when(address, lambda state: state["ok"] and state["exposureKnown"])["version"]
    monkeypatch.setattr(live, "HEARTBEAT_S", 0.01)
    assert ask(address, f"/live/state?after={version}") == (204, b"")


def test_a_change_is_shown_while_exposure_is_still_being_worked_out(site, operator, monkeypatch):
    started, release = threading.Event(), threading.Event()
    monkeypatch.setattr(operational, "exposure", lambda *_: started.set() or release.wait(60))
    address = site.facts["http"]
    try:
        state_when(address, lambda state: state["ok"])
        assert started.wait(30)
        site.set_link("A-B", down=True)
        assert not state_when(address, lambda state: state["links"][0]["state"] == "down")["exposureKnown"]
    finally:
        release.set()
    state_when(address, lambda state: state["exposureKnown"])


def test_a_state_that_cannot_be_told_is_not_served_stale(site, operator, monkeypatch):
    address = site.facts["http"]
    version = state_when(address, lambda state: state["ok"] and state["exposureKnown"])["version"]
    with monkeypatch.context() as patch:
        patch.setattr(Observer, "status", lambda *_, **__: 1 / 0)
        site.set_link("A-B", down=True)
        assert ask(address, f"/live/state?after={version}")[0] == 503
    state_when(address, lambda state: state["links"][0]["state"] == "down")


def test_a_foreign_host_or_origin_is_refused(site, operator):
    address = site.facts["http"]
    for path in PATHS:
        for host in ("evil.example", "127.0.0.1.evil.example", "evil.example@127.0.0.1", "", "a:b"):
            assert ask(address, path, Host=host)[0] == 403
        for origin in ("http://evil.example", "null", "http://127.0.0.1:1", f"https://{address}"):
            assert ask(address, path, Origin=origin)[0] == 403
        assert ask(address, path, Origin=f"http://{address}")[0] == 200
    for tunnel in ("localhost:8000", "LOCALHOST", "[::1]:8000"):
        assert ask(address, Host=tunnel, Origin=f"http://{tunnel}")[0] == 200


def test_a_real_controller_cannot_cut(site, operator):
    order = json.dumps({"action": "fail", "kind": "links", "id": "A-B"})
    assert ask(site.facts["http"], "/emulator", method="POST", body=order)[0] == 404
    assert {ask(site.facts["http"], path, method="POST")[0] for path in PATHS} == {405}


def test_under_tls_only_readers_and_admins_see_the_map(tmp_path):
    certificates = Certificates(tmp_path).issue()

    def context(name):
        context = ssl.create_default_context(cafile=certificates.ca)
        context.check_hostname = False
        if name:
            context.load_cert_chain(*certificates.files(name).values())
        return context

    with certificates.site(tmp_path) as site, ExitStack() as idle:
        site.start_controller(certificates.tls("ops.admin"), controller=HTTP)
        address = site.facts["http"]
        idle.enter_context(socket.create_connection(split_address(address)))  # It never shakes hands.
        for name, status in (("noc.reader", 200), ("ops.admin", 200), ("a.agent", 403)):
            assert {ask(address, path, context=context(name))[0] for path in PATHS} == {status}
        assert ask(address, context=context("noc.reader"), Origin="https://evil.example")[0] == 403
        for stranger in (context(None), None):
            with pytest.raises(OSError):
                ask(address, context=stranger)
        site.stop("controller")


def test_beyond_loopback_the_server_needs_tls(site):
    with pytest.raises(InputError, match="needs TLS"):
        site.start_controller(controller={"http": "0.0.0.0:0"})


def test_a_port_in_use_is_named(site):
    with socket.create_server(("127.0.0.1", 0)) as holder, pytest.raises(InputError, match=r"http.*in use"):
        site.start_controller(controller={"http": f"127.0.0.1:{holder.getsockname()[1]}"})


def test_stalled_browsers_cause_no_work_and_hold_up_neither_others_nor_the_stop(site, operator, monkeypatch):
    address, taken, status = site.facts["http"], [], Observer.status
    version = state_when(address, lambda state: state["ok"] and state["exposureKnown"])["version"]
    monkeypatch.setattr(Observer, "status", lambda *given, **how: taken.append(1) or status(*given, **how))
    requests = [f"GET /live/state?after={version}"] * 40 + ["GET /"] * 2
    with ExitStack() as stack:
        for request in requests:
            stalled = stack.enter_context(socket.create_connection(split_address(address)))
            repeats = 100 if request == "GET /" else 1  # More than the sockets' buffers hold.
            stalled.sendall(f"{request} HTTP/1.1\r\nHost: {address}\r\n\r\n".encode() * repeats)
        site.set_link("A-B", down=True)
        state_when(address, lambda state: state["links"][0]["state"] == "down")
        assert len(taken) < 20
        site.stop("controller")
    with pytest.raises(ConnectionError):
        ask(address)


def test_the_events_of_one_cut_share_a_line_and_old_lines_go():
    def events(kind, subjects, second):
        return [Event(kind=kind, subject=name, detail=name, time={"seconds": second}) for name in subjects]

    news = News(after=0)
    news.add(events(Event.LIGHTPATH_LOST, "ABCDEFGH", 1) + events(Event.LIGHTPATH_LOST, ["\a"], 9))
    assert [(line["subjects"], line["more"], line["detail"]) for line in news.document()] == [
        (["\\x07"], 0, "\\x07"),
        (list("ABCDEF"), 2, ""),
    ]
    for second in range(LINES):
        news.add(events(Event.LINK_CUT, "X", 20 + 2 * second))
    assert [line["kind"] for line in news.document()] == ["link_cut"] * LINES


def test_a_controller_without_a_plan_tells_its_agents(site):
    operator = site.start_controller(controller=HTTP)
    state = state_when(site.facts["http"], lambda s: all(a["state"] != "unreachable" for a in s["agents"]))
    assert (state["deployment"], state["links"], len(state["agents"])) == (0, [], 3)
    operator.deploy(format_plan(TRIANGLE))
    assert state_when(site.facts["http"], lambda state: state["ok"] and state["deployment"])["carried"] == 2
