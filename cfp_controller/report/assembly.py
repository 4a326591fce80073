"""Put a page together as one file, with its style and script inside it."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader
from markupsafe import Markup

from cfp_controller.report.style import TEMPLATES

_MAP_STYLES = ("page.css", "explorer.css", "timeline.css")
_MAP_SCRIPTS = ("plan.js", "map.js", "navigation.js", "address.js", "cards.js", "search.js", "timeline.js")


def map_page(
    template: str, styles: Sequence[str], scripts: Sequence[str], package: str = __package__, **values: Any
) -> str:
    """A template that extends `frame.html.j2`, with its own styles and scripts after those of the map.

    The page's own files are in the `assets` of `package`.
    """
    script = _assets(_MAP_SCRIPTS, package, scripts)
    return (
        _templates(package)
        .get_template(template)
        .render(
            style=_assets(_MAP_STYLES, package, styles),
            script=script,
            # The page's policy lets this script run, and no other.
            script_hash=b64encode(sha256(script.encode()).digest()).decode(),
            **values,
        )
    )


@cache
def _templates(package: str) -> Environment:
    return TEMPLATES.overlay(
        loader=ChoiceLoader([PackageLoader(p, "assets") for p in (package, __package__)])
    )


def _assets(of_map: Sequence[str], package: str, of_page: Sequence[str]) -> Markup:
    paths = [files(__package__) / "assets" / name for name in of_map]
    paths += [files(package) / "assets" / name for name in of_page]
    return Markup("\n".join(path.read_text(encoding="utf-8") for path in paths))
