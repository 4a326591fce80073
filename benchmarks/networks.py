"""The backbones that several sections use. Each has one traffic and one time limit, and so one figure."""

from benchmarks.planning import Run, planned_once
from cfp_controller import Plan

ALL_PAIRS = ("--all-pairs", 1)
ONE_EACH_WAY = ("--line-rate", 1e9)
"""A line rate above every demand gives each of the network's own pairs one lightpath each way."""

# Source, traffic, seconds.
BACKBONES = {
    "cost239": ("example:cost239", ALL_PAIRS, 60),
    "polska": ("topohub:sndlib/polska", ALL_PAIRS, 60),
    "nsfnet": ("example:nsfnet", ALL_PAIRS, 60),
    "nobel-germany": ("topohub:sndlib/nobel-germany", ALL_PAIRS, 60),
    "janos-us": ("topohub:sndlib/janos-us", ALL_PAIRS, 180),
    "nobel-eu": ("topohub:sndlib/nobel-eu", ALL_PAIRS, 180),
    "germany50": ("topohub:sndlib/germany50", ONE_EACH_WAY, 300),
}


def backbone_run(name: str, *flags: object, limit: int | None = None) -> tuple[Plan | None, Run]:
    source, traffic, usual = BACKBONES[name]
    return planned_once(source, *traffic, "--time-limit", limit or usual, *flags)


def backbone_plan(name: str, scheme: str = "cfp", *flags: object) -> Plan:
    """The plan whose total the tables of planning show."""
    plan, _ = backbone_run(name, "--scheme", scheme, *flags)
    if plan is None:
        raise RuntimeError(f"no {scheme} plan for {name}")
    return plan
