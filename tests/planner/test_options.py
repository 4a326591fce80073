import inspect

import pytest

from cfp_controller import InputError, design
from cfp_controller.model.options import OPTIONS, Options
from tests.planner.networks import network


def test_every_option_is_a_keyword_of_design_with_its_type_and_default():
    keywords = inspect.signature(design).parameters
    assert set(keywords) == {option.name for option in OPTIONS} | {
        "network",
        "scheme",
        "keep",
        "without",
        "progress",
    }
    for option in OPTIONS:
        assert (keywords[option.name].annotation, keywords[option.name].default) == (
            option.type,
            option.default,
        )


def test_an_unknown_keyword_is_an_error():
    with pytest.raises(TypeError, match="max_cycle"):
        design(network("ab bc ca", "ab"), max_cycle=1)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"reach": 0}, "--reach: must be a positive"),
        ({"regenerator_cost": -1}, "--regenerator-cost: must be zero or more"),
        ({"reach": 1, "transceiver": "T", "mode": "m"}, "--reach: give either this or --transceiver"),
        ({"regenerator_cost": 0, "no_regenerators": True}, "--regenerator-cost: give either"),
        ({"mode": "m"}, "--mode: it needs --transceiver"),
        ({"modes": "m.csv", "reach": 1}, "--modes: give either this or --reach"),
        ({"band": "191.301-196"}, "--band: 191.301 THz is off the grid"),
        ({"band": "1530-1565"}, "--band: must rise from one optical frequency to another"),
    ],
)
def test_a_bad_value_is_refused_by_its_flag(given, cause):
    with pytest.raises(InputError, match=cause):
        Options(**given)


def test_the_kinds_of_failure_have_one_form():
    assert Options(protect=["nodes", "links", "risks", "nodes"]).protect == ("risks", "nodes")
    assert Options(protect="links") == Options()
