import json
import re
import signal
import subprocess
import sys
from typing import get_args

import pytest

from cfp_controller import read_plan, verify
from cfp_controller.cli.topics import TOPICS
from cfp_controller.model.options import OPTIONS
from cfp_controller.model.plan import Scheme
from tests.support import DATA


def test_a_plan_is_written_and_summed_up(cfp, tmp_path):
    result = cfp("plan", "example:grid-b", "-o", tmp_path / "plan.json")
    assert result.status == 0
    assert "25 = 13 working + 12 spare; proven optimal" in result.out
    assert json.loads((tmp_path / "plan.json").read_text())["cost"]["total"] == 25
    assert cfp("verify", tmp_path / "plan.json").status == 0


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--max-cycle-cost", 3], 1, "--max-cycle-cost"),
        (["--cost", "km"], 2, "example:grid-a: link 0-1: --cost km"),
        (["--wavelengths", 0], 2, "--wavelengths: must be a positive"),
        (["--method", "guess"], 2, "--method"),
        (["--export", "model.txt"], 2, ".lp or .mps"),
        (["--export", "model.lp", "--protect", "nodes"], 2, "--export: the paper's ILP knows no"),
        (["--protect", "ducts"], 2, "--protect: must be one of links, risks, nodes"),
        (["--reach", 100], 2, "example:grid-a: link 0-1: --reach needs its length"),
    ],
)
def test_a_refusal_leaves_the_old_file(cfp, tmp_path, flags, status, message):
    (tmp_path / "plan.json").write_text("old")
    result = cfp("plan", "example:grid-a", "-o", tmp_path / "plan.json", *flags)
    assert (result.status, result.out) == (status, "")
    assert message in result.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_dash_sends_the_plan_to_standard_output(cfp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cfp("plan", "example:grid-a", "--scheme", "1+1", "-o", "-")
    assert (result.json["cost"]["total"], list(tmp_path.iterdir())) == (48, [])
    assert "cuts traced" in result.err


def test_each_part_of_a_split_network_is_planned(cfp, tmp_path):
    (path := tmp_path / "islands.csv").write_text("from,to\nA,B\nB,C\nC,A\nX,Y\nY,Z\nZ,X\n")
    result = cfp("plan", path, "--all-pairs", 1, "-o", "-")
    assert len(result.json["lightpaths"]) == 12
    assert "warning: the network has 2 parts" in result.err


def test_every_demand_file_counts_and_none_is_overwritten(cfp, tmp_path):
    (ring := tmp_path / "ring.csv").write_text("from,to\nA,B\nB,C\nC,A\n")
    for name, row in (("one.csv", "A,B,1"), ("two.csv", "B,C,2")):
        (tmp_path / name).write_text(f"source,destination,lightpaths\n{row}\n")
    command = ["plan", ring, "--demands", tmp_path / "one.csv", "--demands", tmp_path / "two.csv", "-o"]
    assert len(cfp(*command, "-").json["lightpaths"]) == 3
    assert cfp(*command, tmp_path / "two.csv").status == 2


def test_long_lists_are_cut_to_counts_and_a_few_names(cfp, tmp_path):
    (path := tmp_path / "chain.csv").write_text("from,to\n" + "".join(f"S{i},S{i + 1}\n" for i in range(20)))
    result = cfp("plan", path, "--all-pairs", 1, "--allow-unprotected", "-o", tmp_path / "plan.json")
    assert re.search("a cut of S0-S1 loses L.* and 35 more", result.out)
    assert len(result.out + result.err) < 2000


def test_every_option_is_a_flag_of_both_commands(cfp):
    for command in ("plan", "compare"):
        flags = set(re.findall("^  (--[a-z-]+)", cfp(command, "--help").out, re.MULTILINE))
        assert flags >= {option.flag for option in OPTIONS} | {"--scheme", "--keep", "--without"}


def test_the_help_sorts_the_flags_by_topic(cfp):
    _, *parts = re.split(r"^(\w.*):$", cfp("plan", "--help").out, flags=re.MULTILINE)
    flags = (re.findall("^  (--[a-z-]+)", part, re.MULTILINE) for part in parts[1::2])
    listed = dict(zip(parts[::2], flags, strict=True))
    assert {topic: " ".join(listed[topic]) for topic in TOPICS} == TOPICS
    assert listed["Options"] == ["--scheme", "--cost", "--time-limit"]
    assert "Reach:" not in cfp("inspect", "--help").out


def test_the_network_is_not_overwritten_by_its_plan(cfp, tmp_path):
    path = tmp_path / "net.json"
    path.write_text(text := (DATA / "phantom-stub.json").read_text())
    assert cfp("plan", path, "-o", path).status == 2
    assert path.read_text() == text


@pytest.mark.parametrize(("name", "word"), [("model.lp", "Minimize"), ("model.mps", "ROWS")])
def test_the_ilp_is_exported(cfp, tmp_path, name, word):
    assert cfp("plan", "example:grid-a", "--export", tmp_path / name).status == 0
    assert word in (tmp_path / name).read_text()


@pytest.mark.slow
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path):
    command = [sys.executable, "-m", "cfp_controller", "plan", "example:nsfnet", "--all-pairs", "1"]
    command += ["--time-limit", "100000", "-o", tmp_path / "plan.json"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
        try:
            next(line for line in process.stderr if "first plan" in line)
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 0
        finally:
            process.kill()
    assert verify(read_plan(tmp_path / "plan.json")).ok


@pytest.mark.slow
def test_compare_sets_the_schemes_side_by_side(cfp):
    schemes = cfp("compare", "example:grid-a", "--iterations", 100, "--json").json["schemes"]
    totals = {row["scheme"]: row.get("total") for row in schemes}
    assert list(totals)[:3] == ["cfp", "p-cycle", "1+1"]
    assert set(totals) == set(get_args(Scheme))
    assert (totals["cfp"], totals["p-cycle"], totals["1+1"]) == (24, 28, 48)


def test_compare_shows_reach_loopbacks_and_availability(cfp, tmp_path):
    (ring := tmp_path / "ring.csv").write_text("from,to,km\nA,B,100\nB,C,100\nC,A,100\n")
    command = ["compare", ring, "--all-pairs", 1, "--reach", 150, "--scheme", "1+1", "--scheme", "p-cycle"]
    dedicated, cycles = cfp(*command, "--json").json["schemes"]
    assert (dedicated["total"], dedicated["regenerators"], dedicated["total_with_regenerators"]) == (
        18,
        6,
        78,
    )
    assert (dedicated["longest_backup_km"], dedicated["loopbacks"]) == (200, 0)
    assert 0 < dedicated["mean_unavailability"] <= cycles["worst_unavailability"] < 1e-4
    lines = [line.split() for line in cfp(*command, "--protect", "nodes").out.splitlines()]
    assert ["regenerators", "6", "-"] in lines
    assert " ".join(lines[-1]).startswith("p-cycle: p-cycle cannot honour --protect nodes: use --scheme 1+1")


def test_compare_says_why_a_scheme_has_no_design(cfp):
    result = cfp("compare", "example:grid-a", "--max-cycle-cost", 3)
    assert result.status == 0
    assert ["total", "-", "-", "48"] in [line.split()[:4] for line in result.out.splitlines()]
    assert re.search("^cfp, p-cycle.*: demand", result.out, re.MULTILINE)


def test_drop_is_for_the_scheme_that_is_kept_and_the_others_plan_afresh(cfp, tmp_path):
    cfp("plan", "example:grid-a", "--scheme", "1+1", "-o", kept := tmp_path / "kept.json")
    schemes = ("--scheme", "1+1", "--scheme", "p-cycle")
    result = cfp("compare", "example:grid-a", *schemes, "--keep", kept, "--drop", "L1", "--json")
    assert [scheme.get("error") for scheme in result.json["schemes"]] == [None, None]
    assert "dropping 1 lightpath of the kept plan: L1 (" in result.err
