"""The process that stands in for the hardware: every ROADM, fibre, host and probe of one run.

It moves frames, and knows no physics: the quality of a signal is for `cfp_controller.optics`.

    server.py, peer.py, loop.py             build the network, and serve it to the agents and the testbed
    roadm.py, link_end.py                   cross-connects, the signal on each port, and alarms
    lanes.py                                the one number by which a fibre knows a channel
    plane.py                                how a frame gets from port to port, in one of two fabrics:
    kernel.py, netlink.py, namespace.py       the kernel's own forwarding
    udp.py, udp_frames.py, delay_line.py      loopback sockets
    probes.py, timeline.py                  test traffic, and what was recorded after a failure
"""
