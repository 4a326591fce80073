"""Network namespaces without a name. Only this process holds them, so they cannot be left behind."""

import ctypes
import os
import socket
from pathlib import Path

from emulation.dataplane.netlink import Netlink

_NEW_USER, _NEW_NET = 0x10000000, 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)


def _check(status: int, cause: str) -> None:
    if status:
        raise OSError(ctypes.get_errno(), f"{cause} ({os.strerror(ctypes.get_errno())})")


def leave_host_network() -> bool:
    """Leave the machine's network for good. Returns whether that took a user namespace."""
    if _libc.unshare(_NEW_NET) == 0:
        return False
    user, group = os.geteuid(), os.getegid()
    _check(_libc.unshare(_NEW_USER | _NEW_NET), "unprivileged user namespaces are not allowed")
    for name, text in (("setgroups", "deny"), ("uid_map", f"0 {user} 1"), ("gid_map", f"0 {group} 1")):
        _write(f"/proc/self/{name}", text)
    return True


def _write(path: str, text: str) -> None:
    try:
        Path(path).write_text(text)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path} ({error.strerror})") from None


class Namespace:
    def __init__(self, settings: dict[str, str] | None = None) -> None:
        _check(_libc.unshare(_NEW_NET), "cannot make a network namespace")
        self.descriptor = os.open("/proc/self/ns/net", os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self.descriptor}"
        self.netlink = Netlink()
        if os.path.exists("/proc/sys/net/ipv6"):  # Else every interface would chatter.
            _write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1")
        for name, value in (settings or {}).items():
            _write(f"/proc/sys/net/{name}", value)

    def packet_socket(self, protocol: int = 0) -> socket.socket:
        _check(_libc.setns(self.descriptor, _NEW_NET), "cannot enter a network namespace")
        kind = socket.SOCK_RAW | socket.SOCK_NONBLOCK
        return socket.socket(socket.AF_PACKET, kind, socket.htons(protocol))
