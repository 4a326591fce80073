import pytest

from cfp_controller.formats.modes_file import read_modes
from cfp_controller.model.modes import Mode
from tests.formats.support import mentions, write_workbook
from tests.support import DATA

HEADER = "mode,gbps,ghz,km,cost\n"
MODES = (Mode("Long", 100, 3, 16.5, 3000), Mode("Fast", 400, 6, 0, 600))


@pytest.fixture
def modes(saved):
    return lambda content: read_modes(saved(content), warn=pytest.fail)


def test_the_sample():
    modes = read_modes(DATA / "mixed" / "modes.csv", warn=pytest.fail)
    assert (len(modes), modes[-1]) == (6, Mode("600G-150", 600, 12, 48, 800))


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "Long,100,37.5,3000,16.5\nFast,400,75,600,0\n",
        "\ufeffCost;Reach (km);Name;Spacing [GHz];Rate (Gb/s)\r\n"
        "16,5;3.000;Long;37,5;100\r\n0;600;Fast;75;400\r\n",
        "Mode\tLine rate\tSlots\tReach\tPrice (k€)\n"
        "Long\t100G\t3\t3000 km\t16.5\nFast\t0.4 Tb/s\t6\t600\t0".encode("utf-16"),
        "Our modes\n\n# by list price\nmode,Bandwidth (Mb/s),Bandwidth (THz),Reach (m),cost\n"
        "Long,100000,0.0375,3000000,16.5\n,,,,\nFast,400000,75 GHz,600000,0\nTotal,500000,1,3600000,16.5\n",
        "mode gbps ghz km cost\nLong 100 37.5 3000 16.5\nFast 400 75 600 0\n",
    ],
)
def test_any_layout(modes, content):
    assert modes(content) == MODES


@pytest.mark.parametrize(
    "head",
    [
        "mode,rate,width,reach,cost\n,Tb/s,GHz,m,EUR\n",
        "Rates in Tb/s and reach in m\nmode,rate,width,reach,cost\n",
    ],
)
def test_units_away_from_the_titles(saved, head):
    path, told = saved(head + "Long,0.1,37.5,3000000,16.5\nFast,0.4,75,600000,0\n"), []
    assert read_modes(path, warn=told.append) == MODES
    assert told


def test_a_workbook_tells_what_it_leaves_out(tmp_path):
    rows = [["Mode", "Gb/s", "GHz", "km", "Cost", "OSNR"], ["Long", 100, 37.5, 3000, 16.5, 12]]
    rows += [["#200G", 200, 50, 1000, 24], ["Fast", 400, 75, 600, 0]]
    path, told = write_workbook(tmp_path / "book", About=[["Prices of 2026"]], Modes=rows), []
    assert read_modes(path, warn=told.append) == MODES
    for words in (
        "book: ignored the sheets 'About'",
        "the columns 'OSNR'",
        "could be data: sheet 'Modes', row 3",
    ):
        assert mentions(told, words)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "A,100,40,1,1", "line 2, ghz: a width of 40 GHz is off the grid"),
        (HEADER + "A,0,50,1,1", "line 2, gbps: must be more than 0"),
        (HEADER + "A,100,0,1,1", "line 2, ghz: must be more than 0"),
        (HEADER + "A,100,50,0,1", "line 2, km: must be more than 0"),
        (HEADER + "A,100,50,1,-1", "line 2, cost: must not be negative"),
        (HEADER + "A,100,0.4 nm,1,1", "'nm' is no known unit: convert to GHz"),
        (HEADER + "A,,50,1,1", "line 2: 'gbps' is missing"),
        (HEADER + "A,100,-,1,1", "line 2: 'ghz' is missing"),
        (HEADER + "A,100,50,TBD,1", "line 2: 'km' is missing"),
        (HEADER + "A,100,50,1", "line 2: 'cost' is missing"),
        (HEADER + ",100,50,1,1", "line 2: 'mode' is missing"),
        (HEADER + "A,100,37,5,1,1", "line 2: it has 6 cells"),
        (HEADER + "A,100,50,1,1\na,200,50,1,1", "line 3: the mode 'a' is listed twice, first at line 2"),
        (HEADER, "line 1: there is no mode below the header"),
        ("mode,gbps,ghz,cost\nA,100,50,1", "line 1: there is no column 'km'"),
        ("mode,gbps,Bandwidth,km,cost\nA,100,50,1,1", "line 1: there is no column 'ghz'"),
        ("mode,gbps,Width (nm),km,cost\nA,100,50,1,1", "no column 'ghz' among 'mode', 'gbps', 'Width (nm)'"),
        ("A,100,50,1,1", "there is no header"),
    ],
)
def test_a_slip_is_refused_with_its_place(modes, refusal, text, message):
    assert message in refusal(modes, text)
