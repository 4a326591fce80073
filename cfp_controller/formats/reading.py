"""From a source and the options to a network."""

from collections import Counter
from dataclasses import replace
from os import PathLike
from os.path import abspath
from pathlib import Path

from cfp_controller.formats.column_option import ColumnRoles, check_found, stated_columns
from cfp_controller.formats.demands import with_flows
from cfp_controller.formats.draft import Draft
from cfp_controller.formats.flows import Flows
from cfp_controller.formats.names import site_name
from cfp_controller.formats.parsing.ledger import Remarks
from cfp_controller.formats.parsing.text import naming_file
from cfp_controller.formats.parsing.vocabulary import stating
from cfp_controller.formats.sources import read_draft
from cfp_controller.formats.topology import settle_topology
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Network
from cfp_controller.model.text import counted, some

_Path = str | PathLike[str]


def read(
    source: _Path,
    demands: list[_Path],
    all_pairs: int | None,
    line_rate: float | None,
    columns: ColumnRoles,
) -> Network:
    if demands and all_pairs is not None:
        raise InputError("give either --demands or --all-pairs, not both")
    with stating(stated := stated_columns(columns)):
        with naming_file(source):
            draft = read_draft(source, "network")
        files = [(file, _read_flows(file)) for file in demands]
        if stated:
            parts = (draft, draft.flows, *(flows for _, flows in files))
            check_found(stated, [title for part in parts for title in part.ledger.titles()])
        return _network(source, draft, files, all_pairs, line_rate)


def _network(
    source: _Path,
    draft: Draft,
    demands: list[tuple[_Path, Flows]],
    all_pairs: int | None,
    line_rate: float | None,
) -> Network:
    with naming_file(source):
        network = _bare_network(draft, Path(Path(source).name.removesuffix(".gz")).stem)
    if draft.flows.entries and (demands or all_pairs is not None):
        replaced = f"replaced the file's own {counted(len(draft.flows.entries), 'demand')}"
        network = _remarked(network, Remarks(notes=[replaced]))
    if line_rate is None and all_pairs is None:
        line_rate = _own_line_rate([flows for _, flows in demands] or [draft.flows])
    if all_pairs is not None:
        network = network.with_all_pairs(all_pairs)
    elif not demands:
        with naming_file(source):
            network = with_flows(
                network, draft.flows, draft, str(source), has_line_rate=line_rate is not None
            )
        network = _remarked(network, draft.flows)
    for file, flows in demands:
        with naming_file(file):
            network = with_flows(network, flows, draft, str(file), has_line_rate=line_rate is not None)
        network = _remarked(network, flows, f"{Path(file).name}: ")
    if repeated := [file for file, uses in Counter(abspath(file) for file, _ in demands).items() if uses > 1]:
        warning = f"demands count as often as their file is given: {some(Path(f).name for f in repeated)}"
        network = _remarked(network, Remarks(warnings=[warning]))
    return network if line_rate is None else _at_line_rate(network, line_rate)


def _bare_network(draft: Draft, default_name: str) -> Network:
    if not draft.links:
        if not draft.flows.entries:
            raise InputError(f"read as {draft.format}, it has no links")
        draft.warnings.append("the file has demands but no links: give it as --demands, with a network")
        if not draft.nodes:
            ends = {site_name(end): flow.place for flow in draft.flows.entries for end in flow[1:3]}
            for end, place in ends.items():
                draft.add_node(place, end)
    nodes, links, risks = settle_topology(draft)
    if not links and any(link.a != link.b for link in draft.links):
        raise InputError(f"no link is left: {'; '.join(draft.warnings)}")
    # A file's name need not be valid text.
    name = draft.name or default_name.encode(errors="replace").decode()
    network = Network(
        name=name, nodes=nodes, links=links, risks=risks, line=draft.line, notes=(f"read as {draft.format}",)
    )
    return _remarked(network, draft)


def _read_flows(path: _Path) -> Flows:
    with naming_file(path):
        draft = read_draft(path, "demands")
    if not draft.flows.entries:
        why = "".join(f"; {warning}" for warning in draft.flows.warnings)
        raise InputError(f"read as {draft.format}, it has no demands{why}", file=path)
    draft.flows.notes.insert(0, f"read as {draft.format}")
    return draft.flows


def _own_line_rate(files: list[Flows]) -> float | None:
    if len(rates := sorted({flows.line_rate for flows in files if flows.line_rate})) > 1:
        listed = some(f"{rate:g}" for rate in rates)
        raise InputError(f"the files of demands have different line rates ({listed} Gb/s): give --line-rate")
    return next(iter(rates), None)


def _at_line_rate(network: Network, line_rate: float) -> Network:
    if network.traffic:
        remarks = Remarks(notes=[f"each demand is rounded up to whole lightpaths of {line_rate:g} Gb/s"])
    else:
        remarks = Remarks(warnings=["--line-rate changes nothing: no demand is in Gb/s"])
    if fast := [
        f"{flow.rate:g} Gb/s ({flow.place})"
        for flow in network.traffic
        if flow.rate and flow.rate > line_rate and not flow.id
    ]:
        remarks.warnings.append(
            f"circuits faster than the line rate of {line_rate:g} Gb/s are divided among lightpaths: "
            + some(fast, 3)
        )
    return _remarked(network.with_line_rate(line_rate), remarks)


def _remarked(network: Network, remarks: Remarks, prefix: str = "") -> Network:
    notes, warnings = remarks.ledger.close()
    return replace(
        network,
        notes=network.notes + tuple(prefix + note for note in remarks.notes + notes),
        warnings=network.warnings + tuple(prefix + warning for warning in remarks.warnings + warnings),
    )
