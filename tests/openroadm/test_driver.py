"""The driver alone, against netconfd."""

import copy
import logging
import socket
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from cfp_controller import CfpError, InputError
from cfp_controller.model.equipment import possible_connections
from cfp_controller.model.table import Channel, Client, Connection, Grid, Rule, Table, link_down, signal_lost
from cfp_controller.openroadm import connect
from tests.agent.support import SPARE, WORKING, head_end_table, install
from tests.control.support import soon
from tests.openroadm.lab import Device
from tests.standards import OPENROADM_SAMPLE

pytestmark = pytest.mark.slow

EAST, WEST = Client("east"), Client("west")
TABLE = head_end_table("A", "east", "west")
POSSIBLE = frozenset(possible_connections(TABLE))
AT_REST, SWITCH = {WORKING: EAST, WEST: WORKING}, {WORKING: None, SPARE: EAST, WEST: SPARE}
ON_WORKING, ON_SPARE = ([(line, "3/0 C1", 191.35), ("3/0 C1", line, 191.35)] for line in ("1/0 L1", "2/0 L1"))
PORTS = {"degrees": {"work": 1, "spare": 2}, "add": {"east": "SRG1-PP1"}, "drop": {"west": "SRG1-PP1"}}
WATCHED = "cfp-NMC-1/0-L1-191.35"
DOWN, LOST = link_down("work"), signal_lost("west")


@pytest.fixture
def driver_of():
    with ExitStack() as stack:
        yield lambda device, **options: stack.enter_context(
            closing(connect(**device.options(**PORTS | options)))
        )


def told_by(driver):
    told = {}
    driver.subscribe(told.update)
    return lambda: {alarm for alarm, raised in told.copy().items() if raised}


def foreign_channel(name, circuit_pack, port):
    return (
        f"<interface><name>{name}</name><administrative-state>inService</administrative-state>"
        '<type xmlns:i="http://org/openroadm/interfaces">i:networkMediaChannelConnectionTerminationPoint</type>'
        f"<supporting-circuit-pack-name>{circuit_pack}</supporting-circuit-pack-name>"
        f"<supporting-port>{port}</supporting-port>"
        '<nmc-ctp xmlns="http://org/openroadm/network-media-channel-interfaces">'
        "<frequency>191.425</frequency><width>40</width></nmc-ctp></interface>"
    )


@pytest.mark.parametrize(("datastore", "calls"), [("running", 1), ("candidate", 4)])
def test_a_switch_is_one_edit_and_is_read_back(lab, driver_of, monkeypatch, datastore, calls):
    with Device(lab, datastore) as device:
        driver = driver_of(device, poll_s=600)
        driver.prepare(POSSIBLE)
        driver.connect(AT_REST)
        assert device.connections() == ON_WORKING
        session, sent = driver._device.calls, []
        call = session._call
        monkeypatch.setattr(
            session, "_call", lambda request, *more: sent.append(request) or call(request, *more)
        )
        driver.connect(SWITCH)
        assert (len(sent), sum(b"<edit-config" in request for request in sent)) == (calls, 1)
        driver.close()
        assert device.connections() == ON_SPARE
        assert driver_of(device).connections() == {SPARE: EAST, WEST: SPARE}


def test_its_interfaces_follow_the_model(device, driver_of):
    driver = driver_of(device, power_dbm={"work": -1.25, "spare": 2})
    driver.prepare(POSSIBLE)
    driver.connect(AT_REST)
    interfaces = device.interfaces()
    stack = ["cfp-NMC-2/0-L1-191.35"]
    while below := interfaces[stack[-1]].findtext("{*}supporting-interface-list"):
        stack.append(below)
    assert stack[1:] == ["cfp-MC-2/0-L1-191.35", "OMS-DEG2-TTP-TXRX"]
    assert [float(edge.text) for edge in interfaces[stack[1]].find("{*}mc-ttp")] == [191.325, 191.375]
    assert [float(power.text) for power in device.configuration().iter("{*}target-output-power")] == [-1.25]
    losses = [float(loss.text) for loss in interfaces["cfp-OTS-1/0-L1"].find("{*}ots") if "span" in loss.tag]
    assert losses[:2] == [17.5, 17]
    assert device.lint() == ""


def test_a_commit_steps_the_power_and_a_lit_connection_then_holds_its_gain(device, driver_of, monkeypatch):
    driver, steps = driver_of(device, level_s=0, poll_s=600), []
    driver.prepare(POSSIBLE)
    edit = driver._device.calls.edit

    def into_links():
        found = device.configuration().iterfind("{*}roadm-connections")
        powers = ((c, c.findtext("{*}target-output-power")) for c in found)
        return [(c.findtext("{*}opticalControlMode", "off"), float(power)) for c, power in powers if power]

    monkeypatch.setattr(
        driver._device.calls, "edit", lambda *given: (edit(*given), steps.extend(into_links()))
    )
    driver.provision(AT_REST)
    driver.prepare(POSSIBLE)
    driver.provision(dict.fromkeys(AT_REST))
    assert steps == [("off", 1.5), ("power", 1.5), ("gainLoss", 1.5), ("power", -60), ("off", -60)]

    driver.watch({"west": WORKING})
    device.set_alarm(WATCHED)
    soon(driver.alarms)
    driver.connect({SPARE: WORKING})
    driver.prepare(POSSIBLE)
    assert into_links() == [("power", 1.5)]
    device.set_alarm(WATCHED, raised=False)
    soon(lambda: not driver.alarms())
    driver.prepare(POSSIBLE)
    assert into_links() == [("gainLoss", 1.5)] and device.lint() == ""


def test_a_request_right_behind_the_hello_is_answered(device, driver_of, monkeypatch):
    from cfp_controller.openroadm import session

    class Together(session._Pipe):
        """Holds the hello back until the first request."""

        def __init__(self, channel, hung_up):
            super().__init__(channel, hung_up)
            self.sendall, self.held = self.send, []

        def send(self, data):
            self.held.append(data)
            if b"<hello" not in data:
                self._channel.sendall(b"".join(self.held))
                self.held.clear()

    monkeypatch.setattr(session, "_Pipe", Together)
    assert driver_of(device, timeout_s=10).connections() == {}


def test_it_leaves_alone_what_others_made(device, driver_of):
    ends = "<source><src-if>a</src-if></source><destination><dst-if>b</dst-if></destination>"
    theirs = f"<roadm-connections><connection-name>theirs</connection-name>{ends}</roadm-connections>"
    device.edit(foreign_channel("a", "1/0", "L1") + foreign_channel("b", "3/0", "C2") + theirs)
    interfaces, connections = set(device.interfaces()), device.connections()
    driver = driver_of(device, drop={"west": "SRG1-PP1", "north": "SRG1-PP2"})
    assert driver.connections() == {}
    for connection, rival in (((EAST, Channel("work", 2)), "'a'"), ((SPARE, Client("north")), "'theirs'")):
        with pytest.raises(CfpError, match=f"in use by {rival}"):
            driver.check(Table("A", (Connection(*connection),)))
    with pytest.raises(CfpError, match="in use by 'theirs'"):
        driver.connect({Client("north"): SPARE, **AT_REST})
    assert driver.connections() == AT_REST
    driver.connect(dict.fromkeys(AT_REST))
    driver.prepare(frozenset())
    assert device.connections() == connections
    assert set(device.interfaces()) == interfaces | {"cfp-OTS-1/0-L1", "cfp-OMS-1/0-L1"}


def test_it_refuses_what_the_device_cannot_carry(device, driver_of):
    driver = driver_of(device)
    for connection, message in (
        ((WORKING, Channel("spare", 2)), "one frequency"),
        ((Client("north"), SPARE), "options.add"),
        ((EAST, Channel("work", 97)), "--wavelengths 96"),
    ):
        with pytest.raises(CfpError, match=message):
            driver.check(Table("A", rules=(Rule(DOWN, (Connection(*connection),)),)))
    assert driver.check(TABLE) == []
    assert driver.check(replace(TABLE, grid=Grid(191.35, 50))) == []
    with pytest.raises(CfpError, match=r"75 GHz apart from 191.35 THz on, but the options have 50"):
        driver.check(replace(TABLE, grid=Grid(191.35, 75)))
    with pytest.raises(CfpError, match=r"span loss of link work.*options.span_loss_db"):
        driver_of(device, span_loss_db={}).check(TABLE)
    with pytest.raises(InputError, match=r"options.degrees.work: the device has no degree 7; it has 1, 2"):
        driver_of(device, degrees={"work": 7})
    with pytest.raises(InputError, match=r"no drop port SRG2-PP1; it has SRG1-PP1"):
        driver_of(device, drop={"west": "SRG2-PP1"})


def test_what_the_state_data_rules_out(lab):
    """netconfd serves no state data, so this reads the sample itself."""
    from lxml import etree

    from cfp_controller.openroadm.checks import check_table
    from cfp_controller.openroadm.documents import Configuration
    from cfp_controller.openroadm.ports import map_ports
    from cfp_controller.openroadm.settings import Settings
    from cfp_controller.openroadm.translation import Translation

    def check(second_port, **grid):
        login = {"host": "-", "username": "-", "key_file": "-", "known_hosts": "-", "power_dbm": 0}
        losses = {link: {"receive": 10, "transmit": 10} for link in PORTS["degrees"]}
        settings = Settings(
            **login,
            **grid,
            span_loss_db=losses,
            **PORTS | {"add": {"east": "SRG1-PP1", "north": second_port}},
        )
        translation = Translation(
            settings, map_ports(etree.parse(OPENROADM_SAMPLE), settings), Configuration({}, {})
        )
        return check_table(
            Table("A", (Connection(EAST, WORKING), Connection(Client("north"), SPARE))), translation
        )

    check("SRG3-PP1")
    with pytest.raises(CfpError, match="profile 'degree': it is 75 GHz wide, and the port passes 50 to 50"):
        check("SRG3-PP1", spacing_ghz=75)
    with pytest.raises(CfpError, match="not on the grid of 50 GHz"):
        check("SRG3-PP1", first_thz=191.375)
    with pytest.raises(CfpError, match="SRG 1 can add a frequency only once"):
        check("SRG1-PP2")


def test_names_stay_text(lab, driver_of, monkeypatch):

    name = "C1</port-name>&amp;<x a='"
    monkeypatch.setattr(lab, "sample", copy.deepcopy(lab.sample))
    port = next(
        p for p in lab.sample.iter("{*}ports") if p.findtext("{*}logical-connection-point") == "SRG1-PP1"
    )
    port.find("{*}port-name").text = name
    odd = Client("<a>\0")
    with Device(lab) as device:
        driver = driver_of(device, add={odd.lightpath: "SRG1-PP1"})
        driver.connect({WORKING: odd})
        assert driver.connections() == {WORKING: odd}
        assert device.connections() == [(f"3/0 {name}", "1/0 L1", 191.35)]


def test_which_alarms_it_hears(device, driver_of):
    driver = driver_of(device, poll_s=600)
    told = told_by(driver)
    driver.watch({"west": WORKING})
    driver.prepare(POSSIBLE)
    driver.connect(AT_REST)
    for ignored in (
        (WATCHED, "lossOfFrame"),
        ("OTS-DEG2-TTP-TXRX", "lossOfSignalOSC"),
        (("3/0", "C1"),),
        ("cfp-NMC-2/0-L1-191.35",),
    ):
        device.set_alarm(*ignored)
    device.set_alarm(("1/0", "L1"), direction="tx")
    for alarm, expected in (
        ((WATCHED,), {LOST}),
        (("cfp-MC-1/0-L1-191.35",), {LOST}),
        (("cfp-1/0-L1-to-3/0-C1-191.35",), {LOST}),
        (("cfp-OMS-1/0-L1",), {LOST}),
        (("OMS-DEG2-TTP-TXRX",), {link_down("spare")}),  # Its supervisory channel is lost already.
        (("cfp-OTS-1/0-L1",), {DOWN, LOST}),
        ((("1/0", "L1"), "portLossOfLight"), {DOWN, LOST}),
        (("OTS-DEG2-TTP-TXRX",), {link_down("spare")}),
        ((2,), {link_down("spare")}),
    ):
        device.set_alarm(*alarm)
        soon(lambda expected=expected: told() == driver.alarms() == expected)
        device.set_alarm(*alarm, raised=False)
        soon(lambda: not told() and not driver.alarms())
    assert driver_of(device, link_down={"ots": ["lossOfSignalOSC"]}).alarms() == {link_down("spare")}


def test_a_lost_notification_is_made_up_for(device, driver_of):
    told = told_by(driver_of(device, poll_s=0.05))
    device.set_alarm(1, notify=False)
    soon(lambda: told() == {DOWN})


def test_a_new_input_counts_as_dark_until_it_could_have_raised_an_alarm(device, driver_of, start):
    agent = start(driver_of(device, alarm_delay_s=600))
    install(agent, TABLE)
    assert (agent.status().awaited, agent.status().latched) == ({"west"}, set())
    agent = start(driver_of(device, alarm_delay_s=0.2, poll_s=600))
    assert not agent.status().awaited
    install(agent, Table("A"))
    install(agent, TABLE)
    soon(lambda: not agent.status().awaited)
    assert device.connections() == ON_WORKING


def test_logging_in(device, driver_of, tmp_path, caplog):
    import asyncssh

    caplog.set_level(logging.DEBUG)
    assert driver_of(device, password_file=None, key_file=str(device.folder / "key")).connections() == {}
    assert driver_of(device).connections() == {}
    other_key = asyncssh.generate_private_key("ssh-ed25519").export_public_key().decode()
    for option, content, message in (
        ("known_hosts", "", "not found in known_hosts"),
        ("known_hosts", f"[127.0.0.1]:{device.port} {other_key}", "is not the one in known_hosts"),
        ("password_file", "wrong-secret", "refuses the username, password or key"),
    ):
        (tmp_path / "file").write_text(content)
        with pytest.raises(CfpError, match=message):
            driver_of(device, **{option: str(tmp_path / "file")})
    assert caplog.text and device.password not in caplog.text and "wrong-secret" not in caplog.text


def test_a_server_that_never_greets_is_given_up(device, driver_of):
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(CfpError, match="did not answer"):
        driver_of(device, port=silent.getsockname()[1], timeout_s=0.2)
    device.hang()
    with pytest.raises(CfpError, match="did not answer"):
        driver_of(device, timeout_s=0.5)


def test_it_does_not_commit_the_candidate_of_another(lab, driver_of):
    with Device(lab, "candidate") as device:
        device.edit(foreign_channel("theirs", "1/0", "L1"))
        with pytest.raises(CfpError, match="refuses"):
            driver_of(device).prepare(POSSIBLE)
        assert "theirs" not in device.interfaces()


def test_a_degree_with_a_port_for_each_fibre(lab, driver_of, monkeypatch):
    monkeypatch.setattr(lab, "sample", copy.deepcopy(lab.sample))
    inbound = next(p for p in lab.sample.iter("{*}ports") if p.findtext("{*}port-name") == "L1")
    listed = next(lab.sample.iter("{*}connection-ports"))
    for original in (inbound, listed):
        original.addnext(copy.deepcopy(original))
        original.getnext().find("{*}port-name").text = "L2"
    listed.getnext().find("{*}index").text = "2"
    # A port's direction is state data, which netconfd does not serve.
    monkeypatch.setattr(
        "cfp_controller.openroadm.driver.map_ports", with_directions({"L1": "rx", "L2": "tx"})
    )
    with Device(lab) as device:
        driver = driver_of(device, degrees={"work": 1})
        driver.connect(AT_REST)
        assert device.connections() == [("1/0 L1", "3/0 C1", 191.35), ("3/0 C1", "1/0 L2", 191.35)]
        assert driver.connections() == AT_REST


def with_directions(directions):
    from lxml import etree

    from cfp_controller.openroadm.ports import map_ports

    def mapped(reply, settings):
        for port in reply.iter("{*}ports"):
            if direction := directions.get(port.findtext("{*}port-name")):
                etree.SubElement(port, "port-direction").text = direction
        return map_ports(reply, settings)

    return mapped


def test_loopback_and_bridging_where_the_device_supports_them(device, driver_of, start):
    looped = Channel("work", 2)
    table = Table("A", (Connection(EAST, WORKING), Connection(EAST, SPARE), Connection(looped, looped)))
    with pytest.raises(CfpError, match=r"cannot send light back.*nor feed two outputs"):
        install(start(driver_of(device)), table)
    install(start(driver_of(device, supports=["loopback", "bridging"])), table)
    assert device.connections() == [("1/0 L1", "1/0 L1", 191.4), ON_WORKING[1], ON_SPARE[1]]


def test_a_port_left_out_of_the_options_keeps_its_traffic(device, driver_of, start):
    install(start(driver_of(device)), TABLE)
    status = start(driver_of(device, add={}, drop={})).status()
    assert "has no" in status.fault and "no longer suits" in status.warnings[0]
    assert device.connections() == ON_WORKING
