"""Who is active, how clients find it, and what a controller does that is cut off from etcd."""

from itertools import takewhile

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from cfp_controller import CfpError
from cfp_controller.rpc.v1 import controller_pb2 as pb
from cfp_controller.rpc.v1.controller_pb2_grpc import ControllerStub
from tests.control.standby.support import ON_ETCD, OTHER, PLAN, SMALL, encoded, relay
from tests.control.support import RETUNED, TRIANGLE, at_rest, kinds, soon
from tests.tapi.support import CONNECTIVITY, HTTP, Api

pytestmark = ON_ETCD
METRICS = {"metrics": "127.0.0.1:0"}


def test_a_standby_leads_to_the_active_one_and_all_tell_who_that_is(pair, cfp):
    pair.start("a", **METRICS, **HTTP).deploy(PLAN)
    a = pair.address("a")
    (file := pair.site.folder / "operator.toml").write_text(f'operator.controllers = ["127.0.0.1:1", "{a}"]')
    assert "no standby is left" in cfp("status", "--config", file).out
    assert pair.metrics("a")["cfp_standbys"] == 0

    through_standby = pair.start("b", **METRICS, **HTTP)
    b = pair.address("b")
    assert through_standby.deploy(SMALL).deployment.id == 2 and through_standby.address == a
    status = cfp("status", "--controller", f"127.0.0.1:1, {b}")
    assert f"controller: {a} is active; standby: {b}" in status.out and "to do" not in status.out
    active, standby = pair.metrics("a"), pair.metrics("b")
    assert (active["cfp_active"], active["cfp_standbys"], active["cfp_ok"]) == (1, 1, 1)
    assert (standby["cfp_active"], standby["cfp_etcd_fault"]) == (0, 0) and "cfp_ok" not in standby

    with grpc.insecure_channel(b) as channel:
        with pytest.raises(grpc.RpcError) as refusal:
            ControllerStub(channel).Deploy(pb.DeployRequest(plan=PLAN), timeout=30)
        health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=30)
    assert dict(refusal.value.trailing_metadata())["cfp-active"] == a
    assert health.status == health_pb2.HealthCheckResponse.NOT_SERVING
    reply = Api(pair.facts["b"]["http"]).request("POST", f"{CONNECTIVITY}?a=%20", {})
    location = f"http://{pair.facts['a']['http']}{CONNECTIVITY}?a=%20"
    assert (reply.status, reply.headers["Location"]) == (307, location)


def test_a_successor_has_the_maintenance_and_a_stream_goes_on(pair):
    first = pair.start("a")
    first.deploy(PLAN)
    pair.start("b")
    assert first.status().leadership.standbys == [pair.address("b")]
    stream = pair.operator("a").events(follow=True)  # It was not told of the standby.
    seen = [next(stream)]
    first.start_maintenance("A-B")
    election_id = first.status().election_id
    pair.stop("a")
    status = first.status()
    assert status.leadership.active == pair.address("b") and status.election_id > election_id
    assert [link.id for link in status.links if link.maintenance] == ["A-B"]
    assert first.end_maintenance("A-B").moved
    seen += takewhile(lambda event: event.kind != pb.Event.MAINTENANCE_ENDED, stream)
    assert [event.id for event in seen] == list(range(1, len(seen) + 1))
    leaders = [event.subject for event in seen if event.kind == pb.Event.CONTROLLER_ACTIVE]
    assert leaders == [pair.address("a"), pair.address("b")]
    assert pair.site.agent("A").status().election.id == status.election_id


def test_one_that_is_cut_off_from_etcd_changes_nothing_and_comes_back_as_a_standby(pair, impatient):
    site = pair.site
    with relay(pair.cluster.addresses[0]) as path:
        operator = pair.start("a", etcd=[path.address], etcd_lease_s=2)
        operator.deploy(PLAN)
        site.set_link("A-B", down=True)
        soon(lambda: ("link_cut", "A-B") in kinds(operator))
        path.cut = True
        soon(lambda: operator.status().leadership.role == pb.Leadership.IN_DOUBT)
        told, switched = kinds(operator), site.connections()
        site.set_link("A-B", down=False)
        with pytest.raises(
            CfpError, match="changes nothing, because etcd has no quorum, or cannot be reached"
        ):
            operator.revert()
        status = operator.status()
        assert [link.state for link in status.links if link.id == "A-B"] == [pb.LinkStatus.REPAIRED]
        assert kinds(operator) == told, "an event that etcd lacks must not use up an id"
        assert site.connections() == switched

        successor = pair.start("b")
        soon(lambda: successor.status().leadership.active == pair.address("b"))
        assert successor.revert().reverted == ["A-B"]
        history = successor.history()
        path.cut = False
        soon(lambda: successor.status().leadership.standbys == [pair.address("a")])
        assert operator.history() == history and site.connections() == at_rest(TRIANGLE)
        assert kinds(operator)[: len(told)] == told and ("fenced", "") not in kinds(operator)


def test_a_deployment_stops_with_the_lease_and_its_outcome_is_not_made_up(pair, impatient):
    """No other controller has fenced it, so only its own clock can stop it."""
    site = pair.site
    with relay(pair.cluster.addresses[0]) as path:
        operator = pair.start("a", etcd=[path.address], etcd_lease_s=2)
        operator.deploy(PLAN)

        def stall(_):
            path.cut = True
            soon(lambda: pair.leadership("a").role == pb.Leadership.IN_DOUBT)
            return False

        for device in site.roadms.values():
            device.refuses = stall
        with pytest.raises(CfpError, match="outcome is not known, because etcd has no quorum"):
            operator.deploy(OTHER)
        for device in site.roadms.values():
            device.refuses = lambda _: False
        assert site.connections() not in (at_rest(TRIANGLE), at_rest(RETUNED))
        path.cut = False
        soon(lambda: not operator.status().leadership.fault and operator.status().ok)
        in_force = {1: TRIANGLE, 2: RETUNED}[operator.history().in_force]
        assert site.connections() == at_rest(in_force)


def test_a_write_whose_answer_is_lost_is_not_called_refused(pair, impatient):
    with relay(pair.cluster.addresses[0]) as path:
        operator = pair.start("a", etcd=[path.address])
        operator.deploy(PLAN)
        before = pair.stored()["manifest"]
        path.last_request = encoded(f"{pair.prefix}manifest").encode() + b'", "value"'
        with pytest.raises(CfpError, match="outcome is not known"):
            operator.start_maintenance("A-B")
        assert pair.stored()["manifest"] != before
        path.cut = False
        soon(lambda: pair.stored()["manifest"] == before)
        assert not any(link.maintenance for link in operator.status().links)


def test_a_standby_that_cannot_reach_etcd_says_so(pair, cfp):
    pair.start("a", etcd=["127.0.0.1:1"], **METRICS, **HTTP)
    status, refusal = (cfp(command, "--controller", pair.address("a")) for command in ("status", "revert"))
    assert status.status == 0 and "(127.0.0.1:1: connection refused)" in status.out
    assert refusal.status == 1 and "etcd has no quorum, or cannot be reached" in refusal.err
    assert pair.metrics("a")["cfp_etcd_fault"] == 1
    assert Api(pair.facts["a"]["http"]).request("GET", "/").status == 503


def test_bad_addresses_and_silent_ones_are_each_named(cfp):
    bad = cfp("status", "--controller", "127.0.0.1:1,,127.0.0.1:2")
    assert bad.status == 2 and "--controller: must be HOST:PORT" in bad.err
    silent = cfp("status", "--controller", "127.0.0.1:1,127.0.0.1:2")
    assert silent.status == 1 and all(
        f"127.0.0.1:{port}: connection refused" in silent.err for port in (1, 2)
    )
