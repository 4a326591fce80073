"""What drivers declare of their devices, as the controller heeds and shows it."""

from dataclasses import replace

import pytest

from cfp_controller import CfpError, read_plan, verify
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.switching.channels import assign_channels
from tests.control.lit import LitSite
from tests.control.support import soon
from tests.support import ROOT

pytestmark = pytest.mark.slow

PXT, FIPP = (
    assign_channels(read_plan(ROOT / "tests" / "openroadm" / f"{s}-triangle.json")) for s in ("pxt", "fipp")
)


def on_channel(plan, channel, *names):
    def moved(lp):
        return replace(lp, route=replace(lp.route, channels=(channel,) * len(lp.route.links)))

    return replace(plan, lightpaths=tuple(moved(lp) if lp.id in names else lp for lp in plan.lightpaths))


RETUNING = on_channel(replace(PXT, options=FIPP.options), 9, "L1", "L2")


def declare(site, node, lacking=(), retunes=True):
    site.roadms[node].lacking, site.roadms[node].retunes = lacking, lambda: retunes
    site.start_agent(node)
    site.await_agreement()


@pytest.mark.parametrize(
    ("lacking", "plan", "message"),
    [
        ("retuning", RETUNING, r"cannot retune a transceiver \(L.\). Plan with --no-retuning"),
        ("split_duplex", on_channel(RETUNING, 8, "L1"), r"node A cannot take 2 split directions.*--duplex"),
        ("closed_loops", FIPP, r"node A cannot take 4 closed loops.*--no-closed-loops"),
    ],
)
def test_a_declared_limit_refuses_a_new_table_but_never_the_one_in_force(tmp_path, lacking, plan, message):
    with LitSite(tmp_path, plan) as site:
        declare(site, "A", [lacking])
        site.client.deploy(format_plan(replace(plan, name="renamed")))
        site.client.deploy(format_plan(PXT))
        with pytest.raises(CfpError, match=message):
            site.client.deploy(format_plan(plan))
        assert len(site.lit) == 4 and site.plan == PXT


def test_a_retune_that_no_driver_vouches_for_is_an_exposure(tmp_path):
    assert verify(RETUNING).retunes == 2
    with LitSite(tmp_path, RETUNING) as site:

        def exposed():
            return {lp.id: list(lp.exposed_to) for lp in site.client.status().lightpaths if lp.exposed}

        assert not exposed()
        declare(site, "A", retunes=False)
        assert exposed() == {"L1": ["A-B"], "L2": ["A-B"]}
        site.set_link("A-B", down=True)
        soon(lambda: "transceiver at node A is retuned" in site.client.status().lightpaths[0].reason)


def test_a_change_of_frequency_is_announced(tmp_path):
    with LitSite(tmp_path, PXT) as site:
        moved = (replace(lp, backup=replace(lp.backup, channels=(9, 9))) for lp in RETUNING.lightpaths[:2])
        answer = site.client.deploy(format_plan(replace(PXT, lightpaths=(*moved, *PXT.lightpaths[2:]))))
        assert answer.warnings == ["L1, L2 change frequency, so their transceivers must be retuned"]
