"""The worked examples of section III of the paper, and the designs that its ILP should not admit."""

import pytest

from cfp_controller import design, read_network, verify
from tests.switching.support import design_file


def backup(name, cut, lightpath, **options):
    (trace,) = verify(design_file(name), cuts=[cut], **options).cuts
    return next(" ".join(o.nodes) for o in trace.outcomes if o.lightpath == lightpath)


@pytest.mark.parametrize(
    ("name", "cut", "lightpath", "path"),
    [
        ("good-fig2", "0-1", "L1", "0 5 6 4 3"),
        ("good-fig2", "0-1", "L2", "2 1 2 3 5"),
        ("good-fig2", "1-2", "L1", "0 1 0 5 6 4 3"),
        ("good-fig2", "2-3", "L1", "0 1 2 4 3"),
        ("good-fig2", "2-3", "L3", "3 5 6 4"),
        ("good-fig2", "0-5", "L4", "5 0 2 4 6"),
        ("good-fig2", "0-5", "L2", "2 1 0 6 4 3 5"),
        ("good-fig2", "2-4", "L5", "4 6"),
        ("good-fig4", "0-1", "L1", "7 0 7 8 9 10 4"),
        ("good-fig4", "0-1", "L2", "6 1 2 3 4 6 3 2 5 1 7"),
        ("good-fig4", "0-7", "L2", "6 1 0 1 2 3 4 6 3 2 5 1 7"),
        ("good-fig4", "1-6", "L3", "1 0 7 8 9 10 4"),
    ],
)
def test_backup_paths_are_the_papers(name, cut, lightpath, path):
    assert backup(name, cut, lightpath, keep_backhauls=True) == path


def test_a_redundant_backhaul_is_removed_by_default():
    assert backup("good-fig4", "0-1", "L2") == "6 1 7"


def test_of_two_shortcuts_that_collide_only_one_is_taken():
    assert backup("good-fig4", "1-6", "L2") == "6 3 2 5 1 7"
    assert backup("good-fig4", "1-6", "L3") == "1 0 7 8 9 10 4"


@pytest.mark.parametrize(("cut", "nodes"), [("0-1", "0135"), ("1-2", "1235"), ("2-3", "234"), ("0-5", "056")])
def test_the_failure_aware_nodes_are_the_papers(cut, nodes):
    (trace,) = verify(design_file("good-fig2"), cuts=[cut]).cuts
    assert set(trace.alarms) == set(nodes)


@pytest.mark.parametrize("keep_backhauls", [False, True])
@pytest.mark.parametrize("name", ["fig2", "fig4", "overlap-with-stubs", "stub-into-cut"])
def test_good_designs_survive(name, keep_backhauls):
    assert verify(design_file(f"good-{name}"), keep_backhauls=keep_backhauls).failures == ()


@pytest.mark.parametrize(
    ("name", "cut", "lightpath", "reason"),
    [
        ("overlap", "0-2", "L1", "the light of L2"),
        ("same-destination", "0-2", "L2", "L1 and L2 both need"),
        ("same-direction", "0-5", "L4", "crosses the cut"),
    ],
)
def test_bad_designs_fail_with_their_reason(name, cut, lightpath, reason):
    failures = {(f.cut, f.lightpath): f.reason for f in verify(design_file(f"bad-{name}")).failures}
    assert reason in failures[cut, lightpath]


def test_mean_backup_hops_of_grid_a():
    plan = design(read_network("example:grid-a"), keep_backhauls=True)
    assert (plan.cost.working, plan.cost.spare, verify(plan).mean_backup_hops) == (16, 8, 6)
