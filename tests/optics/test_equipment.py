"""The files that make up an equipment library, and the rate of its mode."""

import json
import shutil
from dataclasses import replace

import pytest

from cfp_controller import optics
from tests.optics.support import VOYAGER, example, ring
from tests.support import DATA

EXPORTS = DATA / "exports"
ADVANCED = "std_medium_gain_advanced_config.json"


def measured(folder):
    return optics.measure(ring(300, 300, 300), replace(VOYAGER, equipment=str(folder / "library.json")))


@pytest.mark.parametrize("name", [ADVANCED, "default_edfa_config.json"])
def test_an_edited_amplifier_file_beside_the_library_is_used(tmp_path, name):
    library, amplifier = (json.loads(example(file).read_text()) for file in ("eqpt_config.json", ADVANCED))
    if name == ADVANCED:
        for each in library["Edfa"]:
            each["allowed_for_design"] = each.get("advanced_config_from_json") == ADVANCED
    else:
        del amplifier["nf_fit_coeff"]
    (tmp_path / "library.json").write_text(json.dumps(library))
    before = measured(tmp_path)
    shutil.copy(example(ADVANCED), tmp_path)
    assert measured(tmp_path).equipment == before.equipment
    (tmp_path / name).write_text(json.dumps(amplifier | {"nf_ripple": [5.0] * len(amplifier["nf_ripple"])}))
    assert measured(tmp_path).reach.use["n0-n1", "n0"] > 1.3 * before.reach.use["n0-n1", "n0"]


@pytest.mark.parametrize(
    ("flags", "is_too_slow"),
    [
        (("Voyager", "--mode", "mode 1"), True),
        (("Plug400", "--mode", "400G", "--equipment", EXPORTS / "extra_transceiver.json"), False),
    ],
)
def test_a_mode_must_carry_the_line_rate(cfp, tmp_path, flags, is_too_slow):
    demands = "--demands", EXPORTS / "d400.csv", "--line-rate", 400, "--scheme", "1+1"
    result = cfp("plan", EXPORTS / "ring.csv", *demands, "--transceiver", *flags, "-o", tmp_path / "plan")
    assert result.status == 0
    assert ("400 Gb/s, but Voyager in 'mode 1' carries 100 Gb/s" in result.err) == is_too_slow
    assert ("warning" in result.err) == is_too_slow
