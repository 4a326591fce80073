"""Find a source's bytes, and recognise their format by content."""

import re
from importlib import resources
from importlib.resources.abc import Traversable
from os import PathLike, fspath
from os.path import exists
from typing import Any

from cfp_controller.formats.draft import Draft, Purpose
from cfp_controller.formats.parsing.captions import Caption, captions_of
from cfp_controller.formats.parsing.documents import load_json, load_xml, load_yaml
from cfp_controller.formats.parsing.limits import MAX_DEMANDS, MAX_LINKS
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import split_text
from cfp_controller.formats.parsing.text import decode, read_bytes
from cfp_controller.formats.parsing.vocabulary import role
from cfp_controller.formats.parsing.workbook import is_workbook
from cfp_controller.formats.readers import (
    geojson,
    gnpy,
    graphs,
    net2plan,
    network_file,
    node_link,
    ofds,
    plans,
    repetita,
    sndlib,
    topohub,
)
from cfp_controller.formats.readers.gml import read_gml
from cfp_controller.formats.readers.tables import read_data, read_sheet, read_workbook
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import did_you_mean

_JSON = re.compile(r'\{\s*(["}/]|$)|\[\s*[\[{\]]')
_YAML = re.compile(
    r"""^( ---$ | %YAML | \{ | -\ +[\[{] | -\ +\w+:\  # a marker, or a list of records
         | [\w"'-]+\ ?:\ *(&\w+\ *)? ( [\[{] | (\#.*)?\n(-\ |\[|\w+:) )  # a key with a list or mapping
    )""",
    re.MULTILINE | re.VERBOSE,
)
_GML = re.compile(r"(^|\s)graph\s*\[", re.IGNORECASE)
_SNDLIB = re.compile(r"^(\?SNDlib|(NODES|LINKS|DEMANDS) *\()", re.MULTILINE)
_NOT_READ = {
    "Graphviz DOT": r"(strict )?(di)?graph( [^\n\[]*)?\s*\{",
    "Pajek": r"(?i)(\*network.*\s+)?\*vertices",
    "Matrix Market": r"%%MatrixMarket",
    "DIMACS": r"(c\b.*\n)*p (edge|sp|col|min|max) \d",
    "BRITE": r"Topology: *\(",
    "TSPLIB": r"(?s)NAME ?:.*\nDIMENSION ?:",
    "LEMON's graph format": r"@nodes\s",
}
"""How other tools' text files begin. Some would otherwise pass for a list."""
_DOCUMENTS_NOT_READ = {
    "contexts": "a TeraFlowSDN descriptor",
    "optical_links": "a TeraFlowSDN descriptor",
    "ietf-network:networks": "an IETF network topology (RFC 8345)",
    "tapi-common:context": "a T-API context",
}
"""Keys at the top of other tools' JSON."""


def read_draft(source: str | PathLike[str], purpose: Purpose) -> Draft:
    scheme, _, name = fspath(source).partition(":")
    if scheme == "topohub":
        return topohub.read_topohub(name)
    if fspath(source) in _examples() and not exists(source):
        raise InputError(f"there is no such file; did you mean 'example:{source}'?")
    data = _example(name) if scheme == "example" else read_bytes(source)
    if is_workbook(data):
        return read_workbook(data, purpose)
    text, guess = decode(data)
    draft = _read_text(text, purpose, named_yaml=bool(re.search(r"(?i)\.ya?ml(\.gz)?$", fspath(source))))
    if guess:
        (draft if purpose == "network" else draft.flows).warnings.append(guess)
    return draft


def _examples() -> dict[str, Traversable]:
    folder = resources.files("cfp_controller.examples") / "networks"
    return {file.name.removesuffix(".json"): file for file in folder.iterdir()}


def _example(name: str) -> bytes:
    if name not in (files := _examples()):
        hint = did_you_mean(name, files) or f"; the examples are {', '.join(sorted(files))}"
        raise InputError(f"there is no such example{hint}")
    return files[name].read_bytes()


def _read_text(text: str, purpose: Purpose, *, named_yaml: bool) -> Draft:
    lines = (line.strip() for line in text.lstrip()[:100_000].split("\n"))
    head = "\n".join(line[:200] for line in lines if line and not line.startswith(("#", "//")))
    if head.startswith("<"):
        return _read_xml(text, purpose)
    if _JSON.match(head):
        return _read_document(load_yaml(text) if named_yaml else load_json(text), purpose)
    if _SNDLIB.search(head):
        return sndlib.read_native(text)
    if repetita.SIGNATURE.match(head):
        return repetita.read_repetita(text)
    if foreign := next(
        (name for name, start in _NOT_READ.items() if re.match(start, text.lstrip()[:1000])), None
    ):
        raise InputError(f"this looks like {foreign}, which is not read: convert it to GraphML or a list")
    if _GML.search(head):
        return read_gml(text, purpose)
    if named_yaml or _YAML.search(head):
        return _read_document(load_yaml(text), purpose)
    return read_sheet(split_text(text, MAX_LINKS if purpose == "network" else MAX_DEMANDS), purpose)


def _read_xml(text: str, purpose: Purpose) -> Draft:
    root = load_xml(text)
    if root.tag == "graphml":
        return graphs.read_graphml(root, purpose)
    if root.tag != "network":
        hint = "; convert a map to GeoJSON" if root.tag in ("kml", "gpx", "osm") else ""
        raise InputError(f"XML that begins with <{root.tag}> is not GraphML, SNDlib or Net2Plan{hint}")
    if root.find("networkStructure") is not None or root.find("demands") is not None:
        return sndlib.read_xml(root)
    return net2plan.read_net2plan(root)


def _read_document(document: Any, purpose: Purpose) -> Draft:
    if isinstance(document, list):
        return read_data(document, purpose)
    record = Record(document)
    if record.get("format") == "cfp-plan":
        return plans.read_plan_document(document)
    if geojson.is_geojson(record):
        return geojson.read_geojson(record)
    if gnpy.is_gnpy(record):
        return gnpy.read_gnpy(record)
    if ofds.is_ofds(record):
        return ofds.read_package(record)
    if "count" in record and isinstance(results := record.get("results"), list):
        return _read_page(results, record.count("count") or 0, purpose)
    if foreign := next((name for key, name in _DOCUMENTS_NOT_READ.items() if key in record.fields), None):
        raise InputError(f"this looks like {foreign}, which is not read: export its links as a list")
    if node_link.is_node_link(record):
        return node_link.read_node_link(record, purpose)
    if purpose == "demands" and "links" not in record and (draft := _read_bare_demands(record)):
        return draft
    return network_file.read_network_document(record, purpose)


def _read_page(results: list[Any], count: int, purpose: Purpose) -> Draft:
    """An answer of a REST API such as NetBox's, which gives a long list in pages."""
    if len(results) < count:
        raise InputError(
            f"this is one page, with {len(results):,} of {count:,} records: "
            "fetch them all, and join their 'results' in one list"
        )
    return read_data(results, purpose)


def _read_bare_demands(document: Record) -> Draft | None:
    """A matrix, alone or under a key beside its unit, or a list of records beside theirs."""
    if "demands" not in document and _is_matrix(document.fields):
        return read_data(document.fields, "demands")
    key = "demands" if "demands" in document else document.key_for("traffic", "gbps", "amount")
    data: Any = document.get(key) if key else None
    if not key or not (_is_matrix(data) or (isinstance(data, list) and document.key_for("unit"))):
        return None
    draft = read_data(data, "demands", [Caption(key, key), *captions_of(document.fields)])
    for other in document.unread():
        if isinstance(document.fields[other], list | dict) and role(other) != "unit":
            draft.flows.ledger.skip(repr(other), "as an unknown key", could_be_data=True)
    return draft


def _is_matrix(data: object) -> bool:
    """Whether it is a list of lists or a mapping of mappings."""
    rows = list(data.values()) if isinstance(data, dict) else data
    return isinstance(rows, list) and bool(rows) and all(type(row) is type(data) for row in rows)
