import re

import pytest

from cfp_controller.formats.column_option import ROLES
from cfp_controller.formats.modes_file import read_modes
from cfp_controller.formats.parsing.attributes import OF_CIRCUITS, OF_MODES, OF_NODES
from tests.support import ROOT

PAGE = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
EXAMPLES = [text for kind, text in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.S) if kind != "sh"]
MODES = EXAMPLES.pop(next(i for i, text in enumerate(EXAMPLES) if text.startswith("mode,")))


@pytest.mark.parametrize("text", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_reads_without_a_warning(cfp, saved, text):
    is_traffic = text.startswith(("Source,", "Circuit ID,", "lightpaths,", '{"path-request"'))
    arguments = (saved(EXAMPLES[0], "network"), "--demands") if is_traffic else ()
    result = cfp("inspect", *arguments, saved(text), "--json")
    assert (result.status, result.err) == (0, "")
    assert (result.json["nodes"], result.json["links"]) in ((3, 3), (2, 1))


def test_the_example_of_modes_reads_without_a_warning(saved):
    assert len(read_modes(saved(MODES), warn=pytest.fail)) == MODES.count("\n") - 1


@pytest.mark.parametrize(
    ("heading", "attributes"), [("Circuits", (*OF_CIRCUITS, *OF_NODES)), ("The modes file", OF_MODES)]
)
def test_the_manual_has_the_table_of_attributes(heading, attributes):
    table = re.search(rf"## {heading}\n.*?\| Attribute .*?-\|\n(.*?)\n\n", PAGE, re.S)[1]
    assert table.split("\n") == [
        f"| `{a.name}` | {a.type} | {a.unit} | {a.default} | {', '.join(a.titles)} | {a.description} |"
        for a in attributes
    ]
    for attribute in attributes:
        for title in (attribute.name, *attribute.titles):
            assert [other for other in attributes if other.is_called(title)] == [attribute]


def test_the_help_lists_every_role(cfp):
    assert set(ROLES) <= set(re.findall(r"\w+", cfp("inspect", "--help").out))
