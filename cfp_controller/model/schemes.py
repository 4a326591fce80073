"""What is true of each protection scheme, whichever part of the tool asks."""

from dataclasses import dataclass

from cfp_controller.model.plan import Plan, Scheme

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
    """Its backups are connected by signalling after a failure, so it has no tables."""
    shares_backups: bool = False
    """Several backup routes may name one channel."""
    plain: bool = False
    """It never needs more than plain equipment, and its plans record `--plain`."""
    passes_cut_nodes: bool = False
    """A lightpath is split only at bridges, and not at every cut node, which no cycle can pass."""
    dedicates: bool = False
    """A lightpath of the protection class 1+1 can have its backup to itself."""

    @property
    def has_trails(self) -> bool:
        """Whether its shared backups are connected at rest."""
        return self.shares_backups and not self.signalled


TRAITS: dict[Scheme, Traits] = {
    "cfp": Traits("Cooperative Fast Protection", ("cycle", "stub_cycle"), 1),
    "p-cycle": Traits("p-cycle protection", ("hop_cycles",), 1),
    "1+1": Traits("1+1 protection", ("backup",), 1, dedicates=True),
    "fipp": Traits("Failure-independent path-protecting p-cycles", ("cycle", "head_end"), 2, two_way=True),
    "hybrid": Traits("Hybrid of CFP and head-end switching", ("cycle", "stub_cycle", "head_end"), 2),
    "sbpp": Traits("Shared backup path protection", ("backup",), 2, signalled=True, shares_backups=True),
    "pxt": Traits(
        "Pre-cross-connected trails",
        ("backup", "head_end"),
        3,
        two_way=True,
        shares_backups=True,
        plain=True,
        passes_cut_nodes=True,
        dedicates=True,
    ),
}


def has_tuned_backups(plan: Plan) -> bool:
    """Whether each lightpath has a backup route on its own frequency, as its reverse has if there is one.

    Such lightpaths are planned together with their channels. That serves every limit of the equipment at
    once, whichever of them was asked for, and the flexible grid.
    """
    options, traits = plan.options, TRAITS[plan.scheme]
    limited = options.no_retuning or options.duplex or (traits.signalled and options.no_conversion)
    return "backup" in traits.fields and (traits.plain or limited or options.flexible)


def is_two_way(plan: Plan) -> bool:
    """Whether a change has to add lightpaths in both directions at once.

    Under `--duplex`, two opposite orders that came one by one would be a two-way demand on two frequencies.
    """
    return TRAITS[plan.scheme].two_way or plan.options.duplex
