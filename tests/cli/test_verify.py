import json

import pytest

from tests.support import DATA, DESIGNS

FIG2 = DESIGNS / "good-fig2.json"
V2 = DATA / "plans-v2"


@pytest.mark.parametrize("path", sorted(DESIGNS.iterdir()), ids=lambda path: path.stem)
def test_the_exit_status_is_the_verdict(cfp, path):
    good = path.name.startswith("good")
    result = cfp("verify", path)
    assert (result.status, "FAILED cut" in result.out) == ((0, False) if good else (1, True))
    assert cfp("verify", path, "--json").json["ok"] == good


def test_a_cut_shows_its_backup_paths(cfp):
    assert "L1: 0 > 5 > 6 > 4 > 3 (4 hops" in cfp("verify", FIG2, "--cut", "0-1").out


@pytest.mark.parametrize("arguments", [("verify", "--cut", "0-1x"), ("tables", "--node", "0x")])
def test_an_unknown_name_gets_a_hint(cfp, arguments):
    result = cfp(*arguments, FIG2)
    assert result.status == 2
    assert "did you mean" in result.err


def test_a_link_named_from_its_other_end_is_recognised(cfp):
    assert "did you mean '4-10'" in cfp("verify", DESIGNS / "good-fig4.json", "--cut", "10-4").err


@pytest.mark.parametrize("network", ["example:smallnet", __file__])
def test_a_network_is_no_plan(cfp, network):
    assert "`cfp plan` makes one" in cfp("verify", network).err


def test_tables_have_the_documented_shape(cfp):
    table = cfp("tables", FIG2, "--node", "0", "--json").json["nodes"]["0"]
    assert {"in": {"client": "L1"}, "out": {"link": "0-1", "channel": 1}} in table["connections"]
    rule = next(rule for rule in table["rules"] if rule["when"] == {"link_down": "0-1"})
    assert rule["connect"] == [{"in": {"client": "L1"}, "out": {"link": "0-5", "channel": 1}}]


def test_names_cannot_steer_the_terminal(cfp, tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(FIG2.read_text().replace('"L1"', json.dumps("[red]\x1b[2J")))
    assert "client [red]\\x1b[2J" in cfp("tables", path).out


def test_the_flags_ask_for_more_than_the_plan_claims(cfp):
    plan = V2 / "hybrid.json"
    assert cfp("verify", plan).status == 0
    for flags, line in [
        (("--fail", "risks"), "FAILED risk duct-"),
        (("--fail", "nodes"), "FAILED dead node "),
        (("--reach", 900), "beyond the reach of 900 km"),
    ]:
        result = cfp("verify", plan, *flags)
        assert (result.status, line in result.out) == (1, True)
    assert cfp("verify", V2 / "fipp.json", "--fail", "risks", "--fail", "nodes", "--reach", 5000).status == 0


def test_the_text_is_short_and_the_json_whole(cfp):
    arguments = ("verify", V2 / "hybrid.json", "--reach", 400, "--fail", "nodes", "--fail", "risks")
    text, document = cfp(*arguments).out, cfp(*arguments, "--json").json
    assert text.count("FAILED") == 10
    assert f"and {len(document['failures']) - 10} more" in text
    assert [len(document[key]) for key in ("cuts", "risks", "nodes")] == [9, 2, 6]
    assert {failure["kind"] for failure in document["failures"]} == {None, "links", "risks", "nodes"}
    assert f"longest backup {document['longest_backup_km']:,.0f} km" in text
    assert f"{document['loopbacks']} loopbacks, 7 regenerators" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--reach", 1000), "--reach needs its length"),
        (("--reach", 0), "must be a positive number"),
        (("--fail", "ducts"), "must be one of links, risks, nodes"),
        (("--transceiver", "Voyager"), "give both --transceiver and --mode"),
    ],
)
def test_what_cannot_be_judged_is_bad_input(cfp, flags, message):
    result = cfp("verify", FIG2, *flags)
    assert (result.status, message in result.err) == (2, True)


def test_a_plan_without_risks_is_not_passed_in_silence(cfp):
    assert "no risk groups" in cfp("verify", FIG2, "--fail", "risks").err


def test_gnpy_judges_a_plan_that_was_made_without_it(cfp):
    pytest.importorskip("gnpy")
    result = cfp("verify", V2 / "fipp.json", "--transceiver", "Voyager", "--mode", "mode 1")
    assert (result.status, "GNPy propagated" in result.out) == (0, True)


def test_tables_list_regenerators_and_refuse_sbpp(cfp):
    assert {"link": "A-F", "channel": 1} in cfp("tables", V2 / "hybrid.json", "--json").json["nodes"]["F"][
        "regenerators"
    ]
    assert "regenerated on arrival" in cfp("tables", V2 / "hybrid.json").out
    result = cfp("tables", V2 / "sbpp.json")
    assert (result.status, "signalling" in result.err) == (2, True)
