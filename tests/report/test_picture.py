from collections import Counter
from xml.etree import ElementTree

import pytest

from cfp_controller import InputError
from cfp_controller.report import render_picture
from tests.report.support import (
    ODD_NAMES,
    mixed_plan,
    odd_names_plan,
    ragged_plan,
    ring_plan,
    typed_plan,
    worked_example,
)
from tests.support import ROOT


def words(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def strokes(svg):
    return Counter(path.get("class") for path in ElementTree.fromstring(svg).findall(".//{*}path[@class]"))


def test_a_cut_has_a_map_for_each_backup_path():
    svg = render_picture(worked_example(), cut="2-3")
    assert {
        "Link 2-3 is cut: 2 lightpaths restored",
        "working part: 0 → 1 → 2",
        "stub of L3: 2 → 4",
        "cycle C1: 4 → 3",
        "cycle C1: 3 → 5 → 6 → 4",
    } <= set(words(svg))
    assert [strokes(svg)[f"bold {role}"] for role in ("working", "stub", "cycle")] == [2, 1, 4]


def test_the_readmes_picture_says_what_the_command_draws():
    drawn = render_picture(worked_example(), cut="2-3")
    kept = (ROOT / "docs" / "cut.svg").read_text(encoding="utf-8")
    assert (words(kept), strokes(kept)) == (words(drawn), strokes(drawn))


def test_at_rest_each_cycle_is_shown_with_its_lightpaths():
    found = words(render_picture(worked_example()))
    assert {"Cycle C1 protects 3 lightpaths", "working routes: L4, L5"} <= set(found)


def test_many_backup_paths_share_one_map():
    cycles = [{"id": f"C{i}", "nodes": list("ACB")} for i in range(6)]
    paths = [{"id": f"L{i}", "nodes": list("AB"), "cycle": f"C{i}"} for i in range(6)]
    plan = typed_plan(["AB", "BC", "CA"], paths, cycles=cycles)
    svg = render_picture(plan, cut="A-B")
    assert {"Link A-B is cut: 6 lightpaths restored", "All backup paths together"} <= set(words(svg))
    assert strokes(svg)["fine cycle"] == 2
    assert "A wider link carries more channels, up to 12" in words(render_picture(plan))


@pytest.mark.parametrize(
    ("plan", "cut", "expected"),
    [
        (ring_plan("1+1"), "A-B", "second copy: A → D → C"),
        (ring_plan("p-cycle"), "A-B", "cycle C1: A → D → C → B"),
        (ring_plan("1+1"), "C-D", "No lightpath crosses it"),
        (ragged_plan(), "C-D", "Lost: it is unprotected"),
        (ragged_plan(), None, "alone"),
        (worked_example("bad-overlap"), "0-2", "0 lightpaths restored, 2 lost"),
        (worked_example("bad-overlap"), None, "Not safe: 2 failures"),
        (typed_plan([]), None, "0 lightpaths"),
        (typed_plan(["AB"]), None, "up to 0"),
    ],
)
def test_any_plan_is_drawn(plan, cut, expected):
    svg = render_picture(plan, cut=cut)
    assert expected in " ".join(words(svg))
    assert "nan" not in svg


@pytest.mark.parametrize("cut", [None, ODD_NAMES["2-3"]])
def test_names_stay_text(cut):
    svg = render_picture(odd_names_plan(), cut=cut)
    assert {ODD_NAMES["0"], ODD_NAMES["2"], ODD_NAMES["3"], "bell\\x07<!--"} <= set(words(svg))
    kinds = {element.tag.split("}")[1] for element in ElementTree.fromstring(svg).iter()}
    assert kinds == {"svg", "title", "rect", "g", "text", "path", "circle"}


def test_an_unknown_link_gets_a_hint():
    with pytest.raises(InputError, match="no link '0-5c'; did you mean"):
        render_picture(worked_example(), cut="0-5c")


@pytest.mark.parametrize(
    ("plan", "cut"),
    [(worked_example(), "2-3"), (odd_names_plan(), ODD_NAMES["2-3"]), (odd_names_plan(), None)],
)
def test_no_text_runs_off_the_picture(browser, plan, cut):
    page = browser.new_page()
    page.set_content(render_picture(plan, cut=cut))
    outside = page.locator("text").evaluate_all(
        """(texts) => texts.filter((text) => {
          const [box, sheet] = [text, text.ownerSVGElement].map((shape) => shape.getBoundingClientRect());
          return box.left < sheet.left || box.right > sheet.right || box.bottom > sheet.bottom;
        }).map((text) => text.textContent)"""
    )
    assert outside == []


def test_a_flexible_plan_is_drawn_with_its_circuits():
    plan = mixed_plan()
    assert "trail T1" in render_picture(plan)
    cut = render_picture(plan, cut="B-C")
    assert "0 lightpaths restored, 2 lost" in cut
    assert "Lost: it is unprotected" in cut and "Circuits lost: CKT-5" in cut
    assert "Circuits switched: CKT-1, CKT-2, CKT-4" in render_picture(plan, cut="A-B")
