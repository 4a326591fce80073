"""Whether this controller may change anything now."""

from cfp_controller.model.errors import CfpError
from cfp_controller.rpc.v1.controller_pb2 import Leadership


class MandateError(CfpError):
    """Another controller is active, or may be. The message is a clause that can follow "because"."""


class Mandate:
    """The right to make changes. Alone, a controller always has it; on etcd a subclass ties it to a lease."""

    elected = False
    """Whether it won an election, and so may take the agents from whoever had them."""

    @property
    def holds(self) -> bool:
        """Never blocks."""
        return True

    def require(self) -> None:
        """Raise `MandateError` unless it holds. A doubt that may soon pass is waited out."""

    def confirm(self) -> None:
        """As `require`, but by asking now, before something is begun that is better not left half done."""

    def record_election(self, number: int) -> None:
        """Keep an election id for our successors to go above. Raises if there is a successor already."""

    def leadership(self) -> Leadership | None:
        """For the status. Never blocks."""
        return None
