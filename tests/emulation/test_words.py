import pytest

from cfp_controller import InputError
from emulation.words import Vocabulary, bounded

NAMES = Vocabulary(["Palo Alto", "Palo", "Zürich", "1", "5"])


def test_a_name_of_several_words_needs_no_quotes():
    assert NAMES.split("link Palo Alto Palo down") == ["link", "Palo Alto", "Palo", "down"]
    assert NAMES.split("'Palo Alto' ping @Palo Alto") == ["Palo Alto", "ping", "@Palo Alto"]


def test_an_accent_may_be_typed_either_way():
    assert NAMES.find("Zu\u0308rich") == "Zürich"


def test_an_open_quote_is_bad_input():
    with pytest.raises(InputError, match="quot"):
        NAMES.split("table L'Aquila")


@pytest.mark.parametrize(
    ("command", "hosts"),
    [
        ("ping -c 1 5", {3: "5"}),
        ("ping -q 5 -W 1", {2: "5"}),
        ("iperf3 -c 5 -t 1", {2: "5"}),
        ("sleep 5", {}),
        ("nc @5 1", {1: "5"}),
        ("nc Zürich 5", {1: "Zürich"}),
    ],
)
def test_a_number_is_a_node_only_where_an_address_belongs(command, hosts):
    words = command.split()
    assert {i: node for i in range(1, len(words)) if (node := NAMES.host_meant(words, i))} == hosts


def test_a_scripts_ping_gets_a_count():
    assert bounded(["ping", "10.0.0.1"]) == ["ping", "-c", "3", "10.0.0.1"]
    for command in (["ping", "-qc2", "x"], ["ping", "-w", "1", "x"], ["true"]):
        assert bounded(command) == command
