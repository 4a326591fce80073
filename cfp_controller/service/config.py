"""The one configuration file of the controller, the agents and the operator's commands."""

import json
import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from os import PathLike
from pathlib import Path
from types import UnionType
from typing import Any, Literal, NewType, get_args, get_origin

from cfp_controller.model.errors import InputError
from cfp_controller.model.text import did_you_mean

VERSION = 1
DEFAULT_ADDRESS = "127.0.0.1:7470"

Address = NewType("Address", str)


@dataclass(frozen=True, kw_only=True)
class Identity:
    """A certificate and its private key, as PEM files."""

    certificate: Path | None = None
    key: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Protection:
    revertive: bool = True
    wait_to_restore_s: float = 300.0
    hold_off_ms: float = field(default=0.0, metadata={"most": 10_000})


@dataclass(frozen=True, kw_only=True)
class ControllerConfig(Identity):
    address: Address = field(default=Address(DEFAULT_ADDRESS))
    listen: Address | None = None
    metrics: Address | None = None
    http: Address | None = None
    election_id: int = field(default=1, metadata={"least": 1})
    agent_timeout_s: float = field(default=5.0, metadata={"least": 0.1, "most": 600})
    events_kept: int = field(default=100_000, metadata={"least": 1})
    apps: tuple[str, ...] = ()
    etcd: tuple[Address, ...] = ()
    etcd_prefix: str = "/cfp/"
    etcd_lease_s: int = field(default=3, metadata={"least": 2, "most": 600})
    etcd_plans_kept: int = field(default=100, metadata={"least": 2})
    etcd_ca: Path | None = None
    etcd_certificate: Path | None = None
    etcd_key: Path | None = None


@dataclass(frozen=True, kw_only=True)
class OperatorConfig(Identity):
    controllers: tuple[Address, ...] = ()


@dataclass(frozen=True, kw_only=True)
class AgentConfig(Identity):
    address: Address = field(default=Address(""), metadata={"required": True})
    listen: Address | None = None
    driver: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    certificate_name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Config:
    version: int = VERSION
    state_dir: Path = Path("cfp-state")
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    ca: Path | None = None
    allow_plaintext: bool = False
    protection: Protection = Protection()
    controller: ControllerConfig = field(default_factory=ControllerConfig)
    operator: OperatorConfig = OperatorConfig()
    agents: Mapping[str, AgentConfig] = field(default_factory=dict)
    folder: Path = field(default=Path(), compare=False, metadata={"derived": True})
    """That of the file, to which its paths are relative."""


def read_config(path: str | PathLike[str]) -> Config:
    """Read TOML, or JSON of the same shape. Paths in it are relative to its folder."""
    try:
        data = Path(path).read_bytes()
        # JSON's rule tells UTF-8, UTF-16 and UTF-32 apart, and holds for any text that begins in ASCII.
        text = data.decode(json.detect_encoding(data))
        document = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
        if isinstance(version := document.get("version"), int) and version > VERSION:
            cause = f"version {version} is newer than this release reads ({VERSION}): upgrade cfp-controller"
            raise InputError(cause, place="version")
        defaults = {"state_dir": str(Config.state_dir)}
        folder = Path(path).absolute().parent
        config: Config = _section(Config, defaults | document, "", folder)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", file=path) from None
    except UnicodeDecodeError:
        raise InputError("this is not valid UTF-8 text: save the file as UTF-8", file=path) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not a configuration file: {error}", file=path) from None
    except InputError as error:
        raise InputError(error.cause, file=path, place=error.place) from None
    return replace(config, folder=folder)


def split_address(address: str, place: str | None = None) -> tuple[str, int]:
    """The host, without the brackets of IPv6, and the port."""
    host, _, port = address.rpartition(":")
    bare = host.removeprefix("[").removesuffix("]")
    sound_host = bare and all(c.isalnum() or c in (".-_" if bare == host else ".:%") for c in bare)
    if not (sound_host and port.isascii() and port.isdigit() and len(port) < 6 and int(port) < 2**16):
        raise InputError(f"must be HOST:PORT, such as {DEFAULT_ADDRESS}, not {address!r}", place=place)
    return bare, int(port)


def split_addresses(addresses: str | Iterable[str], place: str | None = None) -> list[str]:
    """Each HOST:PORT once, of a list or of a text with commas between them."""
    listed = [each.strip() for each in addresses.split(",")] if isinstance(addresses, str) else addresses
    unique = list(dict.fromkeys(listed))
    for address in unique or [""]:
        split_address(address, place)
    return unique


def _section(kind: Any, document: dict[str, Any], prefix: str, folder: Path) -> Any:
    known = {spec.name: spec for spec in fields(kind) if not spec.metadata.get("derived")}
    values = {}
    for key, given in document.items():
        if key not in known:
            raise InputError(f"unknown key{did_you_mean(key, known)}", place=prefix + key)
        values[key] = value = _value(known[key].type, given, prefix + key, folder)
        if known[key].type in (int, float):
            least, most = known[key].metadata.get("least", 0), known[key].metadata.get("most", 2**63 - 1)
            if not least <= value <= most:
                bound = f"at most {most}" if most < value < math.inf else f"finite and at least {least}"
                raise InputError(f"must be {bound}, not {value}", place=prefix + key)
    for key, spec in known.items():
        if spec.metadata.get("required") and key not in values:
            raise InputError("is missing", place=prefix + key)
    return kind(**values)


def _value(kind: Any, given: Any, place: str, folder: Path) -> Any:
    """Check a value against the annotation of its field."""
    origin, arguments = get_origin(kind), get_args(kind)

    def expect(wanted: str, *types: type) -> Any:
        if type(given) not in types:
            raise InputError(f"must be {wanted}, not {given!r}", place=place)
        return given

    if origin is UnionType or type(None) in arguments:
        return None if given is None else _value(arguments[0], given, place, folder)
    if origin is Literal and given not in arguments:
        raise InputError(f"must be one of {', '.join(arguments)}, not {given!r}", place=place)
    if origin is tuple:
        return tuple(_value(arguments[0], item, place, folder) for item in expect("a list", list))
    if origin is Mapping:
        items = expect("a table", dict).items()
        return {key: _value(arguments[1], item, f"{place}.{key}", folder) for key, item in items}
    if is_dataclass(kind):
        return _section(kind, expect("a table", dict), f"{place}.", folder)
    if kind is Path:
        return folder / Path(expect("a path", str)).expanduser()
    if kind is Address:
        split_address(expect("HOST:PORT in quotes", str), place)
    elif kind is float:
        expect("a number", int, float)
    elif kind in (bool, int, str):
        expect({bool: "true or false", int: "a whole number", str: "text in quotes"}[kind], kind)
    return given
