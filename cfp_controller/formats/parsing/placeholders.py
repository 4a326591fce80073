"""How people and programs write "nothing" and "unknown". No other module knows these spellings."""

import math
import re
from collections.abc import Collection

_NOTHING = re.compile(
    r"[-‐‑‒–—―−_./\\]+|&(?:[mn]dash|nbsp|#821[12]);|\\n|n[/.]?a\.?|none|null|nil|blank|empty|not applicable",
    re.IGNORECASE,
)
_UNKNOWN = re.compile(
    r"\?+|…|〃|nan|t\.?b\.?[acd][.?!]*|todo|pending|missing|ditto|(?:same )?as above|unk|no data"
    r"|(?:un|not[ _])(?:known|defined|specified|assigned|available|set|surveyed)"
    r"|to be (?:confirmed|determined|defined|decided|advised)"
    r"|#(?:n/?a|n[/.]?[vd]|(?:ref|value|name|null|num|div/0|spill|calc|error)[!?])",
    re.IGNORECASE,
)
_OPEN_SEA_DEGREES = 3
"""There is no land this near to latitude and longitude 0."""


def _spells(pattern: re.Pattern[str], value: object) -> bool:
    return isinstance(value, str) and bool(pattern.fullmatch(value.strip("()<>[] ")))


def is_nothing(value: object) -> bool:
    """Whether it says that there is none, as a dash does."""
    return _spells(_NOTHING, value)


def is_unknown(value: object) -> bool:
    """Whether it says that there may be one, as TBD and #N/A do."""
    return math.isnan(value) if isinstance(value, float) else _spells(_UNKNOWN, value)


def is_placeholder(value: object) -> bool:
    return is_nothing(value) or is_unknown(value)


def placeholders_among(names: Collection[str]) -> set[str]:
    """Those that name nothing. Nan is a town, and among codes such as MI and RM, NA is Naples."""
    found = {name for name in names if not name or is_placeholder(name)} - {"Nan"}
    has_codes = any(re.fullmatch("[A-Z]{2}", name) for name in names if name != "NA")
    return found - {"NA"} if has_codes else found


def zero_is_unknown(positions: Collection[tuple[float, float]]) -> bool:
    """Whether 0, 0 stands for no position. Beside others in that open sea, it is a drawing's origin."""
    return not any(0 < max(map(abs, position)) <= _OPEN_SEA_DEGREES for position in positions)
