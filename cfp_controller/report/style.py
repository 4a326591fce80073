"""The look that the page and the picture share. Each role has a pattern as well as a colour."""

from typing import Any, Literal, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.text import counted, printable
from cfp_controller.report.parts import Role, roles_of

Weight = Literal["bold", "fine", "pale"]
"""Fine is for many routes at once, and pale for the routes at rest behind a backup path."""
SCALES: dict[Weight, float] = {"bold": 1, "fine": 0.55, "pale": 0.55}
FEW = 5
"""Up to this many routes can be bold, or tagged, and still be told apart."""


class Pen(NamedTuple):
    """`dashes` is in line widths, so that a thin line keeps the pattern. `label` takes a part's owner."""

    colour: str
    width: float
    dashes: tuple[float, ...]
    cap: str
    legend: str
    label: str

    def attributes(self, weight: Weight = "bold") -> dict[str, Any]:
        width = self.width * SCALES[weight]
        return {
            "fill": "none",
            "stroke": self.colour,
            "stroke-width": width,
            "stroke-dasharray": " ".join(f"{dash * width:g}" for dash in self.dashes) or "none",
            "stroke-linecap": self.cap,
            "stroke-linejoin": "round",
            "stroke-opacity": 0.6 if weight == "pale" else 1,
        }


PENS: dict[Role, Pen] = {
    "working": Pen("#2b74d9", 4, (), "round", "working part", "working part"),
    "stub": Pen("#dd6b00", 6, (0.01, 1.4), "round", "borrowed stub", "stub of {}"),
    "cycle": Pen("#0b9370", 4, (2.75, 1.25), "butt", "cycle stretch", "cycle {}"),
    "copy": Pen("#0b9370", 4, (2.75, 1.25), "butt", "second copy", "second copy"),
    "shared": Pen("#0b9370", 4, (2.75, 1.25), "butt", "shared backup", "shared backup"),
    "trail": Pen("#0b9370", 4, (2.75, 1.25), "butt", "trail stretch", "trail {}"),
}
SCHEME_NAMES = {scheme: traits.title for scheme, traits in TRAITS.items()}
LANE_PX = 7
"""Lines keep to the right of their link, in lanes of this width when bold."""


def figure(value: float, digits: int = 1) -> str:
    """'1,324' and '10.5', with no trailing zero."""
    return f"{value:,.{digits}f}".rstrip("0").rstrip(".")


def significant(value: float) -> str:
    """Three digits that matter, however small the value: '0.00123', '45.6', '7,890'."""
    return figure(float(f"{value:.3g}"), 9)


def _shown(value: object) -> object:
    """A control character in a name would be invisible in the page, and is not allowed in XML."""
    if isinstance(value, float):
        return round(value, 2)
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


TEMPLATES = Environment(
    loader=PackageLoader("cfp_controller.report", "assets"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_shown,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
TEMPLATES.globals.update(pens=PENS, roles_of=roles_of, scheme_names=SCHEME_NAMES)
TEMPLATES.filters.update(figure=figure, significant=significant, counted=counted)
TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
