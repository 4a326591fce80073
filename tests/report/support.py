"""Plans to draw, and a real Chromium to draw them in."""

import json
import shutil
from contextlib import contextmanager

from cfp_controller import read_plan
from cfp_controller.formats.plan_file import parse_plan
from tests.support import DESIGNS

FIG2 = DESIGNS / "good-fig2.json"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]

COMPARISON = {
    "network": "fig2",
    "cost": "hops",
    "schemes": [
        {"scheme": "cfp", "working": 12, "spare": 9, "total": 21, "optimal": True, "mean_backup_hops": 4.9},
        {"scheme": "p-cycle", "working": 12, "spare": 30, "total": 42, "gap": 0.125, "mean_backup_hops": 7},
        {"scheme": "1+1", "error": "link 0-1 is full"},
    ],
}
EMULATION = {
    "fabric": "udp",
    "ok": False,
    "cuts": [
        {"link": "0-6", "flows": [{"lightpath": "L4", "restored": True, "outage_ms": 12.5}]},
        {
            "link": "2-3",
            "flows": [
                {"lightpath": "L1", "restored": True, "outage_ms": 7.0, "misdelivered": 0},
                {"lightpath": "L3", "restored": False, "outage_ms": None, "misdelivered": 2},
            ],
            "disturbed": [{"lightpath": "L5", "restored": True, "outage_ms": 1.0}],
        },
    ],
}


def worked_example(name="good-fig2"):
    return read_plan(DESIGNS / f"{name}.json")


def typed_plan(links, lightpaths=(), **fields):
    """A plan as typed by hand. A link is a record, or a pair of nodes."""
    links = [link if isinstance(link, dict) else dict(zip("ab", link, strict=True)) for link in links]
    document = {"format": "cfp-plan", "version": 1, "links": links, "lightpaths": list(lightpaths)}
    return parse_plan(json.dumps(document | fields))


def ring_plan(scheme):
    """A > B > C on a ring of four, under a scheme other than CFP."""
    path, ring = {"id": "L1", "nodes": list("ABC")}, ["AB", "BC", "CD", "DA"]
    if scheme == "1+1":
        return typed_plan(ring, [path | {"backup": {"nodes": list("ADC")}}], scheme=scheme)
    cycles = [{"id": "C1", "nodes": list("ADCB")}]
    return typed_plan(ring, [path | {"hop_cycles": ["C1", "C1"]}], scheme=scheme, cycles=cycles)


def ragged_plan():
    """A bridge, segments, an idle lightpath, parallel links, two nodes at one place and one with no link."""
    return typed_plan(
        ["AB", "BC", "CA", "CD", {"id": "A-B2", "a": "B", "b": "A", "km": 80}],
        [
            {"id": "L1.1", "nodes": ["A", "C"], "cycle": "C1", "segment_of": "L1"},
            {"id": "L1.2", "nodes": ["C", "D"], "unprotected": True, "segment_of": "L1"},
        ],
        idle_lightpaths=[
            {"id": "L2", "nodes": ["C", "A", "B"], "links": ["C-A", "A-B2"], "stub_cycle": "C1"}
        ],
        cycles=[{"id": "C1", "nodes": list("ABC"), "links": ["A-B", "B-C", "C-A"]}],
        nodes=[
            {"id": "A", "lat": 50, "lon": 8},
            {"id": "B", "lat": 50, "lon": 8},
            {"id": "D", "lat": 48, "lon": 12},
            {"id": "alone"},
        ],
    )


MODES = [
    {"mode": "100G", "gbps": 100, "ghz": 50, "km": 3000, "cost": 16},
    {"mode": "400G", "gbps": 400, "ghz": 75, "km": 450, "cost": 36},
]


def both_ways(ids, nodes, channel, backup=None, regenerators="", **fields):
    """Two lightpaths, with their backups, on one channel."""
    for name, other, way in ((*ids, 1), (*ids[::-1], -1)):
        record = {"id": name, "nodes": list(nodes[::way]), "channels": [channel] * (len(nodes) - 1)} | fields
        if "route" in (terms := fields.get("terms", {})):
            record["terms"] = terms | {"route": terms["route"][::way]}
        if backup:
            record["backup"] = {
                "nodes": list(backup[::way]),
                "channels": [channel] * (len(backup) - 1),
                "regenerators": list(regenerators),
            }
            if terms.get("protection") != "1+1":
                record["head_end"] = other
        yield record


def mixed_plan():
    """`pxt` on the flexible grid, with every class of circuit.

    The ring A-B-C-D has the chord A-C, on which the backups of L1 to L4 share the trail B-C-A-D.
    """
    lengths = {"AB": 100, "BC": 200, "CD": 300, "DA": 400, "AC": 250}
    pinned = {"route": ["A", "B"], "max_latency_ms": 5}
    return typed_plan(
        [{"a": a, "b": b, "km": km} for (a, b), km in lengths.items()],
        [
            *both_ways(
                ("L1", "L2"), "AB", 1, "ACB", mode="400G", terms=pinned, gbps=300,
                circuits=["CKT-1", "CKT-1", "CKT-2"], circuit_gbps=[100] * 3,
            ),
            *both_ways(("L3", "L4"), "CD", 1, "CAD", "A", mode="400G", gbps=400, circuits=["CKT-3"]),
            *both_ways(
                ("L5", "L6"), "AB", 7, "ADCB", mode="100G", circuits=["CKT-4"], terms={"protection": "1+1"}
            ),
            *both_ways(
                ("L7", "L8"), "ABC", 11, mode="100G", circuits=["CKT-5"], unprotected=True,
                terms={"protection": "none"},
            ),
        ],
        version=3, scheme="pxt", options={"modes": "modes.csv"}, modes=MODES,
    )  # fmt: skip


ODD_NAMES = {
    "0": "</script><b id=odd>",
    "1": "<img src=x id=odd>",
    "2": "R&D \"Zürich\" '東京'",
    "3": "{{ 7*7 }} $& {}",
    "4": "__proto__",
    "5": "bell\x07<!--",
    "L3": "<i id=odd>$&</i>",
    "C1": "]]><u id=odd>",
    "2-3": '"><s id=odd>',
}


def odd_names_plan():
    """The paper's Fig. 2, with names that look like markup."""
    text = FIG2.read_text()
    for plain, odd in ODD_NAMES.items():
        text = text.replace(json.dumps(plain), json.dumps(odd))
    return parse_plan(json.dumps(json.loads(text) | {"name": "</title><a id=odd>"}))


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def spot_on(page, label):
    """A point of the window at which the mouse meets the map's link or node with this label."""
    spot = (
        page.locator("#map")
        .get_by_label(label, exact=True)
        .evaluate(
            """(shape) => {
          shape.ownerSVGElement.scrollIntoView({block: "nearest"});
          const line = shape.querySelector("path, circle"), matrix = line.getScreenCTM();
          const points = line.matches("circle") ? [new DOMPoint()] :
            [0.5, 0.35, 0.65, 0.2, 0.8].map((share) => line.getPointAtLength(share * line.getTotalLength()));
          return points.map((point) => point.matrixTransform(matrix))
            .map(({x, y}) => [Math.round(x), Math.round(y)])
            .find((spot) => shape.contains(document.elementFromPoint(...spot)));
        }"""
        )
    )
    assert spot, f"the mouse cannot reach {label!r}"
    return spot


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_text_contents()]


def click(page, label):
    page.mouse.click(*spot_on(page, label))


def choose(page, kind, name):
    page.select_option(f"#choose-{kind}", label=name)


def settled_spot(page, node):
    """Where a node is, once the frame that a pan or zoom asked for has been drawn."""
    return complex(
        *page.get_by_label(f"Node {node}", exact=True).evaluate(
            """async (node) => {
              await new Promise(requestAnimationFrame);
              return [node.getScreenCTM().e, node.getScreenCTM().f];
            }"""
        )
    )


def drawn_hops(page, selector):
    """The pairs of nodes between which the map's strokes really run."""
    pairs = page.locator(f"#routes {selector}").evaluate_all(
        """(paths) => paths.map((path) => [0, path.getTotalLength()].map((length) => {
          const {x, y} = path.getPointAtLength(length).matrixTransform(path.getScreenCTM());
          return document.elementFromPoint(x, y).closest(".node").ariaLabel.slice("Node ".length);
        }))"""
    )
    return set(map(tuple, pairs))
