"""The spectrum chart, modes and circuits, in a real Chromium."""

from dataclasses import replace

import pytest

from tests.report.support import choose, click, drawn_hops, mixed_plan, texts, typed_plan, worked_example

pytestmark = pytest.mark.slow


def click_slot(page, fibre, slot, of):
    strip = page.locator("#fibres .fibre-row", has_text=fibre).first.locator("svg")
    strip.scroll_into_view_if_needed()
    strip.click(position={"x": strip.bounding_box()["width"] * (slot - 0.5) / of, "y": 8})


def test_a_click_in_the_spectrum_finds_the_lightpath_with_its_mode_and_slots(show):
    page = show(mixed_plan())
    assert texts(page, "#fibres span")[:3] == ["A → B", "B → A", "B → C"]
    assert "191.4" in texts(page, "#ticks i")
    for slot in (1, 6):
        click_slot(page, "A → B", slot, of=14)
        assert texts(page, "#details h2") == ["L1 from A to B, carrying CKT-1, CKT-2"]
    assert texts(page, "#slots") == ["Mode 400G, 400 Gb/s, on slots 1-6 (191.3375 THz, 75 GHz wide)."]
    marked = page.locator("#fibres .fibre-row:has(.chosen[d^=M])").locator("span").all_text_contents()
    assert marked == ["A → B", "C → B", "A → C"]

    click_slot(page, "D → C", 7, of=14)
    assert texts(page, "#details h2") == ["L5 from A to B, carrying CKT-4"]
    click_slot(page, "D → C", 12, of=14)
    assert texts(page, "#pointed") == ["D → C, slot 12 (191.44375 THz, 12.5 GHz wide): free"]

    click_slot(page, "A → C", 3, of=14)
    assert texts(page, "#found b") == ["L1", "L4"]
    page.locator("#found button").last.click()
    assert drawn_hops(page, ".bold.working") == {("D", "C")}

    assert texts(page, "#capacity tr:has-text('A-B') .number") == ["28", "0"]
    click(page, "Node C")
    assert {"A-C ch 1-6 (T1)", "C-D ch 7-10 (L5)", "client L7"} <= set(texts(page, ".connections td"))


def test_on_the_fixed_grid_the_keyboard_finds_lightpaths_and_cycles(show):
    ring = ["AB", "BC", "CA"]
    path = {"id": "L1", "nodes": list("AB"), "channels": [2], "cycle": "C1"}
    page = show(typed_plan(ring, [path], cycles=[{"id": "C1", "nodes": list("ACB"), "channels": [2] * 3}]))
    for keys, heading in (("Right Right", "L1 from A to B"), ("Down", "Cycle C1 protects 1 lightpath")):
        page.focus("#fibres")
        for key in keys.split():
            page.keyboard.press(f"Arrow{key}")
        page.keyboard.press("Enter")
        assert texts(page, "#details h2") == [heading]
    assert texts(page, "#pointed") == ["B → A, wavelength 2: cycle C1"]


def test_a_cut_names_its_circuits_and_a_circuit_is_found_by_its_id(show):
    page = show(mixed_plan())
    assert "Restored where protected" in page.inner_text("#verdict")
    assert "A cut of B-C loses L8 (CKT-5), L7 (CKT-5)" in texts(page, "#exposed li")
    choose(page, "cut", "A-B")
    assert texts(page, "#circuits-switched p") == ["CKT-1, CKT-2, CKT-4"]
    assert texts(page, "#circuits-lost p") == ["CKT-5"]
    assert "second copy: A → D → C → B" in texts(page, "#backups .part")
    choose(page, "cut", "C-D")
    assert texts(page, ".circuits p") == ["CKT-3"]
    page.fill("#search", "ckt-3")
    assert texts(page, "#found b") == ["L3", "L4"]


def test_a_long_list_of_cross_connects_is_drawn_when_it_is_opened(show):
    plan = worked_example()
    direct = replace(plan.lightpaths[0], cycle=None, stub_cycle=None, unprotected=True)
    page = show(replace(plan, cycles=(), lightpaths=tuple(replace(direct, id=f"L{i}") for i in range(201))))
    click(page, "Node 0")
    assert page.locator(".at-rest tbody tr").count() == 0
    page.click(".at-rest summary")
    page.wait_for_selector(".at-rest tbody tr")
    assert texts(page, ".at-rest tbody tr")[200] == "client L2000-1 ch 201 (L200)"
