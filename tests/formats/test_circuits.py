"""Circuits and their terms, from lists of every kind."""

from cfp_controller import read_network
from cfp_controller.model.network import Traffic
from cfp_controller.model.terms import Terms
from tests.support import DATA

UK_LINKS, UK_DEMANDS = DATA / "mixed" / "uk-links.csv", DATA / "mixed" / "uk-demands.csv"


def test_a_planners_list_is_read_whole():
    network = read_network(UK_LINKS, demands=UK_DEMANDS)
    by_start = {(entry.id, entry.source): entry for entry in network.traffic}
    assert (len(by_start), network.demands, network.warnings) == (32, (), ())
    assert by_start["CKT-002", "Slough"] == Traffic(
        "Slough", "London", 3200, id="CKT-002", rate=400, terms=Terms("1+1")
    )
    assert by_start["CKT-004", "London"].terms == Terms(max_latency_ms=6)
    assert by_start["CKT-005", "Slough"].terms == Terms("none")
    assert by_start["CKT-006", "Cardiff"].terms == Terms(route=("Cardiff", "Bristol", "Reading", "Slough"))
    assert by_start["CKT-006", "Cardiff"].place == f"{UK_DEMANDS}: line 7"
    allowed = {node.id for node in network.nodes if node.regenerators}
    assert allowed == {"London", "Bristol", "Birmingham", "Manchester", "Leeds", "Edinburgh"}
