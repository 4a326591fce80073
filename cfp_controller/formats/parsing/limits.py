"""The limits on input. Each is well above real use; docs/formats.md lists them."""

from cfp_controller.model.errors import InputError

MAX_BYTES = 50_000_000
MAX_PLAN_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_DEPTH = 50
MAX_YAML_VALUES = 1_000_000
MAX_CELLS = 5_000_000
MAX_NODES = 10_000
MAX_LINKS = 50_000
MAX_DEMANDS = 1_000_000
MAX_MODES = 1_000
MAX_NAME = 1_000
MAX_NUMBER = 10**12


def check_limit(count: int, limit: int, things: str, place: str | None = None) -> None:
    if count > limit:
        raise InputError(f"too many {things}: the limit is {limit:,}", place=place)


def check_depth(depth: int, place: str | None = None) -> None:
    check_limit(depth, MAX_DEPTH, "levels of nesting", place)
