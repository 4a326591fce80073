"""The attributes of circuits, nodes and modes, each declared once.

The readers, the keys of our own file and the roles of `--column` follow from these tables, and a test holds
docs/formats.md to them.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from cfp_controller.formats.parsing.units import fold_units, unit_scales
from cfp_controller.model.modes import SLOT_GHZ


@dataclass(frozen=True, eq=False)
class Attribute:
    name: str
    """Its key in our own file, and its role in `--column`."""
    type: Literal["name", "number", "count", "flag", "class", "route"]
    unit: str
    default: str
    description: str
    titles: tuple[str, ...]
    """Some of the titles that `pattern` matches, for the manual."""
    pattern: str
    """Matches the titles of its column, once they are folded and less their unit."""
    scales: Mapping[str, float] = field(default_factory=dict)
    """The units that a title or a cell may state, as patterns, each with its factor to `unit`."""

    def is_called(self, title: str) -> bool:
        return self._match(title) is not None

    def unit_in(self, title: str) -> str:
        """The unit at the end of one of its titles, if there is one."""
        return found["unit"] or "" if (found := self._match(title)) else ""

    def scale(self, unit: str) -> float | None:
        return next((by for names, by in self.scales.items() if re.fullmatch(names, fold_units(unit))), None)

    def _match(self, title: str) -> re.Match[str] | None:
        return self._titles.fullmatch(fold_units(title))

    @cached_property
    def _titles(self) -> re.Pattern[str]:
        return re.compile(f"(?:{self.pattern})(?:(?:in)?(?P<unit>{'|'.join(self.scales)}))?")


_ORDER = "(?:circuit|ckt|service|demand|order|request|connection|lightpath)"
_LIMIT = "(?:max|maximum|limit|budget|bound|target|required|requirement|sla|oneway)"

ID = Attribute(
    "id", "name", "", "",
    "The name by which plans, reports and events call the row's circuits",
    ("Circuit ID", "Service ID", "Order no", "CID", "ID"),
    f"{_ORDER}(?:id|identifier|name|ref|reference|no|nr|number|code)|routeid|circuit|cid|ref|reference|id",
)  # fmt: skip
RATE = Attribute(
    "rate", "number", "Gb/s", "",
    "The bit rate of each circuit, which rides whole on one lightpath",
    ("Rate", "Bit rate", "Client rate", "Speed"),
    r"(?!.*(?:total|aggregate))\w*(?:rate|speed)\w*",
)  # fmt: skip
QUANTITY = Attribute(
    "quantity", "count", "", "1",
    "How many circuits of that rate the row asks for",
    ("Quantity", "Qty", "Count", "No. of circuits"),
    "(?:(?:n|nb|no|num|number)(?:of)?)?(?:circuit|connection|service|client|port)s(?:count)?"
    "|count|quantity|qty",
)  # fmt: skip
BIDIRECTIONAL = Attribute(
    "bidirectional", "flag", "", "no",
    "Whether the same circuits also run back, on the same terms",
    ("Bidirectional", "Duplex", "Two-way"),
    "bidirectional|bidir|duplex|bothways|twoway|symmetric",
)  # fmt: skip
PROTECTION = Attribute(
    "protection", "class", "", "protected",
    "`none`, `protected` (as the scheme does it) or `1+1`",
    ("Protection", "Protection class", "Protected", "Resilience"),
    f"{_ORDER}?(?:protection|protected|prot|resilienc[ey])(?:class|type|level|scheme|mode|required)?",
)  # fmt: skip
ROUTE = Attribute(
    "route", "route", "", "",
    "The nodes, or else the links, that the working route is pinned to",
    ("Route", "Path", "Working route", "Explicit route"),
    "(?:pinned|fixed|explicit|required){0,2}(?:working|primary)?(?:route|path)(?:nodes)?|routing(?:path)?",
)  # fmt: skip
ROUTE_LINKS = Attribute(
    "route_links", "route", "", "",
    "The links of that route, by id, to choose among parallel ones",
    ("Route links", "Working links"),
    "(?:pinned|working|route|path){1,2}link(?:id)?s",
)  # fmt: skip
MAX_LATENCY = Attribute(
    "max_latency_ms", "number", "ms", "",
    "The limit on the one-way delay, over the working route and over its backups",
    ("Max latency", "Latency limit", "Max delay", "Latency"),
    f"{_LIMIT}{{0,2}}(?:latency|delay){_LIMIT}{{0,2}}",
    {"ms|msec|millisec(?:ond)?s?": 1, "[uμ]s|[uμ]sec|microsec(?:ond)?s?": 1e-3, "s|sec|seconds?": 1e3},
)  # fmt: skip
REGENERATORS = Attribute(
    "regenerators", "flag", "", "yes",
    "Of a node: whether regenerators may stand there",
    ("Regenerator allowed", "Regeneration", "Regen site", "3R"),
    "(?:allows?|can|may)?(?:3r|(?:3r)?regen(?:s|erators?|eration|erate)?)"
    "(?:allowed|permitted|possible|capable|site|ok)?(?:yn|yesno)?",
)  # fmt: skip

TERMS = (PROTECTION, ROUTE, ROUTE_LINKS, MAX_LATENCY)
OF_CIRCUITS = (ID, RATE, QUANTITY, BIDIRECTIONAL, *TERMS)
OF_NODES = (REGENERATORS,)

# Where a pattern ends in (?=.), a unit must follow: alone, 'Bandwidth' could be a rate or a width.
MODE_NAME = Attribute(
    "mode", "name", "", "",
    "The name by which plans call it",
    ("Mode", "Name", "Format", "Transceiver"),
    "(?:transceiver|transponder|trx|operational)?mode(?:name|id)?|name|id|format|transceiver|transponder",
)  # fmt: skip
MODE_RATE = Attribute(
    "gbps", "number", "Gb/s", "",
    "What one lightpath carries",
    ("Gb/s", "Rate", "Line rate", "Capacity"),
    "(?:net|line|data|bit|client){0,2}(?:rate|capacity|speed)|(?:bandwidth)?(?=.)",
    unit_scales("gbps"),
)  # fmt: skip
MODE_WIDTH = Attribute(
    "ghz", "number", "GHz", "",
    "The width of its slot: a multiple of 12.5 GHz",
    ("GHz", "Width", "Slot width", "Spacing"),
    "(?:min|minimum)?(?:slot|channel|spectral|spectrum|grid)?(?:width|spacing)|spectrum"
    "|(?:bandwidth|slot|grid)?(?=.)",
    {"ghz": 1, "thz": 1e3, "mhz": 1e-3, "slots": SLOT_GHZ},
)  # fmt: skip
MODE_REACH = Attribute(
    "km", "number", "km", "",
    "Its reach without a regenerator",
    ("km", "Reach", "Max distance"),
    "(?:max|maximum)?(?:optical|transparent)?(?:reach|distance|length|range)|(?:max)?(?=.)",
    unit_scales("km"),
)  # fmt: skip
MODE_COST = Attribute(
    "cost", "number", "", "",
    "The price of one direction of a lightpath, and of a regenerator, in the unit of `--cost`. May be 0",
    ("Cost", "Price", "Relative cost"),
    r"(?:unit|relative|transceiver|transponder)?(?:cost|price)\w*",
)  # fmt: skip

OF_MODES = (MODE_NAME, MODE_RATE, MODE_WIDTH, MODE_REACH, MODE_COST)
