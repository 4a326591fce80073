"""A database meets etcd: joining, leaving, and an etcd that has gone back."""

import shutil
import subprocess
import zlib
from contextlib import closing

import pytest

from cfp_controller import CfpError, InputError
from cfp_controller.control.stored.store import Store
from cfp_controller.tapi.labels import Labels
from emulation.etcd import EtcdCluster
from tests.control.standby.support import ON_ETCD, OTHER, PLAN, QUICK, SMALL, Controllers
from tests.control.support import RETUNED, Site, at_rest, kinds, released_state, soon
from tests.emulation.support import needs
from tests.tapi.support import HTTP, Api

pytestmark = ON_ETCD
ALONE = {"etcd": []}
NAME = {"value-name": "customer", "value": "Acme"}


def has_label(pair, name):
    return any(NAME in service["name"] for service in Api(pair.facts[name]["http"]).services().values())


def test_a_controller_joins_with_all_that_it_has_and_its_standby_runs_alone_later(pair):
    alone = pair.start("a", **ALONE, **HTTP, election_id=900_000)
    for plan in (SMALL, OTHER, PLAN):
        alone.deploy(plan)
    api = Api(pair.facts["a"]["http"])
    assert api.post(api.teraflow_order() | {"name": [NAME]}).status == 201
    history, events = alone.history(), kinds(alone)
    pair.stop("a")

    pair.start("b", **HTTP, etcd_plans_kept=2)  # The empty one is first, and has to give way.
    joined = pair.start("a", **HTTP)
    assert joined.status().leadership.active == pair.address("a")
    pair.stop("a")
    assert joined.history() == history and kinds(joined)[: len(events)] == events
    assert joined.status().election_id > 900_000 and has_label(pair, "b")
    for number in (1, 2, 3, 4):  # The plans that it brought outlast etcd_plans_kept.
        joined.rollback(number, force=True)
    history = joined.history()

    alone = pair.start("b", **ALONE, **HTTP)
    assert alone.history() == history and has_label(pair, "b")
    assert alone.start_maintenance("A-B").moved and not alone.status().HasField("leadership")
    copy = pair.start("a", **ALONE)
    soon(lambda: copy.status().fenced)
    pair.stop("a")
    history = alone.history()
    assert pair.start("b").history() == history, "what it did alone is later than etcd's"


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_database_reaches_the_standby_whole(pair, version):
    pair.site.settings["agents"] = {}
    released, _ = (released_state(version, pair.site.folder / name) for name in ("released", "a"))
    pair.start("a")
    pair.start("b")
    pair.stop("b", "a")
    with closing(Store(released, 100)) as before, closing(Store(pair.site.folder / "b", 100)) as copy:
        in_force = before.committed()
        assert copy.deployment(in_force.id) == in_force and len(copy.history()) == len(before.history())
        assert copy.plan_text(in_force) == before.plan_text(in_force)
        assert copy.events(0)[: before.last_event] == before.events(0)
        assert (copy.actions(100), Labels(copy).by_uuid) == (before.actions(100), Labels(before).by_uuid)


def test_another_history_or_a_later_format_is_refused_and_left_alone(pair):
    own = pair.start("a", **ALONE).deploy(SMALL).deployment
    pair.stop("a")
    pair.start("b").deploy(PLAN)
    with pytest.raises(InputError, match=r"controller\.sqlite: its history is not the one in etcd"):
        pair.start("a")
    pair.stop("b")
    assert pair.start("a", **ALONE).history().deployments == [own]
    for manifest, cause in ((zlib.compress(b'{"version": 2}'), "version 2 is newer"), (b"?", "damaged")):
        pair.put("manifest", manifest)
        with pytest.raises(InputError, match=f"manifest: .*{cause}"):
            pair.start("b")


@needs("etcdctl")
def test_an_etcd_that_is_restored_under_a_running_controller_leaves_it_behind(tmp_path, in_one_process):
    """The snapshot has the controller's own lease and key, so nothing but its content is out of date."""

    def etcdctl(*arguments):
        subprocess.run(["etcdctl", *map(str, arguments)], check=True, capture_output=True, timeout=60)

    with EtcdCluster(1, QUICK) as cluster, Site(tmp_path) as site, Controllers(site, cluster) as pair:
        operator = pair.start("a")
        operator.deploy(PLAN)
        etcdctl("--endpoints", cluster.addresses[0], "snapshot", "save", tmp_path / "snapshot")
        pair.start("b")
        operator.deploy(OTHER)
        election_id = operator.status().election_id
        cluster.kill(0)
        shutil.rmtree(cluster.folder / "m0")
        etcdctl("snapshot", "restore", tmp_path / "snapshot", *cluster.identity(0))
        cluster.start()
        soon(lambda: "deployment 2" in operator.status().behind)
        with pytest.raises(CfpError, match="cfp adopt"):
            operator.deploy(SMALL)
        assert site.connections() == at_rest(RETUNED)
        assert list((tmp_path / "a").glob("controller-*.sqlite")), "the later history is saved"
        operator.adopt()
        assert operator.pull().plan == OTHER and operator.status().ok
        assert operator.status().election_id > election_id
