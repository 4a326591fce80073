"""What a matrix means: demands from its rows to its columns, or the links between them."""

import re
from collections.abc import Iterable

from cfp_controller.formats.draft import Draft, DraftLink
from cfp_controller.formats.flows import Flow, Flows
from cfp_controller.formats.parsing.captions import Captions
from cfp_controller.formats.parsing.ledger import Remarks
from cfp_controller.formats.parsing.placeholders import is_unknown
from cfp_controller.formats.parsing.units import LIGHTPATHS
from cfp_controller.formats.parsing.values import is_number, split_unit, to_count, to_name, to_number
from cfp_controller.formats.parsing.vocabulary import role
from cfp_controller.formats.readers.columns import is_total
from cfp_controller.formats.readers.header import ENDS
from cfp_controller.formats.readers.matrix import Matrix, is_empty
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import some

_NO_LINK = re.compile(r"[x∞]|nan|inf(inity)?|-1(\.0*)?", re.IGNORECASE)
_OF_LINKS = re.compile(r"(?i)dist|length|adjac|link|topolog|fib(re|er)")
_OF_DEMANDS = re.compile(r"(?i)traffic|demand")
_IS = r"s?(?: ?[:=] ?| (?:are|is|give|gives) )(?:the )?"
_TRANSPOSED = re.compile(
    rf"(?i)\brow{_IS}(to\b|dest|dst|target|sink)|\bcol(umn)?{_IS}(from\b|source|src|origin)"
    r"|\bfrom (the |each )?col\w* to (the |each )?row"
    r"|\b(source|origin)s? (are |is )?(in|as) (the )?col"
    r"|\b(destination|target)s? (are |is )?(in|as) (the )?row"
)


def holds_links(matrix: Matrix) -> bool | None:
    """Whether the text around the matrix says that it holds links or demands; None if it doesn't say."""
    captions = Captions(matrix.captions, Remarks())
    if captions.mentions("length") != captions.mentions("traffic"):
        return captions.mentions("length")
    text = " ".join(caption.text for caption in captions.captions)
    return False if _OF_DEMANDS.search(text) else True if _OF_LINKS.search(text) else None


def add_matrix_of_demands(flows: Flows, matrix: Matrix) -> None:
    captions = Captions(matrix.captions, flows)
    if holds_links(matrix) and captions.mentions("length"):
        raise InputError("this matrix holds lengths, not demands: give it as the network")
    transposed, mark, sides = _is_transposed(matrix, flows), matrix.mark, set()
    for entry in matrix.entries(flows):
        value, unit = split_unit(entry.cell, "traffic", entry.place)
        if (unit := unit or captions.unit("traffic")) == LIGHTPATHS:
            amount: float = to_count(value, entry.place, mark)
        else:
            amount = to_number(value, entry.place, unit=unit, mark=mark)
        ends = (entry.column, entry.row) if transposed else (entry.row, entry.column)
        flows.add(Flow(entry.place, *ends, amount, unit))
        if amount:
            sides.add(entry.is_upper)
    flows.positions = matrix.columns if matrix.by_position else []
    way = "column to its row, as the heading says" if transposed else "row to its column"
    flows.notes.append(f"each cell is a one-way demand from its {way}")
    if len(sides) == 1:
        flows.warnings.append("only one triangle is filled, so nothing runs the other way")


def _is_transposed(matrix: Matrix, remarks: Remarks) -> bool:
    """Whether the corner or a title says that the rows are the destinations."""
    if any(_TRANSPOSED.search(caption.text) for caption in matrix.captions):
        return True
    ends = _ends_named(re.findall(r"[^\W\d_]{2,}", matrix.corner))
    arrows = re.findall("[↓→]", matrix.corner)
    if len(ends) == 2:
        return ends[arrows == ["→", "↓"]] == "destination"
    # One word above the names along the top says what the columns are.
    above = [row for row in matrix.titles if len(row.cells) > 1 == len(row.filled)]
    if across := _ends_named(row.words for row in above) or (ends if arrows == ["→"] else []):
        return across[-1] == "source"
    if ends == ["destination"] and not arrows:
        remarks.warnings.append(
            f"the corner {matrix.corner!r} is taken to head the rows, so the columns are the sources; "
            "if they are not, write 'from \\ to'"
        )
    return ends == ["destination"]


def _ends_named(words: Iterable[str]) -> list[str]:
    return [found for word in words if (found := role(word) or role(word.rstrip("s"))) and found in ENDS]


def could_be_list(matrix: Matrix) -> bool:
    """A square of numbers is one of links only if no node is linked to itself."""
    if matrix.by_position and len(matrix.rows) < 3:
        return True
    is_numbered = bool(matrix.top.text(0)) and all(map(is_number, matrix.top.cells[1:]))
    return is_numbered and not all(is_empty(row.text(i)) for i, (_, row) in enumerate(matrix.rows))


def add_matrix_of_links(draft: Draft, matrix: Matrix) -> None:
    if holds_links(matrix) is False:
        raise InputError("this matrix holds traffic, not links: give it as --demands, with a network")
    names = {name: name for name in matrix.columns} | {name: name for name, _ in matrix.rows}
    if matrix.by_position:
        names = {name: str(number) for number, name in enumerate(matrix.columns, 1)}
        draft.notes.append(f"the matrix has no names, so its nodes are 1 to {len(names)}")
    captions, mark, found = Captions(matrix.captions, draft), matrix.mark, []
    for entry in matrix.entries(draft):
        if _NO_LINK.fullmatch(str(entry.cell)):
            continue
        if is_unknown(entry.cell):
            draft.ledger.skip(entry.place, "as it is unknown whether there is a link", could_be_data=True)
        else:
            value, unit = split_unit(entry.cell, "length", entry.place)
            if km := to_number(value, entry.place, unit=unit or captions.unit("length"), mark=mark):
                found.append((entry, km))
    for name, row in matrix.rows:
        if not is_total(name):
            draft.add_node(row.place, to_name(names[name], row.place))
    is_adjacency = all(km == 1 for _, km in found) and not captions.mentions("length")
    for entry, km in found:
        link = DraftLink("", names[entry.row], names[entry.column], None if is_adjacency else km)
        draft.add_link(entry.place, link)
    draft.format = "an adjacency matrix" if is_adjacency else "a distance matrix"
    draft.listing = "fibres" if len({entry.is_upper for entry, _ in found}) > 1 else "pairs"
    _warn_of_doubts(draft)


def _warn_of_doubts(draft: Draft) -> None:
    lengths = {(link.a, link.b): link.km for link in draft.links}
    if uneven := [f"{a}-{b}" for (a, b), km in lengths.items() if a < b and lengths.get((b, a), km) != km]:
        draft.warnings.append(f"the matrix is not symmetric ({some(uneven, 3)}): is it one of demands?")
    count = len(draft.nodes)
    if count > 4 and len(set(map(frozenset, lengths))) == count * (count - 1) // 2:
        draft.warnings.append(
            "the matrix links every pair of nodes: leave a cell empty where there is no fibre"
        )
    if nines := [f"{a}-{b}" for (a, b), km in lengths.items() if km and re.fullmatch("9{3,}", f"{km:.10g}")]:
        draft.warnings.append(f"lengths of all nines are taken as links: {some(nines, 3)}; 0 is no link")
