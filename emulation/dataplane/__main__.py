"""Serve the layout in the file given, until standard input closes."""

import gc
import json
import os
import resource
import signal
import sys
from contextlib import suppress
from pathlib import Path

from cfp_controller.model.table import Channel, Client
from emulation.dataplane.loop import Loop
from emulation.dataplane.server import FabricServer


def _try_kernel() -> None:
    """Use every feature that the kernel fabric needs, once."""
    from emulation.dataplane.kernel import KernelPlane

    plane = KernelPlane(Loop(), ["a", "b"], lambda *_: None)
    plane.lay(("link", "a"), "b", lambda _: None)
    plane.join("b", Channel("link", 1), Client("lightpath"))
    plane.route([("a", "b", "lightpath")])


def main(argument: str) -> None:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    if argument == "--try-kernel":
        try:
            return _try_kernel()
        except OSError as error:
            sys.exit(error.strerror)
    loop = Loop()
    FabricServer(loop, **json.loads(Path(argument).read_text()))
    # This process leads the run's group, and takes it along even if the keeper is gone too.
    loop.watch(sys.stdin, lambda: os.killpg(os.getpid(), signal.SIGKILL))
    gc.freeze()
    gc.set_threshold(50_000)  # A collection's pause would be measured as an outage.
    print("ready", flush=True)
    loop.run()


if __name__ == "__main__":
    main(sys.argv[1])
