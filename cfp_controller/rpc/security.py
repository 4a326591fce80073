"""Mutual TLS. A certificate's role is a DNS name in it, under `cfp.internal`."""

import ipaddress
import re
import ssl
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal

from cfp_controller.model.errors import InputError
from cfp_controller.service.config import Config, Identity, split_address

Role = Literal["controller", "admin", "reader"]

DOMAIN = "cfp.internal"
CONTROLLER_NAME = f"controller.{DOMAIN}"


@dataclass(frozen=True)
class Tls:
    """PEM texts: whom we trust, and who we are."""

    ca: bytes
    certificate: bytes
    key: bytes = field(repr=False)

    @classmethod
    def read(cls, ca: Path, certificate: Path, key: Path) -> "Tls":
        """Read the three files, and refuse now what gRPC would only fail on later."""
        try:
            tls = cls(ca.read_bytes(), certificate.read_bytes(), key.read_bytes())
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror}", file=error.filename) from None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        for path in (ca, certificate):
            try:
                context.load_verify_locations(path)
            except ssl.SSLError:
                raise InputError("this is not a PEM certificate", file=path) from None
        try:
            context.load_cert_chain(certificate, key, password="")
        except ssl.SSLError:
            raise InputError(f"this is not the unencrypted PEM key of {certificate}", file=key) from None
        from cfp_controller.rpc import certificates  # Only a process with TLS pays for this import.

        certificates.check_authorities(tls.ca, ca)
        certificates.check_chain(tls.certificate, certificate)
        return tls

    @cached_property
    def expiry(self) -> datetime:
        """When our certificate, or one that it is sent with, expires."""
        from cfp_controller.rpc.certificates import expiries

        return min(expiries(self.certificate))

    @cached_property
    def ca_expiry(self) -> datetime:
        """When the last of the trusted authorities expires."""
        from cfp_controller.rpc.certificates import expiries

        return max(expiries(self.ca))


def configured_tls(config: Config, identity: Identity, section: str) -> Tls | None:
    """The credentials of one section of the configuration; `None` where it asks for no TLS."""
    if config.ca and identity.certificate and identity.key:
        return Tls.read(config.ca, identity.certificate, identity.key)
    parts = {"ca": config.ca, f"{section}.certificate": identity.certificate, f"{section}.key": identity.key}
    if any(parts.values()):
        missing = " and ".join(name for name, path in parts.items() if not path)
        raise InputError(f"TLS is half configured: it also needs {missing}")
    return None


def server_context(config: Config) -> ssl.SSLContext | None:
    """Mutual TLS with the controller's certificate, for servers other than gRPC's."""
    own = config.controller
    if not (config.ca and own.certificate):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(own.certificate, own.key)
    context.load_verify_locations(config.ca)
    context.verify_mode = ssl.CERT_REQUIRED
    return context


def agent_name(node: str) -> str:
    """The name that the certificate of a node's agent has to carry."""
    return f"{re.sub('[^a-z0-9]+', '-', node.lower()).strip('-') or 'node'}.agent.{DOMAIN}"


def holder(names: Iterable[str], roles: Iterable[Role]) -> str | None:
    """The first of a certificate's names that grants one of the roles."""
    patterns = [
        re.escape(CONTROLLER_NAME) if role == "controller" else rf"[\w-]+\.{role}\.{re.escape(DOMAIN)}"
        for role in roles
    ]
    return next((name for name in names if re.fullmatch("|".join(patterns), name.lower())), None)


def is_loopback(address: str) -> bool:
    host, _ = split_address(address)
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_plaintext(address: str, allowed: bool) -> None:
    if not is_loopback(address) and not allowed:
        raise InputError(
            f"{address} is not on loopback, so it needs TLS: set ca, certificate and key, "
            "or pass --allow-plaintext"
        )
