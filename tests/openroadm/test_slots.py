"""The driver on the flexible grid, against netconfd."""

from contextlib import closing
from dataclasses import replace
from itertools import combinations

import pytest

from cfp_controller import CfpError, compile_tables
from cfp_controller.model.table import (
    Channel,
    Client,
    Connection,
    Grid,
    Rule,
    Table,
    WideChannel,
    signal_lost,
)
from cfp_controller.openroadm import connect
from cfp_controller.openroadm.ports import Profile
from tests.agent.support import install
from tests.control.support import soon
from tests.mixed import MIXED
from tests.openroadm.test_driver import EAST, LOST, PORTS, WEST, foreign_channel

pytestmark = pytest.mark.slow


def table(channel, slots):
    """One end of a head-end pair."""

    def both_ways(link):
        port = WideChannel(link, channel, slots)
        return Connection(EAST, port), Connection(port, WEST)

    return Table(
        "A", both_ways("work"), (Rule(signal_lost("west"), both_ways("spare")),), grid=Grid(191.30625, 12.5)
    )


def media_channels(device):
    """Each as its circuit pack and its edges in THz."""
    return sorted(
        (entry.findtext("{*}supporting-circuit-pack-name"), *(float(edge.text) for edge in edges))
        for entry in device.interfaces().values()
        if (edges := entry.find("{*}mc-ttp")) is not None
    )


@pytest.fixture
def driver(device):
    with closing(connect(**device.options(**PORTS))) as connected:
        yield connected


def test_slots_are_made_at_their_frequencies_switched_and_read_back(device, driver, start):
    agent = start(driver)
    install(agent, table(9, 6))
    assert media_channels(device) == [("1/0", 191.4, 191.475), ("2/0", 191.4, 191.475)]
    signal = device.interfaces()[watched := "cfp-NMC-1/0-L1-191.4375-m6"].find("{*}nmc-ctp")
    assert [float(value.text) for value in signal] == [191.4375, 65]
    soon(lambda: not agent.status().awaited)
    device.set_alarm(watched)
    soon(lambda: device.connections() == [("2/0 L1", "3/0 C1", 191.4375), ("3/0 C1", "2/0 L1", 191.4375)])
    assert agent.status().latched == {LOST} and device.lint() == ""
    with closing(connect(**device.options(**PORTS))) as other:
        assert other.connections() == {WideChannel("spare", 9, 6): EAST, WEST: WideChannel("spare", 9, 6)}


def test_the_table_of_a_mixed_plan_is_accepted(device, start):
    ports = {
        "degrees": {"A-B": 1, "B-C": 2},
        "add": {"goldr": "SRG1-PP1", "cheap": "SRG1-PP2"},
        "drop": {"gold": "SRG1-PP1", "cheapr": "SRG1-PP2"},
    }
    with closing(connect(**device.options(**ports))) as driver:
        install(start(driver, "B"), compile_tables(MIXED)["B"])
    both = [(pack, *edges) for pack in ("1/0", "2/0") for edges in ((191.3, 191.375), (191.375, 191.425))]
    assert media_channels(device) == [*both, ("2/0", 191.425, 191.475)]
    assert ("1/0 L1", "2/0 L1", 191.4) in device.connections() and device.lint() == ""


def test_no_two_media_channels_of_a_port_ever_overlap(device, driver, start, monkeypatch):
    """The third table has the very frequencies of the fourth, which is on the fixed grid."""
    agent, edit = start(driver), driver._device.calls.edit
    overlaps = []

    def watched_edit(*given):
        edit(*given)
        overlaps.extend(
            p for p in combinations(media_channels(device), 2) if p[0][0] == p[1][0] and p[1][1] < p[0][2]
        )

    monkeypatch.setattr(driver._device.calls, "edit", watched_edit)
    fixed = Table("A", (Connection(EAST, Channel("work", 1)),))
    for new in (table(1, 6), table(2, 4), table(3, 4), fixed):
        install(agent, new)
        assert driver.connections() == {output: source for source, output in new.connections}
    assert not overlaps and media_channels(device) == [("1/0", 191.325, 191.375)] and device.lint() == ""
    with pytest.raises(CfpError, match="a new channel would overlap that of 'cfp-3/0-C1-to-1/0-L1-191"):
        driver.connect({WEST: WideChannel("work", 6, 4)})


def test_what_the_device_cannot_carry_is_refused_by_name(device, driver):
    device.edit(foreign_channel("theirs", "1/0", "L1"))
    one_way = Table(
        "A", (Connection(EAST, WideChannel("work", 1, 4)), Connection(WideChannel("work", 4, 4), WEST))
    )
    for refused, cause in (
        (
            replace(table(1, 4), grid=Grid(192.00625, 12.5)),
            "band starts at 192 THz, but the options have 191.3-196.1",
        ),
        (table(382, 4), "work ch 382-385 is beyond the device's band"),
        (table(12, 4), "work ch 12-15 is in use by 'theirs'"),
        (one_way, "work ch 1-4 and work ch 4-7 overlap, and one port of the device serves both directions"),
    ):
        with pytest.raises(CfpError, match=cause):
            driver.check(refused)
    ports = driver._device.ports
    ports.profiles[ports.inputs.links["work"]] = [Profile("wss", 12_500, 12_500, 37_500, 100_000, 0, 196e6)]
    driver.check(table(1, 8))
    for slots, cause in (
        ((21, 12), "it is 150 GHz wide"),
        ((1, 5), "its centre, 191.33125 THz"),
        ((377, 4), "outside"),
    ):
        with pytest.raises(CfpError, match=f"mc-capability-profile 'wss': .*{cause}"):
            driver.check(table(*slots))


def test_a_group_that_takes_a_frequency_once_takes_no_two_slots_that_overlap(device):
    add = {"east": "SRG1-PP1", "north": "SRG1-PP2"}
    with closing(connect(**device.options(**PORTS | {"add": add}))) as driver:
        driver._device.ports.contending.update(
            dict.fromkeys(driver._device.ports.inputs.clients.values(), "1")
        )

        def beside(channel):
            ports = WideChannel("work", 1, 4), WideChannel("spare", channel, 4)
            return Table("A", tuple(map(Connection, map(Client, add), ports)))

        driver.check(beside(5))
        with pytest.raises(CfpError, match="east and north both use slot 4"):
            driver.check(beside(4))
