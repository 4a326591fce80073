"""What etcd holds: a write of any size, no more than its bounds, and nothing of a term that is over."""

import random
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from cfp_controller import CfpError
from cfp_controller.control.network.mandate import MandateError
from cfp_controller.control.standby import joining, shared_state, term_storage
from cfp_controller.control.standby.election import Election, Member
from cfp_controller.control.standby.etcd import Etcd
from cfp_controller.control.standby.replica import Replica
from cfp_controller.control.standby.shared_state import Snapshot
from cfp_controller.control.stored.store import Store
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.rpc.v1.controller_pb2 import Deployment, Event
from cfp_controller.service.config import Config, ControllerConfig
from tests.control.standby.support import ON_ETCD, Controllers, encoded
from tests.control.support import TRIANGLE, Site, soon
from tests.tapi.support import HTTP, STREAM, Api, until

pytestmark = ON_ETCD


class Active:
    """The store of an elected controller, with no agents or servers."""

    def __init__(self, folder, cluster, stack):
        self.view = Controllers(Site(folder), cluster)
        own = ControllerConfig(etcd=tuple(cluster.addresses), etcd_prefix=self.view.prefix, etcd_lease_s=30)
        self._folder, self._stack, config = folder, stack, Config(controller=own)
        self.etcd = stack.enter_context(closing(Etcd(config, 30)))
        self.election = election = stack.enter_context(closing(Election(config)))
        election.member = Member(ready=True)
        election.start()
        soon(lambda: election.term)
        replica = stack.enter_context(closing(Replica(folder / "active")))
        storage = term_storage.TermStorage(
            replica, Snapshot.take(self.etcd), election, election.term, plans_kept=3, joining=False
        )
        self.store = stack.enter_context(closing(Store(storage, events_kept=600)))

    def commit(self, text):
        deployment = self.store.begin(TRIANGLE, text, "", "")
        self.store.advance(deployment, Deployment.COMMITTED)
        return deployment

    def standby(self):
        self.store.database.flush()
        replica = self._stack.enter_context(closing(Replica(self._folder / "standby")))
        joining.follow(replica, Snapshot.take(self.etcd))
        return Store(replica, events_kept=10**6)


@pytest.fixture
def active(tmp_path, cluster):
    with ExitStack() as stack:
        yield Active(tmp_path, cluster, stack)


def test_a_plan_and_a_burst_of_events_beyond_the_limits_of_etcd_arrive_whole(active):
    """Compressed it takes 2 MB: several times what a plan of 10,000 lightpaths does."""
    deployment = active.commit(text := random.Random(0).randbytes(2_000_000).hex())
    active.store.record(*(Event(kind=Event.LIGHTPATH_SWITCHED, subject=f"L{n}") for n in range(590)))
    standby = active.standby()
    assert standby.plan_text(deployment) == text
    assert standby.events(300) == active.store.events(300) and standby.last_event == 590


def test_what_etcd_keeps_stays_bounded(active, cluster, monkeypatch):
    monkeypatch.setattr(term_storage, "HISTORY_KEPT", 5)
    monkeypatch.setattr(shared_state, "_COMPACT_BYTES", 200_000)
    chance, sizes = random.Random(0), []
    for _ in range(20):
        active.commit(chance.randbytes(20_000).hex())
        active.store.note_action("", "backup")
        active.store.record(*(Event(kind=Event.LINK_CUT, subject=str(chance.random())) for _ in range(100)))
        active.store.database.flush()
        sizes.append(sum(map(len, active.view.stored().values())))
    assert max(sizes[10:]) < 1.2 * max(sizes[:10])
    assert not cluster.ask(0, "kv/range", key=encoded("/"), revision=active.election.term.number + 20)
    standby = active.standby()
    assert [standby.has_plan(each) for each in standby.history()] == [True] * 3 + [False] * 2
    assert len(standby.actions(100)) == 5 and standby.events(0)[0].id == 1401


def test_nothing_is_written_once_the_key_is_anothers_although_the_clock_allows_it(active):
    term, etcd = active.election.term, active.etcd
    active.commit("first")
    active.store.database.flush()
    late = replace(term, acknowledged=0)  # As a write of this term that was long on its way.
    with pytest.raises(MandateError):
        late.write(etcd, etcd.put("manifest", b"late"))
    paused = replace(term)
    paused._sent = term._sent
    etcd.transact(etcd.delete("leader"))
    etcd.transact(etcd.put("leader", Member().model_dump_json().encode()))
    with pytest.raises(MandateError):
        paused.write(etcd, etcd.put("manifest", b"stale"))
    with pytest.raises(MandateError, match="lost its lease"):
        active.commit("second")
    assert [deployment.id for deployment in active.standby().history()] == [1]


def test_a_plan_that_is_no_longer_kept_is_named_as_such(pair):
    operator = pair.start("a", etcd_plans_kept=2, **HTTP)
    api, variants = Api(pair.facts["a"]["http"]), (TRIANGLE.lightpaths[:n] for n in (1, 2, 1, 2))
    with api.subscribe() as notices:
        for number, lightpaths in enumerate(variants):
            operator.deploy(format_plan(replace(TRIANGLE, name=f"plan {number}", lightpaths=lightpaths)))
            if not number:
                first = until(notices, "OBJECT_CREATION", "L1")[-1]
    with pytest.raises(CfpError, match="deployment 2 is no longer kept"):
        operator.rollback(2)
    resumed = api.request("GET", STREAM, Accept="text/event-stream", Last_Event_ID=first.id)
    assert resumed.refusal == (409, "data-missing")
    with api.subscribe(after="0") as notices:
        assert next(notices).what == ("OBJECT_CREATION", "L2")
    assert operator.rollback().deployment.plan_name == "plan 2"
