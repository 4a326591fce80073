"""`cfp export --format gnpy`, judged by the real `gnpy-path-request`."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from cfp_controller import optics, read_plan, verify, write_plan
from cfp_controller.model.plan import Options
from tests.export.support import assert_lit_as_listed, gnpy_answers, rows_of, run_gnpy
from tests.optics.support import VOYAGER, example
from tests.report.support import mixed_plan, typed_plan
from tests.support import DATA

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not optics.available(), reason="it needs GNPy")]
RELEASED = DATA / "plans-v2" / "transceiver.json"


@pytest.fixture
def export(cfp, tmp_path):
    def run(plan, kind="gnpy"):
        write_plan(plan, tmp_path / "plan.json")
        result = cfp("export", tmp_path / "plan.json", "-o", tmp_path / kind, "--format", kind)
        assert result.status == 0, result.err
        return tmp_path / kind, result

    return run


def flexible_plan():
    plan = mixed_plan()
    modes = (
        replace(mode, km=None, optics=optics.measure(plan, Options(transceiver="Voyager", mode=name)))
        for mode, name in zip(plan.modes, ("mode 1", "mode 4"), strict=True)
    )
    return replace(plan, modes=tuple(modes), options=Options(transceiver="Voyager"))


def test_the_printed_command_lights_a_flexible_plan_with_its_backups(export):
    folder, result = export(flexible_plan())
    command = result.out.split("check it with: ")[1].replace("; done", " -o answer-$each; done")
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["bash", "-ec", command], env=os.environ | path, check=True, capture_output=True)
    answers = gnpy_answers(folder, "services.json") | gnpy_answers(folder, "services-2.json")
    rows = assert_lit_as_listed(folder, answers)
    assert {row["Lightpath"] for row in rows if row["Path"] == "backup"} == {f"L{i}" for i in range(1, 7)}
    assert {row["File"] for row in rows if row["Path"] == "working"} == {"services.json"}
    assert [row["Route"] for row in rows if row["Lightpath"] == "L3"] == ["C > D", "A > D", "C > A"]


def test_every_traced_segment_of_a_released_plan_is_lit_with_the_margin_of_the_sheet(export):
    plan = read_plan(RELEASED)
    folder, _ = export(plan)
    answers = run_gnpy(folder)
    rows = assert_lit_as_listed(folder, answers)
    traced = {
        (use.lightpath, " > ".join([use.hops[0].source, *(hop.target for hop in use.hops)]))
        for use in verify(plan).traced_segments()
    }
    assert {(row["Lightpath"], row["Route"]) for row in rows} == traced
    for lightpath in rows_of(export(plan, "csv")[0] / "lightpaths.csv"):
        for path in ("working", "backup"):
            own = [row for row in rows if (row["Lightpath"], row["Path"]) == (lightpath["Lightpath"], path)]
            least = min(answers[row["Request"]].gsnr_db for row in own) - 18  # 16 dB, and 2 to spare.
            assert float(lightpath[f"{path.title()} margin, modelled (dB)"]) == pytest.approx(least, abs=0.1)


def test_parallel_links_loopbacks_conversions_and_the_edge_of_the_band(export):
    links = [{"id": name, "a": name[0], "b": name[1], "km": 60} for name in ("AB", "BC", "CD", "DA", "BA")]
    lightpaths = [
        {"nodes": list("ABC"), "links": ["AB", "BC"], "channels": [1, 1], "hop_cycles": ["C1", "C1"]},
        {"nodes": list("AB"), "links": ["BA"], "channels": [1], "unprotected": True},
        {"nodes": list("BA"), "links": ["BA"], "channels": [1], "unprotected": True},
        {"nodes": list("CDA"), "channels": [5, 6], "unprotected": True},
        {"nodes": list("CD"), "channels": [96], "unprotected": True},
    ]
    cycle = {"id": "C1", "nodes": list("ADCB"), "links": ["DA", "CD", "BC", "AB"], "channels": [1] * 4}
    numbered = ({"id": f"L{i}"} | each for i, each in enumerate(lightpaths, 1))
    plan = typed_plan(links, numbered, scheme="p-cycle", cycles=[cycle])
    folder, result = export(replace(plan, options=VOYAGER, optics=optics.measure(plan, VOYAGER)))
    answers = run_gnpy(folder)
    rows = assert_lit_as_listed(folder, answers)
    assert "fibre BA from A" in answers["L2 working 1"].elements
    assert "fibre BA from B" in answers["L3 working 1"].elements
    pieces = {(row["Lightpath"], row["Route"]) for row in rows if "piece" in row["Covers"]}
    assert {("L1", "A > D > C > B"), ("L1", "B > C"), ("L4", "C > D"), ("L4", "D > A")} <= pieces
    assert "of 2 lightpaths, are given in pieces" in result.err
    assert [row["Lightpath"] for row in rows if not row["N"]] == ["L5"]
    assert "GNPy chooses the slot of 1 request" in result.err


def test_a_library_brings_its_own_amplifier_file_and_a_later_export_leaves_nothing_stale(export, tmp_path):
    name = "std_medium_gain_advanced_config.json"
    amplifier = json.loads(example(name).read_text()) | {"f_max": 196.0e12}
    (tmp_path / name).write_text(json.dumps(amplifier))
    (tmp_path / "library.json").write_text(example("eqpt_config.json").read_text())
    options = replace(VOYAGER, equipment=str(tmp_path / "library.json"))
    plan = typed_plan(
        [{"a": "A", "b": "B", "km": 200}], [{"id": "L1", "nodes": list("AB"), "unprotected": True}]
    )
    export(read_plan(RELEASED))
    folder, result = export(replace(plan, options=options, optics=optics.measure(plan, options)))
    assert sorted(file.stem for file in folder.iterdir()) == [
        *("amplifier-1", "equipment", "network", "requests", "services")
    ]
    assert "--extra-config amplifier-1.json" in result.out
    assert json.loads((folder / "amplifier-1.json").read_text())["f_max"] == 196.0e12
    assert '"amplifier-1.json"' in (folder / "equipment.json").read_text()
    assert_lit_as_listed(folder, run_gnpy(folder))


def test_a_users_own_network_file_is_not_replaced(cfp, tmp_path):
    (tmp_path / "network.json").write_text("mine")
    result = cfp("export", RELEASED, "-o", tmp_path, "--format", "gnpy")
    assert result.status == 2 and "network.json: cannot write: it is there already" in result.err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_without_gnpy_the_sheets_lack_only_their_margins(cfp, export, monkeypatch, tmp_path):
    monkeypatch.setattr(optics, "available", lambda: False)
    folder, result = export(read_plan(RELEASED), "csv")
    row = rows_of(folder / "lightpaths.csv")[0]
    assert (row["Mode"], row["M"], row["Working margin, modelled (dB)"]) == ("mode 4", "6", "")
    assert "margins are left blank" in result.err
    assert "--format gnpy: needs GNPy" in cfp("export", RELEASED, "-o", tmp_path, "--format", "gnpy").err
