"""GNPy's equipment library: read from a file, recorded in a plan, and asked for a transceiver's mode."""

import json
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

from gnpy.tools.convert_legacy_yang import yang_to_legacy
from gnpy.tools.default_edfa_config import DEFAULT_EQPT_CONFIG, DEFAULT_EXTRA_CONFIG
from gnpy.tools.json_io import _equipment_from_json, requests_from_json

from cfp_controller.model.errors import InputError
from cfp_controller.model.text import did_you_mean, some
from cfp_controller.optics.guard import blaming

Json = dict[str, Any]

_MOST_BYTES = 20_000_000
_SECTIONS = ("Edfa", "Fiber", "Span", "Roadm", "SI", "Transceiver")
AMPLIFIER_FILES = ("advanced_config_from_json", "default_config_from_json")
_UNNAMED_FILE = "default_edfa_config.json"
"""Libraries made for GNPy 2 don't name this file: it serves each amplifier that names no other."""


def record_library(file: str | None, transceiver: str, mode: str) -> str:
    """The library in `file`, or GNPy's own, as text that needs no other file. Other modes are left out.

    A file of transceivers only, as GNPy's --extra-equipment takes, adds them to GNPy's own library.
    """
    path = Path(DEFAULT_EQPT_CONFIG if file is None else file)
    with blaming("--equipment", file):
        library, chosen = _library_with(file, transceiver)
        modes = [_named(chosen.get("mode", []), "format", mode, "--mode", transceiver)]
        library["Transceiver"] = [chosen | {"mode": modes}]
        beside = _amplifier_files(library["Edfa"], path.parent)
        text = json.dumps({"library": library, "amplifiers": beside}, separators=(",", ":"))
        load_library(text)
    return text


def mode_names(file: str | None, transceiver: str) -> list[str]:
    with blaming("--equipment", file):
        names = [str(mode["format"]) for mode in _library_with(file, transceiver)[1].get("mode", [])]
    if not names:
        raise InputError(f"{transceiver} has no modes", file=file, place="--transceiver")
    return list(dict.fromkeys(names))


def _library_with(file: str | None, transceiver: str) -> tuple[Json, Json]:
    """The whole library, and its entry for the transceiver."""
    library = _read(Path(DEFAULT_EQPT_CONFIG if file is None else file))
    if [section for section in library if library[section]] == ["Transceiver"]:
        own = _read(Path(DEFAULT_EQPT_CONFIG))
        library = own | {"Transceiver": own["Transceiver"] + library["Transceiver"]}
    if missing := [section for section in _SECTIONS if not library.get(section)]:
        cause = f"a GNPy equipment library needs {some(missing, 6)}, unless it has only Transceiver"
        raise InputError(cause, file=file, place="--equipment")
    return library, _named(
        library["Transceiver"], "type_variety", transceiver, "--transceiver", "the library"
    )


def _amplifier_files(amplifiers: list[Json], folder: Path) -> Json:
    """The files that the amplifiers use, by name. One in `folder` overrides GNPy's own of that name."""
    if (folder / _UNNAMED_FILE).exists():
        for amplifier in amplifiers:
            if amplifier.get("type_def", "variable_gain") in ("variable_gain", "fixed_gain"):
                amplifier.setdefault("default_config_from_json", _UNNAMED_FILE)
    named = {amplifier[key] for amplifier in amplifiers for key in AMPLIFIER_FILES if key in amplifier}
    files = {
        name: _read(folder / name)
        for name in sorted(named)
        if name not in DEFAULT_EXTRA_CONFIG or (folder / name).exists()
    }
    return {name: content for name, content in files.items() if content != DEFAULT_EXTRA_CONFIG.get(name)}


def load_library(text: str) -> Json:
    """GNPy's objects for a library that `record_library` wrote."""
    record = json.loads(text)
    # GNPy's public loaders take only files.
    equipment: Json = _equipment_from_json(record["library"], DEFAULT_EXTRA_CONFIG | record["amplifiers"])
    _fit_band_to_amplifiers(equipment)
    return equipment


def without_modes(text: str) -> str:
    """A recorded library with only what the design of the line depends on."""
    record = json.loads(text)
    record["library"]["Transceiver"] = [each | {"mode": []} for each in record["library"]["Transceiver"]]
    return json.dumps(record)


def full_load(equipment: Json, transceiver: str, mode: str) -> Any:
    """GNPy's request for the transceiver's whole band, lit at the library's spacing or the mode's least."""
    modes = {each["format"]: each for each in equipment["Transceiver"][transceiver].mode}
    spacing = max(equipment["SI"]["default"].spacing, modes[mode]["min_spacing"])
    bandwidth = {"trx_type": transceiver, "trx_mode": mode, "spacing": spacing, "path_bandwidth": 0}
    request = {"request-id": mode, "source": "", "destination": "", "bidirectional": False}
    document = {"path-request": [request | {"path-constraints": {"te-bandwidth": bandwidth}}]}
    return requests_from_json(document, equipment)[0]


def _read(path: Path) -> Json:
    try:
        with path.open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise InputError(f"it is larger than {_MOST_BYTES // 10**6} MB", file=path, place="--equipment")
        document = json.loads(data)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=path, place="--equipment") from None
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", file=path, place=f"line {error.lineno}") from None
    if not isinstance(document, dict):
        raise InputError("it is not a GNPy equipment library", file=path, place="--equipment")
    return deepcopy(_legacy_form(data))


@lru_cache(maxsize=4)
def _legacy_form(data: bytes) -> Json:
    """GNPy loads its YANG models for each file that it converts, and each mode asks for the same file."""
    legacy: Json = yang_to_legacy(json.loads(data))
    return legacy


def _named(entries: list[Json], key: str, name: str, flag: str, owner: str) -> Json:
    """The entry that has this name, as its own or as an alias, with no other name left."""
    known = {each: entry for entry in entries for each in (entry[key], *entry.get("other_name", ()))}
    if name not in known:
        noun = flag.removeprefix("--")
        listed = f"its {noun}s are {some(map(repr, known), 12)}"
        raise InputError(f"{owner} has no {noun} {name!r} ({listed}){did_you_mean(name, known)}", place=flag)
    return {field: value for field, value in known[name].items() if field != "other_name"} | {key: name}


def _fit_band_to_amplifiers(equipment: Json) -> None:
    """Auto-design fails if no amplifier covers the design band, as in GNPy's own OpenROADM v5 library.

    Its top is then lowered to the last channel that an amplifier does cover.
    """
    tops = [amp.f_max for amp in equipment["Edfa"].values() if amp.allowed_for_design and not amp.multi_band]
    for band in equipment["SI"].values():
        if tops and band.f_min < max(tops) < band.f_max:
            band.f_max = band.f_min + (max(tops) - band.f_min) // band.spacing * band.spacing
