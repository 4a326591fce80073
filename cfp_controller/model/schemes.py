"""What is true of each protection scheme, whichever part of the tool asks."""

from dataclasses import dataclass

from cfp_controller.model.plan import Scheme

PROTECTION_FIELDS = ("cycle", "stub_cycle", "head_end", "hop_cycles", "backup")
"""The fields of a `Lightpath` that say how it is protected."""


@dataclass(frozen=True)
class Traits:
    title: str
    fields: tuple[str, ...]
    """Those of `PROTECTION_FIELDS` that its lightpaths may have."""
    file_version: int
    """The first version of the plan file that has it."""
    two_way: bool = False
    """Every lightpath needs its reverse, by whose loss the source learns of a failure."""
    signalled: bool = False
    """Its backups share channels and are connected by signalling after a failure, so it has no tables."""


TRAITS: dict[Scheme, Traits] = {
    "cfp": Traits("Cooperative Fast Protection", ("cycle", "stub_cycle"), 1),
    "p-cycle": Traits("p-cycle protection", ("hop_cycles",), 1),
    "1+1": Traits("1+1 protection", ("backup",), 1),
    "fipp": Traits("Failure-independent path-protecting p-cycles", ("cycle", "head_end"), 2, two_way=True),
    "hybrid": Traits("Hybrid of CFP and head-end switching", ("cycle", "stub_cycle", "head_end"), 2),
    "sbpp": Traits("Shared backup path protection", ("backup",), 2, signalled=True),
}
