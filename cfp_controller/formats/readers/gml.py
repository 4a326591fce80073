"""GML. networkx's reader is not used: it refuses most of the Topology Zoo, for labels and parallel links."""

import html
import re
from typing import NamedTuple

from cfp_controller.formats.draft import Draft, Purpose
from cfp_controller.formats.parsing.captions import Caption, captions_of
from cfp_controller.formats.parsing.limits import MAX_CELLS, MAX_LINKS, MAX_NODES, check_depth, check_limit
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.values import shown
from cfp_controller.formats.parsing.vocabulary import role
from cfp_controller.formats.readers.graphs import fill_graph
from cfp_controller.model.errors import InputError

# Old writers did not escape a quotation mark inside a string.
_TOKEN = re.compile(r'"(?:[^"]++|"(?=[^\s\]#]))*+"?|#.*|[\[\]\n]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.:-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")


class _Block(NamedTuple):
    line: int
    fields: dict[str, str]
    blocks: list[tuple[str, "_Block"]]

    def inner(self, key: str) -> list["_Block"]:
        return [block for name, block in self.blocks if name == key]

    def records(self, key: str) -> list[Record]:
        return [Record(block.fields, f"{key} at line {block.line}") for block in self.inner(key)]


def read_gml(text: str, purpose: Purpose) -> Draft:
    # Counting first refuses a huge file without the wait for its parsing.
    check_limit(text.count("node ["), MAX_NODES, "nodes")
    check_limit(text.count("edge ["), MAX_LINKS, "links")
    top = _parse(text)
    if len(graphs := top.inner("graph")) != 1:
        raise InputError(f"expected one GML graph, but found {len(graphs)}")
    about = top.records("graph")[0]
    name = about.text("label") or about.text("name")
    draft = Draft("GML", name, "fibres" if about.flag("directed") else "pairs")
    captions = captions_of({**top.fields, **about.fields}, "the graph's ")
    captions += [Caption("a comment", comment) for comment in re.findall(r"(?m)^[ \t]*#.*", text)]
    fill_graph(draft, about, graphs[0].records("node"), graphs[0].records("edge"), purpose, captions)
    for key, block in graphs[0].blocks:
        if key not in ("node", "edge"):
            is_data = any(role(name) in ("source", "destination", "id") for name in block.fields)
            draft.ledger.skip(
                f"{key} at line {block.line}", "as neither a node nor an edge", could_be_data=is_data
            )
    return draft


def _set(block: _Block, key: str, value: str, place: str) -> None:
    earlier = block.fields.get(key, value)
    # networkx writes a list by repeating its key, and marks a list of one.
    if earlier not in (value, "_networkx_list_start"):
        if role(key) == "risk":
            value = f"{earlier};{value}"
        elif role(key) in ("source", "destination", "km"):
            raise InputError(f"the key {key!r} is given twice in one record", place=place)
    block.fields[key] = value


def _parse(text: str) -> _Block:
    stack, key, line = [_Block(1, {}, [])], None, 1
    for count, match in enumerate(_TOKEN.finditer(text)):
        token = match[0]
        line += token.count("\n")
        if token[0] in "#\n":
            continue
        place = f"line {line}"
        check_limit(count, MAX_CELLS, "GML tokens", place)
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token == "]":
            wanted = "a key" if key is None else f"a value for {shown(key)}"
            raise InputError(f"not valid GML: expected {wanted}, but found {shown(token)}", place=place)
        elif token == "[":
            check_depth(len(stack), place)
            stack[-1].blocks.append((key.lower(), block := _Block(line, {}, [])))
            stack.append(block)
            key = None
        else:
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            _set(stack[-1], key, value, place)
            key = None
    if key is not None or len(stack) > 1:
        raise InputError("not valid GML: the file ends before this closes", place=f"line {stack[-1].line}")
    return stack[0]
