import pytest

from cfp_controller import InputError
from cfp_controller.agent.device import load_driver
from cfp_controller.openroadm.settings import read_settings

OPTIONS = {
    "host": "127.0.0.1",
    "username": "cfp",
    "password_file": "password",
    "known_hosts": "known_hosts",
    "degrees": {"A-B": 1, "A-C": 2},
    "power_dbm": 0,
}


@pytest.fixture
def folder(tmp_path):
    for name in ("password", "known_hosts"):
        (tmp_path / name).write_text("")
    return tmp_path


def test_channels_lie_on_the_grid_and_files_beside_the_configuration(folder):
    settings = read_settings(OPTIONS, folder)
    assert [settings.centre_mhz(channel) for channel in (1, 36, 96)] == [
        191_350_000,
        193_100_000,
        196_100_000,
    ]
    assert settings.known_hosts == folder / "known_hosts"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"password": "hunter2"}, "options.password: unknown option; did you mean 'password_file'"),
        ({"port": "hunter2"}, "options.port: .*integer"),
        ({"band": "191.301-196"}, "options.band: 191.301 THz is off the grid"),
        ({"key_file": "password"}, "either password_file or key_file"),
        ({"known_hosts": "absent"}, "options.known_hosts: cannot read"),
        ({"first_thz": 191.351}, "G.694.1"),
        ({"spacing_ghz": 40}, "G.694.1"),
        ({"guard_ghz": 25}, "less than half"),
        ({"degrees": {"A-B": 1, "A-C": 1}}, "gives 1 to both A-B and A-C"),
        ({"add": {"L1": "SRG1-PP1", "L2": "SRG1-PP1"}}, "to both L1 and L2"),
        ({"power_dbm": {"A-B": 1}}, "one for each link"),
        ({"supports": ["conversion"]}, "options.supports"),
    ],
)
def test_a_bad_option_is_named_without_its_value(folder, options, message):
    pytest.importorskip("netconf_client")
    with pytest.raises(InputError, match=message) as refusal:
        load_driver("cfp_controller.openroadm:connect", OPTIONS | options, folder)
    assert "hunter2" not in str(refusal.value)


def test_without_the_extra_it_says_how_to_get_it(folder, monkeypatch):
    monkeypatch.setattr("cfp_controller.openroadm.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install '\.\[openroadm\]'"):
        load_driver("cfp_controller.openroadm:connect", OPTIONS, folder)
