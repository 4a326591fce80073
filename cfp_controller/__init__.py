"""Cooperative Fast Protection for optical networks: plan it, prove it, deploy it.

The names in `__all__` are the public library; submodules are internal unless the reference lists them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cfp_controller.model.errors import CfpError, InputError, NoDesignError, OutOfTimeError, UnsafePlanError
from cfp_controller.model.failure import Failure
from cfp_controller.model.network import Demand, Link, Network, Node, Risk, Traffic
from cfp_controller.model.plan import Plan
from cfp_controller.model.terms import Terms

if TYPE_CHECKING:
    from cfp_controller.formats import read_network
    from cfp_controller.formats.plan_file import read_plan
    from cfp_controller.planner.design import design
    from cfp_controller.storage import write_plan
    from cfp_controller.switching.compiler import compile_tables
    from cfp_controller.switching.verification import verify

__all__ = [
    "CfpError",
    "Demand",
    "Failure",
    "InputError",
    "Link",
    "Network",
    "NoDesignError",
    "Node",
    "OutOfTimeError",
    "Plan",
    "Risk",
    "Terms",
    "Traffic",
    "UnsafePlanError",
    "compile_tables",
    "design",
    "read_network",
    "read_plan",
    "verify",
    "write_plan",
]

# Loaded on first use, so that an agent process never pays for a solver.
_HOMES = {
    "compile_tables": "switching.compiler",
    "design": "planner.design",
    "read_network": "formats",
    "read_plan": "formats.plan_file",
    "verify": "switching.verification",
    "write_plan": "storage",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
