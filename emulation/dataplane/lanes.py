"""A lane is the one number by which a fibre knows a channel: its wavelength, or its slots.

Light that enters a lane comes out of that lane alone. So an input whose slots merely overlap it stays dark,
as a signal that a filter cuts through would be lost.
"""

from cfp_controller.model.table import Channel, WideChannel, channel_of

_CHANNELS, _WIDTHS = 1 << 32, 1 << 16


def has_lane(port: Channel) -> bool:
    return 0 < port.channel < _CHANNELS and 0 < port.slots < _WIDTHS


def lane_of(port: Channel) -> int:
    return port.slots * _CHANNELS + port.channel if isinstance(port, WideChannel) else port.channel


def channel_in(link: str, lane: int) -> Channel:
    slots, channel = divmod(lane, _CHANNELS)
    return channel_of(link, channel, slots)
