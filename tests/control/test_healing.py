"""Lightpaths come back as soon as a revert can bring them, and a change tells what it really hits."""

import pytest

from cfp_controller import CfpError
from tests.control.lit import GRID, SMALL, LitSite
from tests.control.support import soon

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quick_to_settle")]


@pytest.mark.parametrize("plan", [GRID, SMALL], ids=["grid", "small"])
def test_a_node_that_returns_gets_its_lightpaths_back_without_the_wait(tmp_path, plan):
    with LitSite(tmp_path, plan) as site:
        for node in site.roadms:
            site.kill(node)
            site.await_agreement()
            site.revive(node)
            soon(lambda: len(site.lit) == len(plan.lightpaths))
            site.await_agreement()
            site.client.revert()
            soon(lambda: site.client.status().ok)


def test_a_change_that_would_darken_a_backup_over_a_link_under_maintenance_is_refused(tmp_path):
    with LitSite(tmp_path, SMALL) as site:
        site.client.start_maintenance("2-3")
        site.set_link("2-7", down=True)
        soon(lambda: site.lit.get("L12", ())[-2:] == ("3", "2"))
        site.await_agreement()
        site.darkened.clear()
        with pytest.raises(CfpError, match="would interrupt L12"):
            site.client.add_lightpath("2", "3", force=True)
        assert not site.darkened
