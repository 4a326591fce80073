"""A stated unit is used wherever it stands, and one that is unknown is refused."""

import json

import pytest

from cfp_controller import read_network
from tests.formats.support import lightpaths, mentions, spans, traffic, write_workbook

MILES = 16.09344
GML = "graph [ {} node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 {} ] ]"
GRAPHML = (
    '<graphml><key id="d" for="edge" attr.name="length">{}</key><key id="u" attr.name="units"/><graph>{}'
    '<node id="1"/><node id="2"/><edge source="1" target="2"><data key="d">10</data></edge></graph></graphml>'
)
SNDLIB = (
    "META (\nunit = {}\n)\nDEMANDS (\nD1 ( Lyon Turin ) 1 500 UNLIMITED\nD2 ( Turin Lyon ) 1 0 UNLIMITED\n)"
)
N2P = (
    '<network><node id="1" name="Lyon"/><node id="2" name="Turin"/><layer demandTrafficUnitsName="{}">'
    '<demand id="3" ingressNodeId="1" egressNodeId="2" offeredTraffic="500"/></layer></network>'
)


def node_link(edge, **top):
    return json.dumps({"nodes": [{"id": 1}, {"id": 2}], "edges": [{"source": 1, "target": 2} | edge]} | top)


@pytest.mark.parametrize(
    ("text", "km"),
    [
        ("Distances in miles\nfrom,to,length\n1,2,10\n", MILES),
        ("Route list (metres)\nfrom,to,distance\n1,2,10\n", 0.01),
        ("Fibre lengths / m\nfrom,to,Optical route length\n1,2,10\n", 0.01),
        ("Miles per link\nfrom,to,length\n1,2,10\n", MILES),
        ("Costs per mile, in USD/mi\nfrom,to,length\n,,-\n1,2,10\n", 10),
        ("Unit:,mi\nfrom,to,length\n1,2,10\n", MILES),
        ("# lengths in m\n1 2 10\n", 0.01),
        ("1 2 10\n# all in miles\n", MILES),
        ("1 2 10 # miles\n", MILES),
        ("from to length (m)\n1 2 10\n", 0.01),
        ("from to length in miles\n1 2 10\n", MILES),
        ("from,to,length_ft\n1,2,10000\n", 3.048),
        ("from,to,length,unit\n1,2,10,miles\n", MILES),
        ("from,to,length,UoM\n1,2,10,m\n", 0.01),
        ("from,to,length,,owner\n1,2,10,mi\n", MILES),
        ("from,to,length,measured in\n1,2,10,miles\n", MILES),
        ("from,to,length,capacity unit\n1,2,10,Mb/s\n", 10),
        ("1,2,10 miles\n", MILES),
        ("Links under 80 miles in Germany\nfrom,to,length\n1,2,10\n", 10),
        ("miles,1,2\n1,0,10\n2,10,0\n", MILES),
        (GML.format("", 'length 10 unit "mi"'), MILES),
        (GML.format('length_unit "m"', "length 10"), 0.01),
        (GML.format('delay_unit "ms"', 'length 10 LinkSpeedUnits "G"'), 10),
        ("# distances in miles\n" + GML.format("", "distance 10"), MILES),
        (GRAPHML.format("<desc>in metres</desc>", ""), 0.01),
        (GRAPHML.format("", '<data key="u">miles</data>'), MILES),
        (node_link({"dist": 10, "distanceUnit": "m"}), 0.01),
        (node_link({"length": 10}, graph={"units": {"length": "mi", "delay": "ms"}}), MILES),
        (node_link({"length": 10}, length_units="m"), 0.01),
    ],
)
def test_lengths(read, text, km):
    assert spans(read(text)) == [("1", "2", km)]


@pytest.mark.parametrize(
    ("text", "gbps"),
    [
        ("from,to,MB/s\nLyon,Turin,500\n", 4),
        ("from,to,traffic_MBps\nLyon,Turin,500\n", 4),
        ("from,to,TRAFFIC MBPS\nLyon,Turin,500\n", 0.5),
        ("from,to,Rate (megabytes per second)\nLyon,Turin,500\n", 4),
        ("from,to,Bytes/s\nLyon,Turin,5e8\n", 4),
        ("FROM,TO,GB/S\nLyon,Turin,5\n", 5),
        (",Lyon,Turin,unit\nLyon,0,500,Mb/s\nTurin,0,0,Mb/s\n", 0.5),
        ("Across the Channel\nfrom,to,demand\nLyon,Turin,500\n", 500),
        ("from,to,kbit/s\nLyon,Turin,500000\n", 0.5),
        ("from,to,GiB/s\nLyon,Turin,1\n", 8.589934592),
        ("Forecast 2030 Mbit/s\nfrom,to,demand\nLyon,Turin,500\n", 0.5),
        ("All values in megabits per second\nfrom,to,value\nLyon,Turin,500\n", 0.5),
        ("Traffic for the 400 Mb/s network\nfrom,to,traffic\nLyon,Turin,500\n", 500),
        ("# unit = Tb/s\nLyon Turin 2\n", 2000),
        ("from,to,demand,unit\nLyon,Turin,500,Mbps\n", 0.5),
        ("from,to,demand\n,,MB/s\nLyon,Turin,500\n", 4),
        ("from,to,Gb/s,unit\nLyon,Turin,500,Sales\n", 500),
        ("Lyon,Turin,500 MB/s\n", 4),
        ("MB/s,Lyon,Turin\nLyon,0,500\nTurin,0,0\n", 4),
        ("kbps,Lyon,Turin\nLyon,0,5e5\nTurin,0,0\n", 0.5),
        (",Lyon,Turin\nLyon,0,500 Mb/s\nTurin,0,0\n", 0.5),
        ("[bit/s]\n0 0 5e8\n0 0 0\n0 0 0\n", 0.5),
        ('{"unit": "Mbps", "demands": {"Lyon": {"Turin": 500}}}', 0.5),
        ('{"unit": "Mbps", "demands": [{"from": "Lyon", "to": "Turin", "value": 500}]}', 0.5),
        ('{"traffic_mbps": [[0, 0, 500], [0, 0, 0], [0, 0, 0]]}', 0.5),
        (SNDLIB.format("KBITPERSEC"), 0.0005),
        (SNDLIB.format("MBYTEPERSEC"), 4),
        (SNDLIB.format("MBITPERSEC\norigin = measured in kbps, then scaled"), 0.5),
        (N2P.format("MB/s"), 4),
        ("from,to,qty,bandwidth (Mb/s)\nLyon,Turin,3,500\n", 1.5),
        ("from,to,No. of circuits,rate\nLyon,Turin,3,10G\n", 30),
        ("from,to,count,total Gb/s\nLyon,Turin,,30\n", 30),
    ],
)
def test_traffic(read_demands, text, gbps):
    assert traffic(read_demands(text)) == {("Lyon", "Turin", gbps)}


def test_capitals_leave_bits_and_bytes_in_doubt(read_demands):
    assert mentions(read_demands("FROM,TO,MB/S\nLyon,Turin,5\n").warnings, "taken as bits")


def test_a_unit_for_each_row(read_demands):
    network = read_demands("from,to,amount,unit\nLyon,Turin,20,wavelengths\nTurin,Lyon,2,Tb/s\n")
    assert (lightpaths(network), traffic(network)) == ({("Lyon", "Turin", 20)}, {("Turin", "Lyon", 2000)})


def test_sheet_names(tmp_path):
    sheets = {
        "Links (m)": [["from", "to", "length"], ["Ash", "Birch", 500]],
        "Demand_kbps": [["", "Ash", "Birch"], ["Ash", 0, 500], ["Birch", 0, 0]],
    }
    network = read_network(write_workbook(tmp_path / "book", **sheets))
    assert (spans(network), traffic(network)) == ([("Ash", "Birch", 0.5)], {("Ash", "Birch", 0.0005)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,length (furlongs)\n1,2,10\n", "'furlongs' is no known unit of length"),
        ("Lengths in leagues\nfrom,to,length\n1,2,10\n", "line 1: 'leagues' is no known unit"),
        ("Lengths in thousands of km\n1,2,10\n", "no known unit"),
        ("from,to,length,unit\n1,2,10,li\n", "line 2, unit: 'li' is no known unit"),
        ("from,to,length,unit\n1,2,10,m\n2,3,10,\n", "line 3: 'unit' is missing"),
        ("from,to,km,unit\n1,2,10,m\n", "contradicts"),
        ("from,to,km\n1,2,10 Gb/s\n", "no known unit of length"),
        ("# in miles\n# in km\n1 2 10\n", "line 2: it says km, but line 1 says miles"),
        (node_link({"length_px": 10}), "'px' is no known unit"),
        (node_link({"length": 10}, graph={"length_unit": "cubit"}), "'cubit' is no known unit"),
    ],
)
def test_a_length_in_an_unknown_unit_is_refused(read, refusal, text, message):
    assert message in refusal(read, text)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,traffic (GB)\nLyon,Turin,5\n",
        "from,to,traffic [TB/day]\nLyon,Turin,5\n",
        "from,to,quantity,rate (pps)\nLyon,Turin,5,7\n",
        "Traffic in Erlangs\nfrom,to,traffic\nLyon,Turin,5\n",
        "Monthly volume, TB/month\nfrom,to,traffic\nLyon,Turin,5\n",
        "Demands in units of 10 Gb/s\nLyon,Turin,5\n",
        "Erlang,Lyon,Turin\nLyon,0,5\nTurin,0,0\n",
        SNDLIB.format("PACKETSPERSEC"),
        N2P.format("Frequency slots"),
    ],
)
def test_traffic_in_an_unknown_unit_is_refused(read_demands, refusal, text):
    assert "no known unit of traffic" in refusal(read_demands, text)


def test_a_network_outlives_its_unreadable_demands(read):
    text = "NODES (\nLyon\nTurin\n)\nLINKS (\nL ( Lyon Turin )\n)\n" + SNDLIB.format("STM1")
    assert read(text, all_pairs=1).lightpath_count == 2


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("In miles\nfrom,to,km\nA,B,5\n", "line 1 says miles, but"),
        ("Drawn by Miles Smith\nfrom,to,length\nA,B,5\n", "length is in Miles, as line 1 says"),
        ("from,to,length\nA,B,80000\n", "longer than the equator"),
        ("from,to,km\nA,B,60\nnode,lat,lon\nA,50,1\nB,55,1\n", "A-B (60 km, but 556 apart)"),
        ("from,to,km\nA,B,40000\nnode,lat,lon\nA,50,1\nB,50.1,1\n", "is the unit right?"),
        (node_link({"length": 5}, nodes=[{"id": 1, "x": 0, "y": 0}, {"id": 2, "x": 3, "y": 4}]), "or pixels"),
        ("links: [{a: A, b: B}]\ndemands: [{source: A, destination: B, gbps: 4e9}]", "than a fibre carries"),
    ],
)
def test_values_that_cannot_be_right_are_warned_of(read, text, warning):
    assert mentions(read(text).warnings, warning)
