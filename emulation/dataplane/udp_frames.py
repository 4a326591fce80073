"""A frame of the udp fabric is one integer: its lightpath's number, its own, and its hops left."""

from collections.abc import Callable

from cfp_controller.model.table import Port

SEQUENCE_BITS, HOP_BITS = 34, 10
MOST_HOPS = (1 << HOP_BITS) - 1
"""A frame counts its hops down. One that a revert shut into a cycle would keep the loop busy for ever."""

Send = Callable[[int], None]
Switch = dict[int, dict[Port, Send]]
"""By input channel or add port: the outputs that it feeds."""
