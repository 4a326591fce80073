"""`--column` settles what the names of columns leave open."""

import pytest

from cfp_controller import InputError
from tests.formats.support import SAMPLES, collection, feature, groups, mentions, spans, traffic

ENDS = {"source": "Tolta", "destination": "Ponta"}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Tolta;Ponta;Mitta;Muu\nAsh;Birch;5;x\n", ENDS | {"km": "mitta"}),
        ("Tolta,Ponta,Mitta (m)\nAsh,Birch,5000\n", ENDS | {"km": "Mitta (m)"}),
        ("Tolta,Ponta,Mitta\n,,m\nAsh,Birch,5000\n", ENDS | {"km": "Mitta"}),
        ("Tolta,Ponta,Mitta\nAsh,Birch,5000\n", {"from": "Tolta", "to": "Ponta", "metres": "Mitta"}),
        ("from,to,Mitta,Yks\nAsh,Birch,5000,m\n", {"km": "Mitta", "unit": "Yks"}),
        ("from,to,km,Length (approx)\nAsh,Birch,9,5\n", {"km": "Length (approx)"}),
        ("from,to,weight\nAsh,Birch,5\n", {"km": "weight"}),
        ("Site,Site,km\nAsh,Birch,5\n", {"source": "Site", "destination": "Site (2)"}),
        ("1,5,Ash,Birch\n", {"source": "column 3", "destination": "column 4", "km": "column 2"}),
        ("from,to,Tolta,Ponta,km\n1,2,Ash,Birch,5\n", ENDS),
        (
            'graph [ node [ id "Ash" ] node [ id "Birch" ] edge [ source "Ash" target "Birch" w 5 ] ]',
            {"km": "w"},
        ),
        (
            collection(feature("LineString", [[8, 50], [8, 50.04]], Tolta="Ash", Ponta="Birch", w=5)),
            ENDS | {"km": "w"},
        ),
    ],
)
def test_lists_of_links(read, text, columns):
    network = read(text, columns=columns)
    assert (spans(network), network.warnings) == ([("Ash", "Birch", 5)], ())


def test_a_blank_cell_is_not_filled_from_a_guessed_column(read):
    network = read("from,to,km,Mitta\nA,B,9,5\nB,C,9,\n", columns={"km": "Mitta"})
    assert [link.km for link in network.links] == [5, None]


def test_named_risks_add_to_the_known_ones(read):
    text = "from,to,SRLG,Silta,Tie\nA,B,1,x,\nB,C,1,,y\nC,A,,x,y\n"
    assert set(groups(read(text, columns={"risk": ["Silta", "Tie"]}))) == {"1", "x", "y"}
    assert not read(text, columns={"ignore": "SRLG"}).risks


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Tolta,Ponta,2030,2031\nLyon,Turin,1,40\n", ENDS | {"gbps": "2031"}),
        ("from,to,channels,Huippu Mb/s\nLyon,Turin,1,40000\n", {"gbps": "Huippu Mb/s"}),
        ("from,to,Laji,Kpl\nLyon,Turin,10GE,4\n", {"gbps": "Laji", "quantity": "Kpl"}),
        ("from,to,Commit Rate\nLyon,Turin,40\n", {"gbps": "Commit Rate"}),
    ],
)
def test_lists_of_demands(read_demands, text, columns):
    assert traffic(read_demands(text, columns=columns)) == {("Lyon", "Turin", 40)}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"km": "Lenght (km)"}, "no list has a column 'lenght \\(km\\)'; did you mean 'Length \\(km\\)'"),
        ({"kmh": "From"}, "no role 'kmh'; did you mean 'km'"),
        ({"km": "From", "cost": "from"}, "two roles"),
    ],
)
def test_a_slip_is_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read((SAMPLES / "links.csv").read_bytes(), columns=columns)


def test_our_own_file_keeps_its_meaning(read, saved):
    demands = saved("from,to,km\nA,B,2\n", "demands")
    network = read(
        '{"links": [{"a": "A", "b": "B", "km": 5}]}', demands=demands, columns={"lightpaths": "km"}
    )
    assert (spans(network), network.lightpath_count) == ([("A", "B", 5)], 2)


@pytest.mark.parametrize("header", ["Van,Naar,Afstand (km)", "Da,A,Distanza in km", "起点,终点,距离(km)"])
def test_a_header_that_states_a_length_needs_no_flag(read, header):
    network = read(f"{header}\nAsh,Birch,5\nBirch,Cedar,7\n")
    assert (len(network.links), network.warnings) == (2, ())


def test_only_a_column_that_could_be_the_length_is_a_warning(read):
    network = read("Unnamed: 0,from,to,Owner,Mitta\n0,A,B,us,5\n1,B,C,us,7\n")
    assert network.warnings == (
        "ignored the columns 'Mitta' (line 2); say what one is with --column ROLE=Mitta",
    )
    assert mentions(read("from,to,km,slots\nA,B,5,320\nB,C,7,80\n").warnings, "'slots'")


@pytest.mark.parametrize("command", ["inspect", "plan", "compare"])
def test_each_command_takes_the_flag(cfp, saved, tmp_path, command):
    file = saved("Tolta,Ponta,Route size,x\nAsh,Birch,5,\nBirch,Cedar,5,\nCedar,Ash,5,\n")
    flags = ["--column", "source=Tolta", "--column", "destination=Ponta", "--column", "km=Route size"]
    more = [] if command == "inspect" else ["--scheme", "1+1", "--cost", "km"]
    more += ["-o", tmp_path / "plan"] * (command == "plan")
    result = cfp(command, file, "--all-pairs", 1, *flags, *more)
    assert result.status == 0 and ("15.0 km" if command == "inspect" else "90") in result.out
    assert "expected ROLE=HEADER" in cfp(command, file, "--column", "km", *more).err


def test_a_second_table_under_an_unknown_header(read, refusal):
    text = "In Mb/s\nfrom,to,traffic\nAsh,Birch,500\nTolta,Ponta,Mitta\nAsh,Birch,5\nBirch,Cedar,7\n"
    assert "line 4: this seems to head another list" in refusal(read, text)
    network = read(text, columns=ENDS | {"km": "Mitta"})
    assert (len(network.links), traffic(network)) == (2, {("Ash", "Birch", 0.5)})
