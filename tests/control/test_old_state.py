"""A database that is older than the network must never win."""

from contextlib import closing
from dataclasses import replace

import pytest

from cfp_controller import CfpError
from cfp_controller.control.stored.store import Store
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.rpc.v1.controller_pb2 import Deployment
from cfp_controller.rpc.values import Election
from tests.control.support import ONE_LIGHTPATH, RETUNED, TRIANGLE, at_rest, kinds, soon
from tests.tapi.support import start

PLAN = format_plan(TRIANGLE)


@pytest.fixture
def backup(site):
    """Taken with one lightpath in force. The second was deployed afterwards."""
    operator = site.start_controller()
    operator.deploy(format_plan(ONE_LIGHTPATH))
    data = operator.backup()
    operator.deploy(PLAN)
    for device in site.roadms.values():
        device.changes.clear()
    return data


def untouched(site):
    return not any(device.changes for device in site.roadms.values())


def test_a_restored_backup_changes_nothing_and_says_so_until_it_adopts(site, backup):
    operator = site.restore(backup)
    soon(lambda: ("controller_behind", "") in kinds(operator))
    status = operator.status()
    assert not status.ok and "deployment 2" in status.behind
    for call in (
        lambda: operator.deploy(format_plan(ONE_LIGHTPATH)),
        lambda: operator.rollback(1),
        lambda: operator.add_lightpath("C", "A"),
        lambda: operator.start_maintenance("A-B"),
        operator.revert,
        operator.reprotect,
        operator.pull,
    ):
        with pytest.raises(CfpError, match="cfp adopt"):
            call()
    answer = operator.adopt()
    assert (answer.deployment.id, answer.difference.added) == (2, ["L2"])
    assert operator.status().ok and operator.pull().plan == PLAN and untouched(site)
    assert operator.adopt().unchanged
    assert site.start_controller().rollback().difference.removed == ["L2"]


@pytest.mark.parametrize("election_id", [1, 2])
def test_the_plan_is_adopted_with_no_database_at_all(site, backup, election_id):
    operator = site.restore(None, controller={"election_id": election_id})
    soon(lambda: operator.status().behind)
    assert operator.adopt().deployment.id == 2
    assert operator.status().ok and operator.pull().plan == PLAN and untouched(site)
    operator = site.start_controller()
    assert operator.deploy(format_plan(RETUNED)).deployment.id == 3
    assert operator.status().election_id == 2


def test_a_new_controller_does_not_drop_what_it_does_not_know(site, backup):
    operator = site.restore(None, controller={"election_id": 2})
    with pytest.raises(CfpError, match="would drop L2"):
        operator.deploy(format_plan(ONE_LIGHTPATH))
    assert operator.deploy(PLAN).difference.untouched == 2
    assert operator.status().ok and untouched(site)


def test_a_fenced_controller_that_raises_its_election_id_does_not_bring_its_old_plan(site, backup):
    site.restore(None, controller={"election_id": 2}).deploy(format_plan(RETUNED))
    operator = site.restore(backup, controller={"election_id": 1})
    with pytest.raises(CfpError, match="higher election id 2"):
        operator.adopt()
    operator = site.start_controller(controller={"election_id": 3})
    soon(lambda: operator.status().behind)
    operator.adopt()
    assert operator.status().ok and site.connections() == at_rest(RETUNED)


def test_the_database_file_alone_holds_every_commit(site, backup):
    operator = site.restore(site.database.read_bytes())
    assert operator.history().in_force == 2
    soon(lambda: operator.status().ok)


def test_an_agent_that_lost_its_disk_is_not_given_the_old_table(site, backup):
    for name in ("controller", *"ABC"):
        site.stop(name)
    for file in site.database.parent.glob("agent-B*"):
        file.unlink()
    site.start_agent("B")
    operator = site.restore(backup)
    operator.backup()  # Any operation reconciles first.
    for node in "AC":
        site.start_agent(node)
    soon(lambda: all(agent.connected for agent in operator.status().agents))
    operator.adopt()
    soon(lambda: operator.status().ok)
    assert untouched(site)


def test_force_puts_the_old_plan_back_and_its_failure_the_later_one(site, backup):
    operator = site.restore(backup)
    site.roadms["A"].refuses = lambda changes: any(port.channel == 2 for port in changes)
    with pytest.raises(CfpError, match="undone"):
        operator.deploy(format_plan(RETUNED), force=True)
    assert operator.status().behind and site.connections() == at_rest(TRIANGLE)
    assert operator.deploy(format_plan(ONE_LIGHTPATH), force=True).difference.removed == ["L2"]
    soon(lambda: operator.status().ok)


def test_a_deployment_that_few_agents_hold_is_not_adopted_unasked(site, backup):
    site.stop("controller")
    agent = site.agent("A")
    status = agent.status()
    agent.commit(
        status.election, status.fingerprint, record=status.record._replace(number=3, plan_digest="x")
    )
    operator = site.restore(None)
    with pytest.raises(CfpError, match="disagree: only A"):
        operator.adopt()
    with pytest.raises(CfpError, match="no agent can give a sound copy"):
        operator.adopt(force=True)
    assert agent.status().election == status.election != Election()


def test_there_is_nothing_to_adopt_or_pull_from_empty_agents(site):
    operator = site.start_controller()
    for call, message in ((operator.adopt, "nothing to adopt"), (operator.pull, "no plan in force")):
        with pytest.raises(CfpError, match=message):
            call()


def test_a_later_deployment_of_the_same_plan_is_no_reason_to_stop(site, operator):
    backup = operator.backup()
    operator.deploy(PLAN)
    operator = site.restore(backup)
    assert operator.deploy(format_plan(replace(TRIANGLE, name="next"))).deployment.id == 3


@pytest.mark.parametrize("released", [False, True])
def test_a_copy_whose_deployment_was_undone_in_staging_is_behind_agents_that_hold_it(site, backup, released):
    """The copy was taken while deployment 2 was staged, and first started with no agent in reach."""
    site.stop("controller")
    site.database.write_bytes(backup)
    with closing(Store(site.database.parent, 100)) as store:
        deployment = store.begin(TRIANGLE, PLAN, "", "")
        if released:
            words = "the controller stopped while staging it"
            store.database.write(
                ("UPDATE deployments SET phase = 'UNDONE', detail = ? WHERE id = 2", (words,))
            )
        else:
            store.advance(deployment, Deployment.UNDONE, "in any words")
    operator = site.start_controller()
    soon(lambda: "deployment 2" in operator.status().behind)
    assert untouched(site)


@pytest.mark.slow
def test_a_backup_brings_back_the_labels_of_t_api_but_replaces_no_later_ones(site):
    api, labels = start(site, TRIANGLE), site.database.with_name("tapi-labels.json")
    name = {"value-name": "customer", "value": "Acme"}
    assert api.post(api.teraflow_order() | {"name": [name]}).status == 201
    backup = site.operator().backup()
    labels.unlink()
    site.restore(backup)
    assert sum(name in service["name"] for service in start(site).services().values()) == 1
    labels.write_text(later := labels.read_text().replace("Acme", "Apex"))
    site.restore(backup)
    site.stop("controller")
    assert labels.read_text() == later
    with closing(Store(site.database.parent, 100)) as store:
        assert store.database.read("PRAGMA user_version") == [{"user_version": 2}]
