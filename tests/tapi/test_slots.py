"""T-API on the flexible grid, and with circuits."""

import pytest

from tests.control.lit import LitSite
from tests.mixed import MIXED
from tests.tapi.support import CONNECTIVITY, CONTEXT, ONOS, PHOTONIC, TOPOLOGIES, UUID, by_name, start, until


@pytest.fixture
def lit(tmp_path):
    with LitSite(tmp_path, MIXED) as running:
        yield running


def named(entry, member="name"):
    return {name["value-name"]: name["value"] for name in entry[member]}


def transmitter(api, lightpath):
    """Its mode, and the edges of its spectrum in MHz."""
    connection = by_name(api.get(CONNECTIVITY)["connection"], "lightpath")[lightpath]
    (spectrum,) = (
        end[f"{PHOTONIC}connection-end-point-spec"]["media-channel"]["occupied-spectrum"]
        for node in api.get(TOPOLOGIES)[0]["node"]
        for point in node["owned-node-edge-point"]
        for end in point.get("tapi-connectivity:cep-list", {}).get("connection-end-point", ())
        if end["uuid"] == connection["connection-end-point"][0]["connection-end-point-uuid"]
    )
    assert spectrum["frequency-constraint"] == {"grid-type": "FLEX", "adjustment-granularity": "G_6_25GHZ"}
    return named(connection)["mode"], int(spectrum["lower-frequency"]), int(spectrum["upper-frequency"])


def test_services_have_their_spectrum_rate_class_and_circuits(lit):
    api = start(lit)
    assert transmitter(api, "gold") == ("400G", 191_300_000, 191_375_000)
    assert transmitter(api, "twin") == ("600G", 191_425_000, 191_575_000)
    point = api.get(CONTEXT)["service-interface-point"][0]
    (band,) = point[f"{PHOTONIC}service-interface-point-spec"]["mc-pool"]["supportable-spectrum"]
    assert (band["lower-frequency"], band["upper-frequency"]) == ("191300000", "196100000")
    services = api.services()
    assert named(services["gold"])["circuits"] == "bank-1, bank-2" and "circuits" not in named(
        services["long"]
    )
    assert services["gold"]["requested-capacity"] == {"total-size": {"value": "150", "unit": "GBPS"}}
    assert [services[name]["resilience-type"]["protection-type"] for name in ("gold", "twin", "cheap")] == [
        "PRE_COMPUTED_RESTORATION",
        "ONE_PLUS_ONE_PROTECTION",
        "NO_PROTECTON",
    ]
    with api.subscribe() as notices:
        lit.set_link("A-B", down=True)
        notice = until(notices, "ATTRIBUTE_VALUE_CHANGE", "gold")[-1]
    assert named(notice.body, "additional-info") == {"lightpath": "gold", "circuits": "bank-1, bank-2"}
    lit.client = lit.operator()
    lit.await_agreement()
    assert transmitter(api, "gold") == ("400G", 191_300_000, 191_375_000)


def test_the_requested_capacity_picks_the_mode(lit):
    api = start(lit)

    def order(source, destination, value, unit, uuid=UUID):
        capacity = {"requested-capacity": {"total-size": {"value": value, "unit": unit}}}
        return api.post(api.onos_order(source, destination, uuid) | capacity)

    assert "the fastest mode has 600 GBPS, not 800" in order("B", "D", 800, "GBPS").error["error-message"]
    assert "the fastest mode has 150 GHz, not 200" in order("B", "D", 200, "GHz").error["error-message"]
    assert order("B", "D", 0.3, "TBPS").status == 201
    mode, low, high = transmitter(api, UUID)
    assert (mode, high - low) == ("400G", 75_000)
    for ghz, mode in ((50, "100G"), (87.5, "600G")):
        assert order("C", "D", ghz, "GHz", mode).status == 201
        assert transmitter(api, f"tapi-{mode}")[0] == mode


def test_a_free_direction_serves_only_an_order_that_it_can_carry(lit):
    api = start(lit)
    for name, ends, gbps in (("there", "BD", 100), ("fast", "DB", 200), ("back", "DB", 100)):
        capacity = {"requested-capacity": {"total-size": {"value": gbps, "unit": "GBPS"}}}
        assert api.post(api.onos_order(*ends, name) | capacity, **ONOS).status == 201
    ordered = {service["uuid"]: name for name, service in api.services().items() if name.startswith("tapi-")}
    assert ordered == {"there": "tapi-there", "fast": "tapi-fast", "back": "tapi-there-reverse"}
